//! Reads scenarios, wires networks, watches runs and gives the verdict.
//! It never carries a message of the algorithm.

mod audit;
mod conclusion;
mod cores;
mod dashboard;
pub mod deploy;
mod host;
mod in_process;
mod launch;
mod observation;
mod outputs;
mod report;
mod session;
pub mod sweep;
mod trace;
mod verdict;
pub mod verify;
mod watcher;
mod wiring;

pub use dashboard::{Dashboard, Replay, replay};
pub use host::Host;
pub use in_process::{run_algorithm, run_in_process, simulate};
pub use launch::{TETHER_VARIABLE, run_as_processes};
pub use outputs::OutputShare;
pub use report::{MapLink, NetworkMap, Report, SeatOutput, SeatStatus, Verdict};
pub use trace::Trace;
pub use watcher::{Attendance, Watcher};
