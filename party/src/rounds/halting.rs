//! Ends a party's rounds, and tells its neighbours and the oracle.

use qle_proto::ops::Op;
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{Frame, OnCrash, event};
use qle_proto::{Port, Round};

use super::{Action, Rounds, Wait};

impl Rounds<'_> {
    /// Halts, and sends a halt frame on every link, so that a neighbour that expects another round
    /// does not wait for it.
    pub(super) fn halt(&mut self, ending: Ending) {
        self.halt_after(ending, &[]);
    }

    /// Like [`halt`](Self::halt), for a party whose halt frames belong to a later round than its next.
    pub(super) fn halt_in(&mut self, round: Round, ending: Ending) {
        let last = std::mem::replace(&mut self.round, Round(round.0 - 1));
        self.halt(ending);
        self.round = last;
    }

    /// Like [`halt`](Self::halt), but the `reached` out-ports have already sent one more frame than
    /// the others.
    pub(super) fn halt_after(&mut self, ending: Ending, reached: &[u32]) {
        self.round = self.round();
        self.wait = Wait::Nothing;
        let finished = matches!(ending, Ending::Output(_));
        // Only a search gets here with a crash that ends the run. The neighbours then fail.
        let crashed = matches!(ending, Ending::Crashed(_)) && self.birth.on_crash != OnCrash::Stop;
        self.report.ending = Some(ending);
        for port in (0..self.out_ports).map(Port::from_index) {
            let round = self.round.next().0 + u64::from(reached.contains(&port.0));
            let halt = Frame { round, halted: true, finished, crashed, ..Frame::default() };
            self.actions.push_back(Action::Send(port, halt.into()));
        }
        if self.scheduled.is_some() {
            // The oracle must have the posts of those frames first.
            self.actions.push_back(Action::Sent);
        } else {
            self.submit_halt();
        }
    }

    pub(super) fn submit_halt(&mut self) {
        let crashed = matches!(self.report.ending, Some(Ending::Crashed(_)));
        self.pending.borrow_mut().ops.push(if crashed { Op::Crash } else { Op::Halt });
        self.submit();
        self.actions.push_back(Action::Record(Round(u64::MAX), event::Kind::Ready(true).into()));
        self.actions.push_back(Action::Halt);
    }
}
