//! One party's runtime: it runs an algorithm, keeps its rounds and links, and talks to the oracle.
//!
//! [`Station`] is a plain state machine with no sockets and no clock. [`join`] drives it over gRPC,
//! and the coordinator drives it on virtual time for a run in one process.

mod brief;
mod inbox;
mod link;
mod net;
mod outbox;
mod party;
mod program;
mod station;
mod workbench;

pub use net::join;
pub use outbox::Effect;
pub use program::{Invocation, Memory, PROGRAM, Program};
pub use station::Station;
