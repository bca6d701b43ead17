//! Runs a scenario in one process, on virtual time: once, or along every branch.
//!
//! This crate may use only the other core crates. It opens no socket, starts no process and reads
//! no clock. A driver passes those in as a [`Setup`].

pub mod digits;
mod in_process;
mod oracle_link;
pub mod output_means;
pub mod outputs;
pub mod probes;
mod setup;
pub mod verify;

pub use in_process::{seeded, simulate, simulate_on_two_threads};
pub use outputs::{OutputShare, OutputText};
pub use probes::MixedProbe;
pub use setup::{RealClock, Setup};

/// Advice on what a program should use in place of an unseeded random source.
pub const SEEDED_ALTERNATIVES: &str = "party.coin(), party.chance(p), party.randrange(n) or party.choice(items), or a generator with a fixed seed";
