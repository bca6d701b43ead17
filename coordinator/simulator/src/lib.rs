//! Runs scenarios in one process, on virtual time: a single run, every branch of a run, or a sweep
//! over many runs.
//!
//! This crate may use the state machines of the party and the oracle, `qle-scenario` and
//! `qle-report`. It opens no socket.

pub mod digits;
pub mod in_process;
mod oracle_link;
pub mod output_means;
pub mod outputs;
pub mod probes;
pub mod verify;
mod watch;

pub use in_process::{run_algorithm, run_in_process, simulate};
pub use outputs::{OutputShare, OutputText};
pub use probes::MixedProbe;
pub use watch::on_endless_operation;

/// Advice on what a program should use in place of an unseeded random source.
pub const SEEDED_ALTERNATIVES: &str = "party.coin(), party.chance(p), party.randrange(n) or party.choice(items), or a generator with a fixed seed";
