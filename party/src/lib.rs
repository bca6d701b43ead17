//! One party's runtime: it runs an algorithm, keeps its rounds and links, and talks to the oracle.
//!
//! [`Party`] is a plain state machine with no sockets and no clock. `qle-party-net` drives it over
//! gRPC, and the simulator drives it on virtual time.
//!
//! This crate may depend on the algorithms and the protocol crate. It knows nothing about
//! scenarios or seats.

mod any_algorithm;
pub mod assignment;
mod calls;
mod digest;
mod inbox;
mod link;
mod mailbox;
mod node;
mod outbox;
mod party;
mod rounds;

pub use any_algorithm::{AnyAlgorithm, PartyRun, Program, ProgramDriver};
pub use calls::MAX_WAIT_MS;
pub use digest::{Digest, digest, digest_with};
pub use link::{Passage, Timetable, damage};
pub use node::PartyNode;
pub use outbox::Effect;
pub use party::Party;
pub use rounds::{FrameBody, HaltReason, Input, Next, Replica, Step};
