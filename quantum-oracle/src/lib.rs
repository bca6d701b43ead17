//! The trusted process that holds the quantum state. It applies gates, and contains no algorithm.
//!
//! [`Oracle`] is a plain state machine: operations go in, in any order of seats, and notices come
//! out. It runs them in one canonical order, so that a seed repeats a run. [`serve`] puts it behind
//! gRPC. A [`Watchdog`] times its work from another thread.
//!
//! This crate may depend on the protocol crate and `qle-transport`.

mod activity;
mod clifford;
mod custody;
mod decay;
mod error;
mod gate;
mod leftovers;
mod limit;
mod noise;
mod oracle;
mod probes;
mod random;
mod recorder;
mod schedule;
mod service;
mod state;
mod watchdog;

pub use leftovers::{Assumption, Evidence, Release};
pub use limit::STACK_VARIABLE;
pub use oracle::{Oracle, Qubits};
pub use random::{Odds, RandomSource, Seeded, Source};
pub use service::serve;
pub use state::Forms;
pub use watchdog::{Watchdog, Workload};
