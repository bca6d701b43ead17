//! Why an algorithm stops without an output.

use alloc::string::String;

pub type Result<T> = core::result::Result<T, Error>;

/// Each reads as the rest of a sentence that starts with the party.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("received {0}")]
    Malformed(&'static str),
    #[error("expected a message on port {port}, but that neighbour had halted")]
    NeighbourHalted { port: u32 },
    #[error("cannot go on without the message that was lost on port {port}")]
    MessageLost { port: u32 },
    #[error("cannot go on without the qubit that was erased on port {port}")]
    QubitErased { port: u32 },
    #[error("gave {given} messages for its {ports} out-ports")]
    MessageCount { given: usize, ports: usize },
    /// The number of parties that it assumed cannot be the true one.
    #[error("{0}")]
    WrongSize(&'static str),
    /// It ends because another has: a parallel instance, a program of the same run, or a crashed party.
    #[error("was not needed any more")]
    Abandoned,
    /// Any other cause, as the rest of a sentence that starts with the party.
    #[error("{0}")]
    Other(String),
    #[error("needs {0}")]
    Unsupported(&'static str),
    #[error("waited for something other than a round or a measurement, or got the wrong answer")]
    Runtime,
}
