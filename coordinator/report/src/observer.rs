//! Whoever follows a run as it goes.

use std::time::Duration;

use qle_proto::{Round, Seat, wire};

use crate::Trace;
use crate::observation::Member;

/// Who has joined.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Attendance {
    pub oracle: bool,
    pub seats: Vec<bool>,
    /// What the member in each seat calls itself.
    pub names: Vec<Option<String>>,
}

impl std::fmt::Display for Attendance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let here = self.seats.iter().filter(|&&taken| taken).count();
        let oracle = if self.oracle { "the oracle" } else { "no oracle" };
        write!(f, "{here} of {} parties and {oracle}", self.seats.len())
    }
}

/// Takes the time for which the oracle has worked without a break, and what it is at. The time is
/// 0 once it has had one.
pub type WorkDisplay = Box<dyn Fn(Duration, &str) + Send>;

pub trait Observer {
    /// Someone has joined or left before the start, as `news` says.
    fn gathering(&mut self, _news: &str, _attendance: &Attendance) {}

    /// Every connection of a run between processes is made.
    fn starting(&mut self) {}

    /// The party of this name is gone for real, and the run goes on without it.
    fn lost(&mut self, _name: &str, _how: wire::Departure) {}

    /// Some party has reached this round.
    fn reached(&mut self, round: Round);

    /// A party between processes has sent this many more frames again.
    fn resent(&mut self, _frames: u64) {}

    /// A party's program has written this line to its standard error.
    fn remark(&mut self, _seat: Seat, _line: &str) {}

    /// In one process a busy oracle holds up the observer's own thread, so another one calls this.
    fn work_display(&self) -> Option<WorkDisplay> {
        None
    }

    /// With no trace, the parties and the oracle make no events.
    fn trace(&mut self) -> Option<&mut Trace> {
        None
    }
}

/// No one observes.
impl Observer for () {
    fn reached(&mut self, _: Round) {}
}

pub fn pass_on(observer: &mut dyn Observer, member: Member, events: Option<wire::Events>) {
    if let (Some(events), Some(trace)) = (events, observer.trace()) {
        trace.record(member, events);
    }
}
