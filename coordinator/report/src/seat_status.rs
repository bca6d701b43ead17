//! How a party has ended a run.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use serde::Serialize;

/// How a party has ended a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SeatStatus {
    /// The party finished, and leads.
    Leader,
    /// The party finished, and does not lead.
    Follower,
    /// The party finished a job that elects no one.
    Done,
    /// The party stopped with an error.
    Aborted,
    /// The party crashed or died.
    Crashed,
    /// The party was still running when the run ended.
    Unfinished,
}
