//! Everything that an anonymous party knows and can do.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::hash::Hash;

use crate::gates::Matrix;
use crate::{Error, Result, Status};

/// A qubit that this party holds. It cannot be cloned; sending, measuring or releasing consumes it.
#[derive(Debug, PartialEq, Eq, Hash)]
#[must_use = "a qubit must be sent, measured or released"]
pub struct Qubit(u32);

impl Qubit {
    /// Wraps a handle, for implementers of [`Node`]. The oracle refuses a handle that the party
    /// does not hold.
    pub fn from_handle(handle: u32) -> Self {
        Self(handle)
    }

    /// Returns the party's own number for the qubit. Every party counts from 0, so a handle does
    /// not identify its party.
    pub fn handle(&self) -> u32 {
        self.0
    }

    /// Returns a control that is met where this qubit is `|value⟩`.
    pub fn is(&self, value: bool) -> Control<'_> {
        Control { qubit: self, value }
    }
}

/// A condition on a NOT gate.
#[derive(Clone, Copy, Debug)]
pub struct Control<'a> {
    /// The qubit on which the gate depends.
    pub qubit: &'a Qubit,
    /// The basis state in which the control is met.
    pub value: bool,
}

/// What crosses one link in one round.
#[derive(Debug, Default)]
pub struct Message {
    /// The classical part.
    pub bytes: Vec<u8>,
    /// The qubits. The sender gives them up, and the receiver gets them in the same order.
    pub qubits: Vec<Qubit>,
}

impl Message {
    /// Makes a message without qubits.
    pub fn classical(bytes: Vec<u8>) -> Self {
        Self { bytes, qubits: Vec::new() }
    }

    /// Makes a message without bytes.
    #[inline]
    pub fn quantum(qubits: impl Into<Vec<Qubit>>) -> Self {
        Self { bytes: Vec::new(), qubits: qubits.into() }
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
pub struct Knowledge {
    /// How many links the party has.
    pub ports: Ports,
    /// What the party knows about the number of parties.
    pub size: Size,
    /// The party's private bit, if the scenario gives inputs.
    pub input: Option<bool>,
}

impl Knowledge {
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

/// A node of a folded view, for an observer.
pub struct ShownNode {
    /// The label of the party that the node stands for.
    pub label: u8,
    /// The node's depth in the view.
    pub depth: u32,
    /// For each in-port, the neighbour's port from 1, and the place of its node in the list.
    pub edges: Vec<(u32, u32)>,
}

/// A view under construction, for an observer.
pub trait ShownView {
    /// Returns the depth that has been built so far.
    fn depth(&self) -> u32;

    /// The view so far, children first.
    fn nodes(&self) -> impl ExactSizeIterator<Item = ShownNode>;
}

/// A token for everything that a party knew at one moment.
#[derive(Clone, Copy, Default)]
pub struct Mark(pub u128);

/// A party, as its algorithm sees it.
///
/// Only a measurement and a round wait. The other operations are queued. If the oracle refuses an
/// operation, the run ends.
pub trait Node {
    /// Returns all that the party knew before the first round.
    fn knowledge(&self) -> Knowledge;

    /// Returns a bound on the network's diameter, if the scenario gives one.
    fn diameter(&self) -> Option<u32> {
        None
    }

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

    /// Whether a fault lost the last round's message on this in-port. That message is then empty.
    /// `port` is the message's place in what [`exchange`](Self::exchange) returned, from 0.
    fn was_lost(&self, _port: usize) -> bool {
        false
    }

    /// Whether the neighbour behind this in-port, counted from 0, had crashed by the last round.
    /// Its messages are then empty from that round on.
    fn has_crashed(&self, _port: usize) -> bool {
        false
    }

    /// The places, from 0, of the qubits that a fault erased from the last round's message on this
    /// in-port. The message holds only the others, in their order.
    fn erased(&self, _port: usize) -> Vec<usize> {
        Vec::new()
    }

    /// Hands qubits to the observer, which reports the density matrix of all the qubits that are
    /// probed under this name. The party learns nothing about them.
    fn probe(&mut self, _name: &str, qubits: Vec<Qubit>) {
        qubits.into_iter().for_each(|qubit| self.release(qubit));
    }

    /// Lets this many milliseconds pass on the party's emulated clock, which the party cannot read.
    fn wait(&mut self, _ms: f64) {}

    /// Under the message clock, leaves the messages of the next round unread.
    #[doc(hidden)]
    fn keep_next_round(&mut self) {}

    /// Under the message clock, reads the oldest message that was kept on this in-port, from 0.
    #[doc(hidden)]
    fn read(&mut self, _port: usize) {}

    /// Whether the party's clock moves only when it reads a message.
    #[doc(hidden)]
    fn has_message_clock(&self) -> bool {
        false
    }

    /// Gives a qubit up after a fault. The qubit is measured, the result is discarded, and the
    /// qubit does not count as dirty.
    #[doc(hidden)]
    fn discard(&mut self, qubit: Qubit) {
        self.release(qubit);
    }

    /// Whether the last round's message on this in-port, counted from 0, was a placeholder for a
    /// neighbour that has finished.
    #[doc(hidden)]
    fn has_finished(&self, _port: usize) -> bool {
        false
    }

    /// A classical random bit for a program, which is 1 with this probability.
    #[doc(hidden)]
    async fn draw(&mut self, _probability: f64) -> Result<bool> {
        Err(Error::Unsupported("a runtime that draws random bits"))
    }

    /// A program's private input as JSON, where that is more than a bit.
    #[doc(hidden)]
    fn program_input(&self) -> Option<&str> {
        None
    }

    /// Returns a mark for `forget_since`. An algorithm should use [`phases`](crate::phases)
    /// instead, which guarantees what `forget_since` promises.
    #[doc(hidden)]
    fn mark(&mut self) -> Mark {
        Mark::default()
    }

    /// Promises that `memory` is all that still matters of what the party has received since
    /// `mark`.
    #[doc(hidden)]
    fn forget_since(&mut self, _mark: Mark, _memory: &impl Hash) {}

    /// Gives a qubit a name of up to 16 bytes, which only the observer sees.
    #[doc(hidden)]
    fn name_qubit(&mut self, _qubit: &Qubit, _name: &'static str) {}

    /// Shows the observer, if there is one, a view under construction.
    #[doc(hidden)]
    fn show(&mut self, _view: &impl ShownView) {}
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
    node.diameter().unwrap_or(node.knowledge().size.bound() - 1)
}
