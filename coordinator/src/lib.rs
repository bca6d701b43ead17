//! Coordinates a run between processes: gathers the members, wires their links, starts them and
//! monitors them.
//!
//! This crate may use `qle-transport`, `qle-local` and the core. It never
//! reads a message of the algorithm. An `Observer` follows a run, and a [`Steering`] controls it.

mod coordinator;
mod launch;
mod lobby;
mod session;
mod steering;

pub use coordinator::{Coordinator, ExitReporter};
pub use launch::{
    Children, Launch, REAP_TIMEOUT, TETHER_VARIABLE, run_as_processes, shield_from_ctrl_c,
};
pub use lobby::{Guests, Lobby, Register};
pub use session::Process;
pub use steering::{Instructions, Steering};
