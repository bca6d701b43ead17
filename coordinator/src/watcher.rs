//! Whoever follows a run as it goes.

use qle_proto::{Round, wire};

use crate::Trace;
use crate::observation::Member;

pub trait Watcher {
    /// Some party has reached this round.
    fn reached(&mut self, round: Round);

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
