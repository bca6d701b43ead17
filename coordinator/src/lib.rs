//! Coordinates a run between processes: gathers the members, wires their links, starts them and
//! monitors them.
//!
//! This crate may use `qle-transport`, `qle-scenario`, `qle-report` and `qle-deploy`. It never
//! reads a message of the algorithm. An `Observer` follows a run, and a [`Steering`] controls it.

mod coordinator;
pub mod hosts;
pub mod kubernetes;
mod launch;
mod lobby;
mod session;
mod steering;

pub use coordinator::Coordinator;
pub use launch::{Children, TETHER_VARIABLE, run_as_processes};
pub use lobby::{Guests, Lobby, Register};
pub use steering::{Instructions, Steering};
