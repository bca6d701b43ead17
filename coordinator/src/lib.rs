//! Reads scenarios, wires networks, watches runs and gives the verdict.
//! It never carries a message of the algorithm.

mod cores;
mod dashboard;
pub mod deploy;
mod host;
mod in_process;
mod launch;
mod outputs;
mod session;
mod steering;
pub mod sweep;
pub mod verify;
mod wiring;

pub use dashboard::{Dashboard, Replay, replay};
pub use host::Host;
pub use in_process::{run_algorithm, run_in_process, simulate};
pub use launch::{TETHER_VARIABLE, run_as_processes};
pub use outputs::OutputShare;
pub use steering::{Instructions, Steering};
