//! Drives the simulator on this machine. This crate supplies what the core leaves to its caller:
//! the real clock, the machine's limits, and programs and checkers as processes.
//!
//! It may use the core crates and `qle-program`. It opens no network socket.

pub mod capacity;
mod checker;
mod clock;
pub mod cores;
mod hosting;
mod programs;
mod run;
mod search;
mod traceback;

pub use checker::checker;
pub use clock::{give_up, on_endless_operation};
pub use hosting::{Forks, Hosting, invocations};
pub use run::{run_algorithm, run_in_process, run_on_one_core};
pub use search::{explore, explore_scenario};
