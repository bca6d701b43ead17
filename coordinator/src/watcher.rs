//! Whoever follows a run as it goes.

use qle_proto::{Round, Seat, wire};

use crate::observation::Member;
use crate::{Dashboard, Trace};

/// Who has joined.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Attendance {
    pub oracle: bool,
    pub seats: Vec<bool>,
}

impl std::fmt::Display for Attendance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let here = self.seats.iter().filter(|&&taken| taken).count();
        let oracle = if self.oracle { "the oracle" } else { "no oracle" };
        write!(f, "{here} of {} parties and {oracle}", self.seats.len())
    }
}

pub trait Watcher {
    /// Someone has joined or left before the start, as `news` says.
    fn gathering(&mut self, _news: &str, _attendance: &Attendance) {}

    /// Some party has reached this round.
    fn reached(&mut self, round: Round);

    /// A party's program has written this line to its standard error.
    fn remark(&mut self, _seat: Seat, _line: &str) {}

    /// The dashboard that steers the run, if one does. Only a run between processes can be steered.
    fn dashboard(&self) -> Option<Dashboard> {
        None
    }

    /// With no trace, the parties and the oracle make no events.
    fn trace(&mut self) -> Option<&mut Trace> {
        None
    }
}

impl<F: FnMut(Round)> Watcher for F {
    fn reached(&mut self, round: Round) {
        self(round);
    }
}

pub(crate) fn pass_on(watcher: &mut impl Watcher, member: Member, events: Option<wire::Events>) {
    if let (Some(events), Some(trace)) = (events, watcher.trace()) {
        trace.record(member, events);
    }
}
