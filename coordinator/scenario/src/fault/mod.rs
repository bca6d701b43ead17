//! A scenario's faults: where each acts, and what the process that injects it is told.

mod spec;

use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Port, Seat};
use rand::RngExt;

pub use self::spec::FaultSpec;
use crate::{InputError, Topology};

pub(crate) const MAX_FAULTS: usize = 256;

#[derive(Clone, Debug)]
pub struct Fault {
    pub spec: FaultSpec,
    pub scope: Scope,
    pub wire: wire::Fault,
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
}

impl Fault {
    /// Checks a fault, and makes it the one after `earlier`.
    pub fn after(
        earlier: &[Self],
        spec: &FaultSpec,
        topology: &Topology,
        seed: u64,
    ) -> Result<Self, InputError> {
        if earlier.len() >= MAX_FAULTS {
            return Err(InputError::new(format!("there are more than {MAX_FAULTS} faults")));
        }
        let (scope, mut wire) = spec.check(topology)?;
        let ordinal = earlier.iter().filter(|fault| fault.kind() == spec.kind).count() as u32;
        wire.id = earlier.len() as u32;
        wire.seed = stream(seed, Purpose::Fault { kind: spec.kind, ordinal }).random();
        Ok(Self { spec: spec.clone(), scope, wire, healed: false })
    }

    pub fn kind(&self) -> FaultKind {
        self.spec.kind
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
    pub fn noise(&self, topology: &Topology) -> Option<wire::Noise> {
        let named = |end: End| wire::LinkEnd { seat: end.seat.0, port: end.port.0 };
        let out_ports = match self.scope {
            _ if self.healed || !self.kind().acts_on_qubits() => return None,
            Scope::AllLinks => Vec::new(),
            scope => scope.out_ports(topology).map(named).collect(),
        };
        Some(wire::Noise { fault: Some(self.wire), out_ports })
    }
}

/// How long the ends of a link wait for an acknowledgement, if its faults can lose a packet.
pub(crate) fn resend_after_ms(faults: &[Fault], a: Seat, b: Seat) -> Option<f64> {
    const WITHOUT_DELAY_MS: f64 = 12.0;
    let on_link =
        || faults.iter().filter(|fault| fault.scope.covers(a, b) || fault.scope.covers(b, a));
    let delays = on_link().filter(|fault| fault.kind() == FaultKind::Delay);
    let delay: f64 = delays.map(|fault| fault.wire.ms.unwrap_or(0.0) + fault.wire.jitter_ms).sum();
    on_link()
        .any(|fault| matches!(fault.kind(), FaultKind::Drop | FaultKind::Corrupt))
        .then_some(WITHOUT_DELAY_MS + 2.0 * delay)
}

impl Scope {
    pub fn covers(self, from: Seat, to: Seat) -> bool {
        match self {
            Self::AllLinks => true,
            Self::Link(a, b) => (a, b) == (from, to) || (b, a) == (from, to),
            Self::OneWay(a, b) => (a, b) == (from, to),
            Self::Party(_) => false,
        }
    }

    fn out_ports(self, topology: &Topology) -> impl Iterator<Item = End> {
        topology.seats().flat_map(move |seat| {
            let wires = topology.out_ports(seat).iter().enumerate();
            let covered = wires.filter(move |(_, wire)| self.covers(seat, wire.peer.seat));
            covered.map(move |(index, _)| End { seat, port: Port::from_index(index) })
        })
    }
}
