//! A process's standard input and output, line by line. No call waits for longer than it is told.

#[cfg(unix)]
mod polled;
#[cfg(not(unix))]
mod threaded;

#[cfg(unix)]
pub(crate) use self::polled::{Input, Output, Pipes};
#[cfg(not(unix))]
pub(crate) use self::threaded::{Input, Output, Pipes};

/// A longer line is read in pieces.
pub(crate) const MAX_LINE_BYTES: usize = 4 << 20;
