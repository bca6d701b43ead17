//! The interface for following a run while it is in progress.

use std::time::Duration;

use qle_proto::{Round, Seat, wire};

use crate::Trace;
use crate::observation::Member;

/// Who has joined.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Attendance {
    pub oracle: bool,
    pub seats: Vec<bool>,
    /// The name that the member in each seat has given.
    pub names: Vec<Option<String>>,
}

impl std::fmt::Display for Attendance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let here = self.seats.iter().filter(|&&taken| taken).count();
        let oracle = if self.oracle { "the oracle" } else { "no oracle" };
        write!(f, "{here} of {} parties and {oracle}", self.seats.len())
    }
}

/// A callback that receives how long the oracle has been busy without a break, and a description of
/// its work. The duration is 0 once the oracle has had a break.
pub type WorkDisplay = Box<dyn Fn(Duration, &str) + Send>;

pub trait Observer {
    /// A member has joined or left before the start. `news` describes the change.
    fn gathering(&mut self, _news: &str, _attendance: &Attendance) {}

    /// All connections of a run between processes are established.
    fn starting(&mut self) {}

    /// The named party's process is really gone, and the run continues without it.
    fn lost(&mut self, _name: &str, _how: wire::Departure) {}

    /// Some party has reached this round.
    fn reached(&mut self, round: Round);

    /// A party in a run between processes has resent this many more frames.
    fn resent(&mut self, _frames: u64) {}

    /// A party's program has written this line to its standard error.
    fn remark(&mut self, _seat: Seat, _line: &str) {}

    /// Returns a callback that shows the oracle's work. In a single-process run, a busy oracle
    /// blocks the observer's own thread, so another thread invokes the callback.
    fn work_display(&self) -> Option<WorkDisplay> {
        None
    }

    /// Returns the trace, if any. Without a trace, the parties and the oracle produce no events.
    fn trace(&mut self) -> Option<&mut Trace> {
        None
    }
}

/// An observer that ignores everything.
impl Observer for () {
    fn reached(&mut self, _: Round) {}
}

pub fn pass_on(observer: &mut dyn Observer, member: Member, events: Option<wire::Events>) {
    if let (Some(events), Some(trace)) = (events, observer.trace()) {
        trace.record(member, events);
    }
}
