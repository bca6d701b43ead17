//! Connects the parties of one process to its oracle, by a function call or through a queue to
//! another thread.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{Scope, ScopedJoinHandle};

use qle_proto::ops::{Notice, Op};
use qle_proto::{Seat, wire};
use qle_quantum_oracle::{Oracle, RandomSource};
use qle_scenario::RunError;
use smallvec::SmallVec;

/// The number of operations that are collected before they are handed to the oracle's thread. Each
/// handover may have to wake that thread, so operations go in batches.
const HANDOVER_OPS: usize = 4096;

/// The most handovers that the oracle's thread may leave unanswered.
const MAX_HANDOVERS: usize = 64;

pub(crate) type Notices = SmallVec<[(Seat, Notice); 2]>;

/// The oracle, as the parties' loop sees it.
pub(crate) trait OracleLink {
    /// Submits a party's operations, and returns the notices that the oracle has produced so far.
    fn submit(&mut self, seat: Seat, ops: Vec<Op>) -> Notices;

    /// Waits for the oracle's next answer. Returns `None` if every submission has been answered.
    fn wait(&mut self) -> Option<Notices>;

    fn has_ended(&self) -> bool;

    fn take_events(&mut self) -> Option<wire::Events>;
}

impl<C: RandomSource> OracleLink for Oracle<C> {
    fn submit(&mut self, seat: Seat, ops: Vec<Op>) -> Notices {
        Oracle::submit(self, seat, ops);
        self.notices().collect()
    }

    fn wait(&mut self) -> Option<Notices> {
        None
    }

    fn has_ended(&self) -> bool {
        self.report().ending.is_some()
    }

    fn take_events(&mut self) -> Option<wire::Events> {
        Oracle::take_events(self)
    }
}

type Handover = Vec<(Seat, Vec<Op>)>;

/// The answer to one handover.
struct Answer {
    notices: Notices,
    has_ended: bool,
}

/// The parties' end of the queues to an oracle on another thread. That oracle has no observer.
pub(crate) struct ThreadedOracle {
    handovers: SyncSender<Handover>,
    answers: Receiver<Answer>,
    next: Handover,
    next_ops: usize,
    unanswered: usize,
    has_ended: bool,
}

/// The oracle's end of the queues to a [`ThreadedOracle`].
pub(crate) struct OracleEnd {
    handovers: Receiver<Handover>,
    answers: SyncSender<Answer>,
}

impl OracleEnd {
    /// Passes submitted operations to the oracle until the parties' end is dropped.
    pub fn serve(self, oracle: &mut Oracle<impl RandomSource>) {
        for handover in self.handovers {
            for (seat, ops) in handover {
                oracle.submit(seat, ops);
            }
            let answer =
                Answer { notices: oracle.notices().collect(), has_ended: oracle.has_ended() };
            if self.answers.send(answer).is_err() {
                return;
            }
        }
    }
}

impl ThreadedOracle {
    /// Starts a thread, on which `work` builds an oracle and serves it.
    pub fn start<'scope, T: Send + 'scope>(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce(OracleEnd) -> T + Send + 'scope,
    ) -> Result<(Self, ScopedJoinHandle<'scope, T>), RunError> {
        let (handovers, handed) = mpsc::sync_channel(MAX_HANDOVERS);
        let (answered, answers) = mpsc::sync_channel(MAX_HANDOVERS);
        let end = OracleEnd { handovers: handed, answers: answered };
        let thread = std::thread::Builder::new().spawn_scoped(scope, || work(end));
        let link = Self {
            handovers,
            answers,
            next: Vec::new(),
            next_ops: 0,
            unanswered: 0,
            has_ended: false,
        };
        Ok((link, thread.map_err(RunError::cannot("start a thread"))?))
    }

    /// Sends the collected operations to the oracle's thread. This never blocks, because the number
    /// of unanswered handovers never exceeds the capacity of either queue.
    fn hand_over(&mut self) {
        self.has_ended |= self.handovers.send(std::mem::take(&mut self.next)).is_err();
        self.next_ops = 0;
        self.unanswered += 1;
    }

    /// Records an answer and returns its notices. A missing answer means that the oracle's thread
    /// has died, which ends the run.
    fn take(&mut self, answer: Option<Answer>) -> Notices {
        let answer = answer.unwrap_or(Answer { notices: Notices::new(), has_ended: true });
        self.unanswered -= 1;
        self.has_ended |= answer.has_ended;
        answer.notices
    }
}

impl OracleLink for ThreadedOracle {
    fn submit(&mut self, seat: Seat, ops: Vec<Op>) -> Notices {
        self.next_ops += ops.len();
        self.next.push((seat, ops));
        let mut notices = Notices::new();
        if self.next_ops >= HANDOVER_OPS {
            self.hand_over();
            while let Ok(answer) = self.answers.try_recv() {
                notices.extend(self.take(Some(answer)));
            }
            if self.unanswered == MAX_HANDOVERS {
                notices.extend(self.take(self.answers.recv().ok()));
            }
        }
        notices
    }

    fn wait(&mut self) -> Option<Notices> {
        if !self.next.is_empty() {
            self.hand_over();
        }
        (self.unanswered > 0).then(|| self.take(self.answers.recv().ok()))
    }

    fn has_ended(&self) -> bool {
        self.has_ended
    }

    fn take_events(&mut self) -> Option<wire::Events> {
        None
    }
}
