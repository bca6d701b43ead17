//! The trusted process that holds the quantum state. It applies gates, and contains no algorithm.
//!
//! [`Oracle`] is a plain state machine: operations go in, in any order of seats, and notices come
//! out. It runs them in one canonical order, so that a seed repeats a run. A
//! [`Watchdog`] times its work from another thread.
//!
//! This crate may depend on the protocol crate. `qle-oracle-service` puts it behind gRPC.

mod activity;
mod channel;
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
mod scheduler;
mod state;
mod turns;
mod watchdog;

pub use leftovers::{Assumption, Evidence, Release};
pub use limit::STACK_VARIABLE;
pub use oracle::{Oracle, Qubits};
pub use random::{Odds, RandomSource, Seeded, Source};
pub use state::Forms;
pub use watchdog::{Watchdog, Workload};
