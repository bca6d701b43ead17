//! Everything that an anonymous party knows and can do.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

use crate::gates::Matrix;
use crate::{Bookkeeping, Control, Error, Qubit, Result, Status};

/// What crosses one link in one round. Only a sender's `bytes` and `qubits` count.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Message {
    /// The classical part.
    pub bytes: Vec<u8>,
    /// The qubits. The sender gives them up, and the receiver gets them in the same order.
    pub qubits: Vec<Qubit>,
    /// Whether a fault has lost the message, which is then empty.
    pub lost: bool,
    /// Whether the neighbour has crashed. Its messages are empty from that round on.
    pub crashed: bool,
    /// The places, from 0, of the qubits that a fault has erased. `qubits` holds only the others.
    pub erased: Vec<usize>,
    /// The in-port by which the message has arrived, counted from 1.
    pub port: u32,
}

impl Message {
    /// Makes a message with both bytes and qubits.
    #[inline]
    pub fn new(bytes: Vec<u8>, qubits: Vec<Qubit>) -> Self {
        Self { bytes, qubits, ..Self::default() }
    }

    /// Makes a message without qubits.
    #[inline]
    pub fn classical(bytes: Vec<u8>) -> Self {
        Self::new(bytes, Vec::new())
    }

    /// Makes a message without bytes.
    #[inline]
    pub fn quantum(qubits: impl Into<Vec<Qubit>>) -> Self {
        Self::new(Vec::new(), qubits.into())
    }

    /// The bytes of a message in a round that carries no qubits.
    pub(crate) fn into_bytes(self) -> Result<Vec<u8>> {
        if self.qubits.is_empty() {
            Ok(self.bytes)
        } else {
            Err(Error::Malformed("qubits in a classical round"))
        }
    }
}

/// How many links a party has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ports {
    /// Each port both sends and receives.
    TwoWay(usize),
    /// Each port either sends or receives.
    Directed {
        /// The number of in-ports.
        inward: usize,
        /// The number of out-ports.
        outward: usize,
    },
}

impl Ports {
    /// Returns the number of ports that receive.
    pub fn inward(self) -> usize {
        match self {
            Self::TwoWay(inward) | Self::Directed { inward, .. } => inward,
        }
    }

    /// Returns the number of ports that send.
    pub fn outward(self) -> usize {
        match self {
            Self::TwoWay(outward) | Self::Directed { outward, .. } => outward,
        }
    }
}

/// What the parties know about their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// There are exactly this many parties.
    Exactly(u32),
    /// There are at most this many parties.
    AtMost(u32),
}

impl Size {
    /// Returns the paper's N, which is n when n is known.
    pub fn bound(self) -> u32 {
        match self {
            Self::Exactly(bound) | Self::AtMost(bound) => bound,
        }
    }
}

/// All that a party knows before the first round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Knowledge {
    /// How many links the party has.
    pub ports: Ports,
    /// What the party knows about the number of parties.
    pub size: Size,
    /// The party's private bit, if the scenario gives inputs.
    pub input: Option<bool>,
    /// A bound on the network's diameter, if the scenario gives one.
    pub diameter: Option<u32>,
}

impl Knowledge {
    /// Makes the knowledge of a party that has no input, and no bound on the diameter.
    pub fn new(ports: Ports, size: Size) -> Self {
        Self { ports, size, input: None, diameter: None }
    }

    /// Whether this is the only party. In a connected network, that is the case if it has no ports.
    pub(crate) fn is_alone(self) -> bool {
        self.ports.outward() == 0
    }
}

/// Something that a party reports to the observer. Nothing comes back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The party has ended a phase with this status.
    PhaseEnded(Status),
    /// The party begins the step of this name.
    Step(Cow<'static, str>),
    /// A line for the user's terminal.
    Remark(String),
    /// The party's program sends nothing, from the next round on, until an in-port brings a
    /// message.
    Receiving {
        /// The in-port that the program waits on.
        port: u32,
    },
    /// The party's program has used this random source, which the seed does not decide.
    Unseeded(String),
    /// The party begins an election, in a run that elects again after a crash.
    #[doc(hidden)]
    ElectionBegun,
    /// The party has won that election.
    #[doc(hidden)]
    ElectionWon,
    /// The party has raised or received an alarm, and will elect again after this many more rounds.
    #[doc(hidden)]
    Alarm { rounds: u32 },
}

/// A party, as its algorithm sees it.
///
/// Only a measurement and a round wait. The other operations are queued. If the oracle refuses an
/// operation, the run ends.
pub trait Node: Bookkeeping {
    /// Returns all that the party knew before the first round.
    fn knowledge(&self) -> Knowledge;

    /// Makes a new qubit in `|0⟩`.
    fn allocate(&mut self) -> Qubit;

    /// Flips `target` where every control is met.
    fn not<'a>(&mut self, target: &Qubit, controls: impl IntoIterator<Item = Control<'a>>);

    /// Applies a one-qubit gate.
    fn apply(&mut self, gate: &Matrix<2>, qubit: &Qubit);

    /// Applies a two-qubit gate, whose rows and columns are numbered `2·high + low`.
    fn apply_to_pair(&mut self, gate: &Matrix<4>, high: &Qubit, low: &Qubit);

    /// Gives a qubit up. A qubit that is still entangled is measured, and counts as dirty.
    fn release(&mut self, qubit: Qubit);

    /// Measures in the computational basis: one bit for each qubit, in order.
    async fn measure(&mut self, qubits: Vec<Qubit>) -> Result<Vec<bool>>;

    /// Performs one round: sends a message by each out-port, and returns one from each in-port.
    /// Both are in port order, since the order of arrival would break symmetry.
    async fn exchange(&mut self, outgoing: Vec<Message>) -> Result<Vec<Message>>;

    /// Reports something to the observer. It has no effect on the run.
    fn note(&mut self, note: Note);

    /// Names the step that begins here, for the dashboard.
    fn step(&mut self, label: impl Into<Cow<'static, str>>) {
        self.note(Note::Step(label.into()));
    }

    /// Hands qubits to the observer, which reports the density matrix of all the qubits that are
    /// probed under this name. The party learns nothing about them.
    fn probe(&mut self, _name: &str, qubits: Vec<Qubit>) {
        qubits.into_iter().for_each(|qubit| self.release(qubit));
    }

    /// Lets this many milliseconds pass on the party's emulated clock, which the party cannot read.
    fn wait(&mut self, _ms: f64) {}
}

/// Measures a fixed number of qubits in one request.
pub(crate) async fn measure<const N: usize>(
    node: &mut impl Node,
    qubits: [Qubit; N],
) -> Result<[bool; N]> {
    let bits = node.measure(qubits.into()).await?;
    bits.try_into().map_err(|_| Error::Runtime)
}

/// A round with no qubits, in which `message` gives the bytes for each out-port, counted from 0.
pub(crate) async fn exchange_bytes(
    node: &mut impl Node,
    message: impl FnMut(usize) -> Vec<u8>,
) -> Result<Vec<Vec<u8>>> {
    let ports = 0..node.knowledge().ports.outward();
    let incoming = node.exchange(ports.map(message).map(Message::classical).collect()).await?;
    incoming.into_iter().map(Message::into_bytes).collect()
}

/// How many rounds a message needs to reach every party: the bound on the diameter, or else N − 1.
pub(crate) fn flood_rounds(node: &impl Node) -> u32 {
    let Knowledge { size, diameter, .. } = node.knowledge();
    diameter.unwrap_or(size.bound() - 1)
}
