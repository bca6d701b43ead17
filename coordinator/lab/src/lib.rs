//! Checks and grades the solutions of exercises.
//!
//! An [`Exercise`] is a folder whose [`Check`]s are scenarios. A [`Lab`] runs each check on a program
//! in a process of its own, which [`judge`]s the program by a proof or by a sample of runs. A
//! [`Sandbox`] does the same in a container, which [`serve_container`] serves.
//!
//! This crate may use the core crates, `qle-local`, `qle-program` and `qle-shrink`.

mod check;
mod contained;
mod exercise;
mod files;
mod handout;
mod judging;
mod lab;
mod marks;
mod proof;
mod result;
mod sampling;
mod sandbox;
mod submission;

pub use check::Check;
pub use contained::serve_container;
pub use exercise::{Exercise, HELPER, SKELETON};
pub use judging::judge;
pub use lab::{Lab, Tools};
pub use marks::{Marks, as_csv};
pub use result::{CheckResult, Coverage, Mistake, Status};
pub use sandbox::Sandbox;
pub use submission::Submission;
