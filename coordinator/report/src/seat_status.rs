//! How a party has ended a run.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SeatStatus {
    Leader,
    Follower,
    /// It finished a job that elects no one.
    Done,
    Aborted,
    Crashed,
    /// It was still running when the run ended.
    Unfinished,
}
