//! One run between processes: it gathers the members, wires their links, starts them and watches.
//!
//! It may use `qle-transport`, `qle-scenario`, `qle-report` and `qle-deploy`. It never reads a message
//! of the algorithm. Whoever follows a run is an `Observer`, and whoever steers it has a [`Steering`].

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
