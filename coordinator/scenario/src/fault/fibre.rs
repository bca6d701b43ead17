//! The faults whose strength depends on a link's length: loss in the fibre, and repeaters.

use qle_proto::wire::{self, FaultKind};

use super::{Context, Fault, FaultSpec, Scope};
use crate::InputError;
use crate::input::number;
use crate::topology::Link;

/// The speed of light in fibre.
pub(crate) const KM_PER_MS: f64 = 200.0;

/// The attenuation of telecom fibre.
const DEFAULT_DB_PER_KM: f64 = 0.2;

const MAX_SEGMENTS: f64 = 1e6;
const MS_PER_YEAR: f64 = 365.25 * 86_400_000.0;

/// The longest mean time that one pair may take. The emulated clock can count only 292 years.
const MAX_PAIR_MS: f64 = 10.0 * MS_PER_YEAR;
const MAX_MEAN_ATTEMPTS: f64 = 1e17;

/// The values of a `teleport` fault.
struct Hardware {
    spacing_km: Option<f64>,
    db_per_km: f64,
    modes: u32,
    efficiency: f64,
    fidelity: f64,
}

impl FaultSpec {
    /// The fault as it is on each link that it covers, if that depends on the link's length.
    pub(super) fn by_link(
        &self,
        wire: wire::Fault,
        scope: &Scope,
        context: &Context,
    ) -> Result<Option<Vec<Option<wire::Fault>>>, InputError> {
        let db_per_km = self.amount("db-per-km")?;
        let hardware =
            (self.kind == FaultKind::Teleport).then(|| self.hardware(db_per_km)).transpose()?;
        if hardware.is_none() && db_per_km.is_none() {
            return Ok(None);
        }
        let mut by_link = vec![None; context.link_km.len()];
        for (_, link) in scope.out_ports(context.topology) {
            let Link { from, to } = context.topology.links()[link];
            let name = || format!("the link {}-{}", from.seat, to.seat);
            let no_length =
                || InputError::new(format!("{} has no length", name())).advise("--link-km");
            let km = context.link_km[link].ok_or_else(no_length)?;
            by_link[link] = Some(match &hardware {
                Some(hardware) => hardware.on_link(wire, km, name)?,
                None => wire::Fault {
                    probability: -log_transmission(db_per_km.unwrap_or(0.0), km).exp_m1(),
                    ..wire
                },
            });
        }
        Ok(Some(by_link))
    }

    fn hardware(&self, db_per_km: Option<f64>) -> Result<Hardware, InputError> {
        Ok(Hardware {
            spacing_km: self.amount("spacing")?,
            db_per_km: db_per_km.unwrap_or(DEFAULT_DB_PER_KM),
            modes: number("modes", self.get("modes").unwrap_or("1"), 1..=1_000_000_000)?,
            efficiency: self.amount("efficiency")?.unwrap_or(1.0),
            fidelity: self.amount("fidelity")?.unwrap_or(1.0),
        })
    }
}

impl Hardware {
    fn on_link(
        &self,
        wire: wire::Fault,
        km: f64,
        name: impl Fn() -> String,
    ) -> Result<wire::Fault, InputError> {
        // 1.1 km at a spacing of 0.1 km is 11 segments, although the quotient of the floats is
        // above 11.
        let segments = self.spacing_km.map_or(1.0, |spacing| (km / spacing - 1e-9).ceil().max(1.0));
        if segments > MAX_SEGMENTS {
            return Err(InputError::new(format!(
                "{} would have more than a million segments",
                name()
            ))
            .advise("a wider spacing"));
        }
        let segment_km = km / segments;
        let per_mode = self.efficiency * log_transmission(self.db_per_km, segment_km).exp();
        let chain = wire::Repeaters {
            segments: segments as u32,
            attempt_ms: segment_km / KM_PER_MS,
            success: -(f64::from(self.modes) * (-per_mode).ln_1p()).exp_m1(),
        };
        let attempts = mean_attempts_if_rare(&chain);
        if attempts * chain.attempt_ms > MAX_PAIR_MS || attempts > MAX_MEAN_ATTEMPTS {
            let years = attempts * chain.attempt_ms / MS_PER_YEAR;
            let cause = format!(
                "{} is too slow for the emulated clock: over {km:.0} km, each qubit is expected to take \
                 {attempts:.1e} attempts and {years:.1e} years",
                name()
            );
            return Err(InputError::new(cause)
                .advise("repeaters that are closer, such as spacing=50, or more modes"));
        }
        // Swapping multiplies the Werner parameters of the segments.
        let log_werner = segments * ((self.fidelity - 1.0) * 4.0 / 3.0).ln_1p();
        Ok(wire::Fault { probability: -0.75 * log_werner.exp_m1(), repeaters: Some(chain), ..wire })
    }
}

/// The natural logarithm of the share of photons that cross this much fibre.
fn log_transmission(db_per_km: f64, km: f64) -> f64 {
    -db_per_km * km / 10.0 * std::f64::consts::LN_10
}

/// The mean number of attempts for a pair, in the limit of rare successes: a harmonic number over
/// p.
fn mean_attempts_if_rare(chain: &wire::Repeaters) -> f64 {
    (1..=chain.segments).map(|k| f64::from(k).recip()).sum::<f64>() / chain.success
}

impl Fault {
    /// Refuses a fault if it would give a link that teleports a second `teleport` fault or a loss
    /// of qubits.
    pub(super) fn check_against_teleport(&self, context: &Context) -> Result<(), InputError> {
        let is_way =
            |kind| matches!(kind, FaultKind::Teleport | FaultKind::Erase | FaultKind::QubitLoss);
        let overlaps = |other: &&Fault| {
            let (a, b) = (self.wire, other.wire);
            let start = a.from_ns.max(b.from_ns);
            !other.healed
                && is_way(self.kind())
                && is_way(other.kind())
                && [self.kind(), other.kind()].contains(&FaultKind::Teleport)
                && a.first_round.max(b.first_round) <= a.last_round.min(b.last_round)
                && (a.every_ns + b.every_ns > 0 || (a.spans(start, start) && b.spans(start, start)))
                && self.scope.overlaps(&other.scope, context.topology)
        };
        let Some(other) = context.faults.iter().find(overlaps) else { return Ok(()) };
        Err(InputError::new(format!(
            "it shares a link with {}\n  a link that teleports has one chain of repeaters, and loses no qubit",
            other.spec.shortened()
        ))
        .advise("teleport's own db-per-km for the loss in the fibre, or link= to keep the two apart"))
    }
}
