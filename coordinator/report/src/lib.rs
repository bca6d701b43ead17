//! The result of a run: its verdict, its report and its trace.
//!
//! This crate may use `qle-scenario` and the protocol. It does not know whether the run used
//! several processes or one, or who observes the run.

mod audit;
mod checker;
mod conclusion;
mod deadlock;
mod history;
pub mod idle;
mod milestones;
mod no_verdict;
mod observation;
pub mod observer;
mod per_link;
mod probe;
mod report;
mod seat_status;
pub mod trace;
mod verdict;

pub use checker::Checker;
pub use deadlock::Deadlock;
pub use history::{Entry, History};
pub use milestones::{Election, Milestone};
pub use observation::{Interruption, Member, Observation};
pub use observer::{Attendance, Observer};
pub use per_link::LinkFigures;
pub use probe::Probe;
pub use report::{MapLink, NetworkMap, Report, Runtime, SeatOutput, Verdict};
pub use seat_status::SeatStatus;
pub use trace::Trace;
