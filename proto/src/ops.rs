//! The operations and notices between a party and the oracle, and their form on the wire.
//! `oracle.proto` documents each operation.

use std::hash::{Hash, Hasher};

use num_complex::Complex64;
use smallvec::SmallVec;

use crate::wire::{self, notice, operation::Kind};
use crate::{Port, Round};

/// A party's own name for a qubit that it holds.
pub type Handle = u32;

/// Qubits with the values that they must have.
pub type Controls = SmallVec<[(Handle, bool); 3]>;

#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Op {
    Allocate(Handle),
    Not {
        target: Handle,
        controls: Controls,
    },
    Unitary(Box<Unitary>),
    Send {
        port: Port,
        qubit: Handle,
    },
    Receive {
        port: Port,
        qubit: Handle,
    },
    Measure(Vec<Handle>),
    Release(Handle),
    EndRound(Round),
    Halt,
    /// The party's emulated clock, in nanoseconds.
    Clock(u64),
    /// Draws a classical bit, which is 1 with this probability.
    Draw(Probability),
    Discard(Handle),
    DiscardArrivals(Port),
    Crash,
    Probe(Box<Probe>),
    /// How many nanoseconds the qubits that wait at this in-port were in the fibre.
    Flight(Port, u64),
    /// Gives a qubit a name for the observer. The oracle validates the name.
    Name(Handle, Box<str>),
    /// Moves the party's clock on by this many nanoseconds.
    Wait(u64),
    Post(Box<wire::Post>),
    Await(Box<wire::Await>),
    SendOnly,
    Ready,
    /// This qubit, and the last one that was sent by this port, are a pair that is made only now.
    Renew {
        port: Port,
        qubit: Handle,
    },
    /// The program claims to lead, or withdraws its claim.
    Claim(bool),
}

impl Op {
    /// Whether only an oracle that keeps the schedule of programs takes this operation.
    pub fn needs_scheduler(&self) -> bool {
        matches!(
            self,
            Self::Post(_) | Self::Await(_) | Self::SendOnly | Self::Ready | Self::Claim(_)
        )
    }
}

/// Qubits that are handed to the observer under a name. The oracle validates the probe.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub name: String,
    pub qubits: Vec<Handle>,
    /// The state that all qubits of the name should be in. It may be empty.
    pub target: Vec<Complex64>,
}

impl Hash for Probe {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.name, &self.qubits).hash(hasher);
        hash_numbers(&self.target, hasher);
    }
}

/// A probability as the party requested it. The oracle validates it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probability(pub f64);

impl Hash for Probability {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.0 + 0.0).to_bits().hash(hasher);
    }
}

/// A gate as the party requested it. The oracle validates it.
#[derive(Clone, Debug, PartialEq)]
pub struct Unitary {
    pub targets: SmallVec<[Handle; 2]>,
    /// Row by row.
    pub matrix: SmallVec<[Complex64; 4]>,
}

impl Hash for Unitary {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.targets.hash(hasher);
        hash_numbers(&self.matrix, hasher);
    }
}

pub fn hash_numbers(numbers: &[Complex64], hasher: &mut impl Hasher) {
    numbers.len().hash(hasher);
    // Adding 0 turns −0 into +0, so that equal numbers have the same hash.
    let bits = |part: f64| (part + 0.0).to_bits();
    numbers.iter().for_each(|entry| (bits(entry.re), bits(entry.im)).hash(hasher));
}

/// Lists each number's real part, and then its imaginary part.
pub fn to_parts(numbers: &[Complex64]) -> Vec<f64> {
    numbers.iter().flat_map(|number| [number.re, number.im]).collect()
}

/// The reverse of [`to_parts`].
pub fn from_parts(parts: &[f64]) -> Result<Vec<Complex64>, Undecodable> {
    let (numbers, []) = parts.as_chunks() else {
        return Err(Undecodable("the last matrix entry has no imaginary part"));
    };
    Ok(numbers.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    Measured(Vec<bool>),
    Confirm(Round),
    Refused(String),
    Woken(wire::Woken),
    Silence(wire::Silence),
    Asleep(Round),
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Undecodable(pub(crate) &'static str);

impl TryFrom<wire::Operation> for Op {
    type Error = Undecodable;

    fn try_from(operation: wire::Operation) -> Result<Self, Undecodable> {
        Ok(match operation.kind.ok_or(Undecodable("the operation is of no known kind"))? {
            Kind::Allocate(qubit) => Self::Allocate(qubit),
            Kind::ControlledNot(gate) => {
                let ones = gate.ones.iter().map(|&qubit| (qubit, true));
                let zeros = gate.zeros.iter().map(|&qubit| (qubit, false));
                Self::Not { target: gate.target, controls: ones.chain(zeros).collect() }
            }
            Kind::Unitary(gate) => {
                let matrix = from_parts(&gate.matrix)?.into();
                Self::Unitary(Box::new(Unitary { targets: gate.targets.into(), matrix }))
            }
            Kind::Send(sent) => Self::Send { port: Port(sent.port), qubit: sent.qubit },
            Kind::Receive(taken) => Self::Receive { port: Port(taken.port), qubit: taken.qubit },
            Kind::Measure(measure) => Self::Measure(measure.qubits),
            Kind::Release(qubit) => Self::Release(qubit),
            Kind::EndRound(round) => Self::EndRound(Round(round)),
            Kind::Halt(_) => Self::Halt,
            Kind::Clock(time) => Self::Clock(time),
            Kind::Draw(p) => Self::Draw(Probability(p)),
            Kind::Discard(qubit) => Self::Discard(qubit),
            Kind::DiscardArrivals(port) => Self::DiscardArrivals(Port(port)),
            Kind::Crash(_) => Self::Crash,
            Kind::Probe(wire::Probe { name, qubits, target }) => {
                Self::Probe(Box::new(Probe { name, qubits, target: from_parts(&target)? }))
            }
            Kind::Flight(flight) => Self::Flight(Port(flight.port), flight.ns),
            Kind::Name(named) => Self::Name(named.qubit, named.name.into()),
            Kind::Wait(ns) => Self::Wait(ns),
            Kind::Post(post) => Self::Post(post.into()),
            Kind::Await(wait) => Self::Await(wait.into()),
            Kind::SendOnly(_) => Self::SendOnly,
            Kind::Ready(_) => Self::Ready,
            Kind::Claim(leads) => Self::Claim(leads),
            Kind::Renew(pair) => Self::Renew { port: Port(pair.port), qubit: pair.qubit },
        })
    }
}

impl From<Notice> for wire::Notice {
    fn from(notice: Notice) -> Self {
        let kind = match notice {
            Notice::Measured(bits) => notice::Kind::Measured(wire::Measured { bits }),
            Notice::Confirm(round) => notice::Kind::Confirm(round.0),
            Notice::Refused(cause) => notice::Kind::Refused(cause),
            Notice::Woken(woken) => notice::Kind::Woken(woken),
            Notice::Silence(silence) => notice::Kind::Silence(silence),
            Notice::Asleep(round) => notice::Kind::Asleep(round.0),
        };
        Self { kind: Some(kind), ..Self::default() }
    }
}

impl TryFrom<wire::Notice> for Notice {
    type Error = Undecodable;

    fn try_from(notice: wire::Notice) -> Result<Self, Undecodable> {
        Ok(match notice.kind.ok_or(Undecodable("the oracle's notice is of no known kind"))? {
            notice::Kind::Measured(measured) => Self::Measured(measured.bits),
            notice::Kind::Confirm(round) => Self::Confirm(Round(round)),
            notice::Kind::Refused(cause) => Self::Refused(cause),
            notice::Kind::Woken(woken) => Self::Woken(woken),
            notice::Kind::Silence(silence) => Self::Silence(silence),
            notice::Kind::Asleep(round) => Self::Asleep(Round(round)),
        })
    }
}
