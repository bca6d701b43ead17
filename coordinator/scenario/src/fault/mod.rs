//! A scenario's faults: where each one acts, and what is sent to the process that injects it.

mod check;
mod crash;
mod data;
mod delay;
mod edited;
mod explicit;
mod fibre;
mod kraus;
mod list;
mod names;
mod samples;
mod scope;
mod spec;

use std::collections::BTreeMap;
use std::sync::Arc;

use qle_proto::fault::MAX_MS;
use qle_proto::ops::to_parts;
use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::{self, FaultKind, OnCrash};
use qle_proto::{End, Seat};
use rand::RngExt;

pub use self::crash::{Crash, Reach, Victim};
pub use self::data::recover_data;
pub use self::edited::Moment;
pub use self::explicit::Explicit;
pub(crate) use self::fibre::KM_PER_MS;
pub(crate) use self::list::{Comparison, FaultList, NONE};
pub(crate) use self::names::{check_key, set_key};
pub use self::scope::Scope;
pub use self::spec::{FaultSpec, parse_kind};
use crate::{InputError, Topology};

pub const MAX_FAULTS: usize = 4096;

/// The parts of a scenario against which a fault is checked.
pub(crate) struct Context<'a> {
    pub topology: &'a Topology,
    pub link_km: &'a [Option<f64>],
    pub seed: u64,
    pub on_crash: OnCrash,
    /// Whether the parties are programs under the message clock.
    pub is_scheduled: bool,
    /// The faults that the scenario already has.
    pub faults: &'a [Fault],
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub spec: FaultSpec,
    pub scope: Scope,
    pub wire: wire::Fault,
    /// The details, if the fault is a crash in a round.
    pub crash: Option<Crash>,
    /// The details, if the fault is a crash at a time.
    pub timed_crash: Option<wire::TimedCrash>,
    /// The Kraus operators of a channel.
    operators: Vec<spec::Operator>,
    /// The samples from which a delay is drawn, in milliseconds.
    pub samples: Option<Arc<[f64]>>,
    /// The fault's values on each link that it covers, if they depend on the link's length.
    by_link: Option<Vec<Option<wire::Fault>>>,
    /// Whether the fault was removed during the run. A removed fault keeps its id and its count.
    pub healed: bool,
}

impl Fault {
    /// Checks `spec`, and builds the fault that comes after the scenario's existing faults.
    pub(crate) fn after(context: &Context, spec: &FaultSpec) -> Result<Self, InputError> {
        if context.faults.len() >= MAX_FAULTS {
            return Err(InputError::new(format!("there are more than {MAX_FAULTS} faults")));
        }
        spec.check_name(context.faults)?;
        Self::check(context, spec).map_err(|error| spec.locate(error))
    }

    fn check(context: &Context, spec: &FaultSpec) -> Result<Self, InputError> {
        let Context { faults: earlier, topology, .. } = context;
        let ordinal = earlier.iter().filter(|fault| fault.kind() == spec.kind).count() as u32;
        let seed = stream(context.seed, Purpose::Fault { kind: spec.kind, ordinal }).random();
        let (scope, wire, crash, timed_crash) = match spec.kind {
            FaultKind::Crash if spec.get("time").is_some() => spec
                .timed_crash(context)
                .map(|(scope, wire, crash)| (scope, wire, None, Some(crash)))?,
            FaultKind::Crash => spec
                .crash(context, seed)
                .map(|(scope, wire, crash)| (scope, wire, Some(crash), None))?,
            _ => {
                let scope = spec.scope(topology)?;
                let wire = spec.effect(&scope)?;
                (scope, wire, None, None)
            }
        };
        let split = wire::Split { seed, parties: topology.parties() as u32, ..Default::default() };
        let split = (scope == Scope::AnySide).then_some(split);
        let wire = wire::Fault { id: earlier.len() as u32, seed, split, ..wire };
        let fault = Self {
            spec: spec.clone(),
            wire,
            crash,
            timed_crash: timed_crash.map(|crash| wire::TimedCrash { fault: Some(wire), ..crash }),
            operators: spec.operators()?,
            samples: spec.scaled_samples()?,
            by_link: spec.by_link(wire, &scope, context)?,
            scope,
            healed: false,
        };
        fault.check_against_teleport(context).map(|()| fault)
    }

    /// Returns a warning if the fault is unlikely to do what the user meant.
    pub(crate) fn warning(&self, context: &Context) -> Option<String> {
        let crash = self.crash.as_ref()?;
        let is_idle = context.on_crash == OnCrash::Stop && crash.reach != Reach::Ports(Vec::new());
        is_idle.then(|| {
            let spec = self.spec.shortened();
            format!("the run ends at the crash, so no party gets the last frames of {spec}: try --on-crash")
        })
    }

    /// The longest time for which the fault delays a frame, or holds a link or a party, in
    /// milliseconds.
    fn max_ms(&self) -> f64 {
        let samples = self.samples.iter().flat_map(|samples| samples.iter().copied());
        self.wire.ms.unwrap_or(0.0) + self.wire.jitter_ms + samples.fold(0.0, f64::max)
    }

    pub fn kind(&self) -> FaultKind {
        self.spec.kind
    }

    /// Whether both faults limit the same rate of some link, in any rounds or at any times.
    pub(crate) fn shares_a_queue_with(&self, other: &Self, topology: &Topology) -> bool {
        matches!(self.kind(), FaultKind::Bandwidth | FaultKind::QubitRate)
            && self.kind() == other.kind()
            && self.scope.overlaps(&other.scope, topology)
    }

    /// Whether the fault can advance the emulated clock.
    pub(crate) fn takes_time(&self) -> bool {
        match self.kind() {
            FaultKind::Bandwidth | FaultKind::QubitRate | FaultKind::Teleport => true,
            FaultKind::Cut if self.wire.until_ns.is_some() => true,
            FaultKind::Delay | FaultKind::Cut | FaultKind::Pause => self.max_ms() > 0.0,
            FaultKind::Drop | FaultKind::Corrupt | FaultKind::Reset | FaultKind::Reorder => {
                self.wire.probability > 0.0
            }
            _ => false,
        }
    }

    /// Whether the fault holds each frame that it acts on for a time that is not random.
    pub fn is_certain(&self) -> bool {
        matches!(self.kind(), FaultKind::Delay | FaultKind::Bandwidth | FaultKind::QubitRate)
            && self.wire.jitter_ms == 0.0
            && self.samples.is_none()
    }

    /// Returns the fault's values on this link. Returns `None` if they depend on the link's length
    /// and the fault does not cover this link.
    pub fn on(&self, link: usize) -> Option<wire::Fault> {
        self.by_link.as_ref().map_or(Some(self.wire), |by_link| by_link[link])
    }

    /// Returns the fault as it is sent to one end of a link, if it acts on the data that flows from
    /// `from` to `to`.
    pub fn on_link(
        &self,
        link: usize,
        (from, to): (Seat, Seat),
        own_end: End,
    ) -> Option<wire::Fault> {
        let is_the_links = !self.kind().acts_on_qubits() || self.kind() == FaultKind::Teleport;
        let applies = !self.healed && self.scope.covers(from, to) && is_the_links;
        let wire = self.on(link).filter(|_| applies)?;
        Some(wire::Fault {
            seed: stream(self.wire.seed, Purpose::Port(own_end)).random(),
            split: wire.split.map(|split| wire::Split { from: from.0, to: to.0, ..split }),
            ..wire
        })
    }

    /// Returns the fault as it is sent to the oracle. The list is empty unless the fault acts on
    /// qubits.
    pub(crate) fn noise(&self, topology: &Topology) -> Vec<wire::Noise> {
        let named = |end: End| wire::LinkEnd { seat: end.seat.0, port: end.port.0 };
        let noise = |out_ports, seat| wire::Noise {
            fault: Some(self.wire),
            out_ports,
            seat,
            kraus: to_parts(self.operators.as_flattened()),
        };
        match (&self.scope, &self.by_link) {
            _ if self.healed || !self.kind().acts_on_qubits() => Vec::new(),
            (scope, Some(_)) => {
                let mut by_strength = BTreeMap::<_, Vec<_>>::new();
                for (end, link) in scope.out_ports(topology) {
                    let p = self.on(link).map_or(0.0, |wire| wire.probability);
                    by_strength.entry(p.to_bits()).or_default().push(named(end));
                }
                // Perfect repeaters leave the oracle nothing to do.
                by_strength
                    .retain(|&p, _| self.kind() != FaultKind::Teleport || f64::from_bits(p) > 0.0);
                let with_strength = |(p, out_ports)| wire::Noise {
                    fault: Some(wire::Fault { probability: f64::from_bits(p), ..self.wire }),
                    ..noise(out_ports, None)
                };
                by_strength.into_iter().map(with_strength).collect()
            }
            (Scope::AllLinks | Scope::AnySide | Scope::AllParties, _) => {
                vec![noise(Vec::new(), None)]
            }
            (Scope::Party(seat), _) => vec![noise(Vec::new(), Some(seat.0))],
            (scope, _) => {
                vec![noise(scope.out_ports(topology).map(|(end, _)| named(end)).collect(), None)]
            }
        }
    }
}

/// Returns how long the ends of a link wait for an acknowledgement, and whether the link's faults
/// can lose a packet silently.
pub(crate) fn resend_wait_ms(faults: &[Fault], a: Seat, b: Seat, length_ms: f64) -> (f64, bool) {
    const WITHOUT_DELAY_MS: f64 = 12.0;
    let on_link =
        || faults.iter().filter(|fault| fault.scope.covers(a, b) || fault.scope.covers(b, a));
    let delays = on_link().filter(|fault| fault.kind() == FaultKind::Delay && !fault.healed);
    let delay: f64 = delays.map(Fault::max_ms).sum();
    let loses = on_link().any(|fault| matches!(fault.kind(), FaultKind::Drop | FaultKind::Corrupt));
    (WITHOUT_DELAY_MS + 2.0 * (delay + length_ms), loses)
}
