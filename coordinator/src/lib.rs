//! Reads scenarios, wires networks, watches runs and gives the verdict.
//! It never carries a message of the algorithm.

pub mod deploy;
mod host;
mod launch;
mod session;
mod steering;
mod wiring;

pub use host::Host;
pub use launch::{TETHER_VARIABLE, run_as_processes};
pub use steering::{Instructions, Steering};
