//! A scenario's faults: where each acts, and what the process that injects it is told.

mod check;
mod names;
mod spec;

use std::collections::BTreeMap;

use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Port, Seat};
use rand::RngExt;

pub(crate) use self::names::{overwrite_warning, set_key};
pub use self::spec::FaultSpec;
use crate::{InputError, Topology};

pub(crate) const MAX_FAULTS: usize = 256;

#[derive(Clone, Debug)]
pub struct Fault {
    pub spec: FaultSpec,
    pub scope: Scope,
    pub wire: wire::Fault,
    /// Where its probability depends on the link: that of each out-port.
    losses: Option<Vec<(End, f64)>>,
    /// It was taken away during the run. It keeps its id and its count.
    pub healed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    AllLinks,
    /// Whichever directions exist between the two.
    Link(Seat, Seat),
    OneWay(Seat, Seat),
    Party(Seat),
    AllParties,
}

impl Fault {
    /// Checks a fault, and makes it the one after `earlier`.
    pub(crate) fn after(
        earlier: &[Self],
        spec: &FaultSpec,
        topology: &Topology,
        link_km: &[Option<f64>],
        seed: u64,
    ) -> Result<Self, InputError> {
        if earlier.len() >= MAX_FAULTS {
            return Err(InputError::new(format!("there are more than {MAX_FAULTS} faults")));
        }
        spec.check_name(earlier)?;
        let (scope, mut wire) = spec.check(topology)?;
        let losses = spec.losses(scope, topology, link_km)?;
        let ordinal = earlier.iter().filter(|fault| fault.kind() == spec.kind).count() as u32;
        wire.id = earlier.len() as u32;
        wire.seed = stream(seed, Purpose::Fault { kind: spec.kind, ordinal }).random();
        Ok(Self { spec: spec.clone(), scope, wire, losses, healed: false })
    }

    pub fn kind(&self) -> FaultKind {
        self.spec.kind
    }

    /// Whether it can move the emulated clock.
    pub(crate) fn takes_time(&self) -> bool {
        match self.kind() {
            FaultKind::Bandwidth | FaultKind::QubitRate => true,
            FaultKind::Delay | FaultKind::Cut | FaultKind::Pause => {
                self.wire.ms.unwrap_or(0.0) + self.wire.jitter_ms > 0.0
            }
            FaultKind::Drop | FaultKind::Corrupt | FaultKind::Reset | FaultKind::Reorder => {
                self.wire.probability > 0.0
            }
            _ => false,
        }
    }

    /// Whether it is the same in every run, whatever the seed.
    pub fn is_certain(&self) -> bool {
        matches!(self.kind(), FaultKind::Delay | FaultKind::Bandwidth | FaultKind::QubitRate)
            && self.wire.jitter_ms == 0.0
    }

    /// As one end is told it, if it acts on the data that flows from `from` to `to`.
    pub fn on_link(&self, from: Seat, to: Seat, own_end: End) -> Option<wire::Fault> {
        let applies = !self.healed && self.scope.covers(from, to) && !self.kind().acts_on_qubits();
        applies.then(|| wire::Fault {
            seed: stream(self.wire.seed, Purpose::Port(own_end)).random(),
            ..self.wire
        })
    }

    /// As the oracle is told it, if it acts on qubits.
    pub(crate) fn noise(&self, topology: &Topology) -> Vec<wire::Noise> {
        let named = |end: End| wire::LinkEnd { seat: end.seat.0, port: end.port.0 };
        let noise = |out_ports, seat| wire::Noise { fault: Some(self.wire), out_ports, seat };
        match (self.scope, &self.losses) {
            _ if self.healed || !self.kind().acts_on_qubits() => Vec::new(),
            (_, Some(losses)) => {
                let mut by_strength = BTreeMap::<_, Vec<_>>::new();
                losses.iter().for_each(|&(end, p)| {
                    by_strength.entry(p.to_bits()).or_default().push(named(end))
                });
                let with_strength = |(p, out_ports)| wire::Noise {
                    fault: Some(wire::Fault { probability: f64::from_bits(p), ..self.wire }),
                    ..noise(out_ports, None)
                };
                by_strength.into_iter().map(with_strength).collect()
            }
            (Scope::AllLinks | Scope::AllParties, _) => vec![noise(Vec::new(), None)],
            (Scope::Party(seat), _) => vec![noise(Vec::new(), Some(seat.0))],
            (scope, _) => {
                vec![noise(scope.out_ports(topology).map(|(end, _)| named(end)).collect(), None)]
            }
        }
    }
}

/// How long the ends of a link wait for an acknowledgement, and whether its faults can lose a packet
/// with no other sign.
pub(crate) fn resend_wait_ms(faults: &[Fault], a: Seat, b: Seat, length_ms: f64) -> (f64, bool) {
    const WITHOUT_DELAY_MS: f64 = 12.0;
    let on_link =
        || faults.iter().filter(|fault| fault.scope.covers(a, b) || fault.scope.covers(b, a));
    let delays = on_link().filter(|fault| fault.kind() == FaultKind::Delay && !fault.healed);
    let delay: f64 = delays.map(|fault| fault.wire.ms.unwrap_or(0.0) + fault.wire.jitter_ms).sum();
    let loses = on_link().any(|fault| matches!(fault.kind(), FaultKind::Drop | FaultKind::Corrupt));
    (WITHOUT_DELAY_MS + 2.0 * (delay + length_ms), loses)
}

impl Scope {
    pub fn covers(self, from: Seat, to: Seat) -> bool {
        match self {
            Self::AllLinks => true,
            Self::Link(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
            Self::OneWay(a, b) => (a, b) == (from, to),
            Self::Party(_) | Self::AllParties => false,
        }
    }

    /// Each with its link.
    fn out_ports(self, topology: &Topology) -> impl Iterator<Item = (End, usize)> {
        topology.seats().flat_map(move |seat| {
            let wires = topology.out_ports(seat).iter().enumerate();
            let covered = wires.filter(move |(_, wire)| self.covers(seat, wire.peer.seat));
            covered
                .map(move |(index, wire)| (End { seat, port: Port::from_index(index) }, wire.link))
        })
    }
}
