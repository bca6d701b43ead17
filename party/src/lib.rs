//! One party's runtime: it runs an algorithm, keeps its rounds, and talks to the oracle for it.
//!
//! [`Party`] is a plain state machine with no sockets and no clock. [`join`] drives it over gRPC,
//! and the coordinator drives it directly for a run in one process.

mod brief;
mod inbox;
mod net;
mod party;
mod workbench;

pub use brief::{builtin, knowledge};
pub use net::join;
pub use party::{Action, Party};
