//! One party's runtime: it runs an algorithm, keeps its rounds and links, and talks to the oracle.
//!
//! [`Party`] is a plain state machine with no sockets and no clock. [`join`] drives it over gRPC,
//! and the simulator drives it on virtual time.
//!
//! This crate may depend on the algorithms, the protocol crate and `qle-transport`. It knows
//! nothing about scenarios or seats.

mod any_algorithm;
mod assignment;
mod clock;
mod digest;
mod inbox;
mod link;
mod net;
mod node;
mod outbox;
mod party;
mod program;
mod rounds;

pub use any_algorithm::AnyAlgorithm;
pub use clock::{Arrival, Clock, Timing};
pub use digest::{Digest, digest, digest_with};
pub use link::{Passage, Timetable};
pub use net::join;
pub use outbox::Effect;
pub use party::Party;
pub use program::{
    ForkServer, Invocation, LateFailure, PROGRAM, Program, PythonWatch, Reply, run_once,
};
pub use rounds::{FrameBody, HaltReason, Input, Next, Replica, Step};
