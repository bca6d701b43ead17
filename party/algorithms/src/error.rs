//! Why an algorithm stops without an output.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use alloc::string::String;
use alloc::vec::Vec;

/// The result of an algorithm, or of one of its steps.
pub type Result<T> = core::result::Result<T, Error>;

/// Why an algorithm stops without an output. The run then ends `aborted`. Each message reads as the
/// rest of a sentence that starts with the party.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A message is not what the algorithm expects. The text says what arrived.
    #[error("received {0}")]
    Malformed(&'static str),
    /// A neighbour has halted although this party needs another round.
    #[error("expected a message on port {port}, but that neighbour had halted")]
    NeighbourHalted {
        /// The in-port, counted from 1.
        port: u32,
    },
    /// A program waits without a timeout, and every neighbour that could send the message has ended.
    #[error("waits for a message, but every neighbour that could send it has ended")]
    NoSender {
        /// Whether all those neighbours have crashed.
        crashed: bool,
    },
    /// A program has exchanged although it has not read an earlier message.
    #[error("exchanges while an earlier message on port {port} is unread")]
    Unread {
        /// The in-port, counted from 1.
        port: u32,
    },
    /// A program has waited too often without sending or receiving. The run ends `unfinished`.
    #[doc(hidden)]
    #[error("waits for ever")]
    Endless,
    /// A fault has lost a message that the algorithm needs.
    #[error("cannot go on without the message that was lost on port {port}")]
    MessageLost {
        /// The in-port, counted from 1.
        port: u32,
    },
    /// A fault has erased a qubit that the algorithm needs.
    #[error("cannot go on without the qubit that was erased on port {port}")]
    QubitErased {
        /// The in-port, counted from 1.
        port: u32,
    },
    /// [`Node::exchange`](crate::Node::exchange) was not given one message for each out-port.
    #[error("gave {given} messages for its {ports} out-ports")]
    MessageCount {
        /// The number of messages.
        given: usize,
        /// The number of out-ports.
        ports: usize,
    },
    /// The number of parties that the algorithm assumed cannot be the true one.
    #[error("{0}")]
    WrongSize(&'static str),
    /// The algorithm ends because something else has ended: a parallel instance, a program of the
    /// same run, or a crashed party.
    #[error("was not needed any more")]
    Abandoned,
    /// Any other cause, as the rest of a sentence that starts with the party.
    #[error("{0}")]
    Other(String),
    /// A user's program has broken a rule, or has ended before it was done.
    #[doc(hidden)]
    #[error("{cause}")]
    Bug {
        /// What the program did.
        cause: String,
        /// The last lines that the program wrote to standard error.
        traceback: Vec<String>,
    },
    /// A user's program has met a limit of the emulator, or was killed. The run has no verdict.
    #[doc(hidden)]
    #[error("{0}")]
    Limit(String),
    /// The algorithm needs something that the scenario or the runtime lacks.
    #[error("needs {0}")]
    Unsupported(&'static str),
    /// The algorithm awaited something other than a round or a measurement, or got the wrong kind
    /// of answer.
    #[error("waited for something other than a round or a measurement, or got the wrong answer")]
    Runtime,
}
