//! The rounds of a program under the message clock. Such a party sends only the frames that it must,
//! and the oracle's scheduler ends each of its waits.

use qle_algorithms::coroutine::Reply;
use qle_algorithms::{Error, Message};
use qle_proto::ops::{Handle, Op, Probability};
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Frame, WakeCause, event};
use qle_proto::{Port, Round};

use super::{Action, Rounds, Wait, count_message, fill, pack};
use crate::any_algorithm::AnyAlgorithm;
use crate::calls::only;
use crate::link::Posted;
use crate::mailbox::{Announced, Mailbox};
use crate::node::Call;

/// A party that only sends lets the others catch up after this many rounds, and after each message
/// of this size. That bounds what they must queue.
const CATCH_UP_ROUNDS: u64 = 256;
const CATCH_UP_BYTES: usize = 1 << 16;

pub(crate) fn is_scheduled(assignment: &wire::PartyAssignment, algorithm: AnyAlgorithm) -> bool {
    algorithm.is_program() && assignment.job.as_ref().is_some_and(|job| job.message_clock)
}

/// What a party does in a round.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Exchange,
    Send {
        port: Port,
        pair: Option<Handle>,
        is_large: bool,
    },
    /// A `receive` is interrupted for this round, so that a pause or a crash can come.
    Idle,
}

pub(super) struct Scheduled {
    pub mailbox: Mailbox,
    /// The party's part in its last round.
    pub part: Part,
    awaited: Awaited,
}

/// What the party has last asked the scheduler for.
#[derive(Clone, Copy, Default)]
struct Awaited {
    port: Option<Port>,
    deadline: Option<u64>,
    is_check: bool,
}

impl Scheduled {
    pub fn new(in_ports: usize) -> Self {
        Self { mailbox: Mailbox::new(in_ports), part: Part::Exchange, awaited: Awaited::default() }
    }
}

impl Rounds<'_> {
    /// Resumes a program that has let the other parties run.
    pub fn proceed(&mut self) {
        if self.wait == Wait::Turn {
            self.resume(Some(Reply::Answered));
            self.complete_rounds();
        }
    }

    /// Tells the oracle of a frame that has left.
    #[inline(never)]
    pub fn post(&mut self, Posted { post, last_attempt }: Posted) {
        if let Part::Send { port, pair: Some(qubit), .. } = self.part()
            && let Some([start, end]) = last_attempt.filter(|_| self.wait == Wait::Posts)
        {
            self.wait_until(start);
            self.pending.borrow_mut().ops.push(Op::Renew { port, qubit });
            self.wait_until(end);
        }
        self.pending.borrow_mut().ops.push(Op::Post(post));
    }

    /// Ends the party's part in the round, now that its frames have their posts. The party fails if a
    /// link `has_overflowed`.
    #[inline(never)]
    pub fn end_sending(&mut self, has_overflowed: bool) {
        if self.wait == Wait::Nothing {
            return self.submit_halt();
        }
        let part = self.part();
        let ends = (part != Part::Exchange || has_overflowed).then_some(Op::SendOnly).into_iter();
        self.pending.borrow_mut().ops.extend(ends.chain([Op::EndRound(self.round)]));
        match part {
            _ if has_overflowed => self.fail(&Error::Limit(
                "has more than 256 MiB of undelivered messages on one link".into(),
            )),
            Part::Exchange => {
                self.wait = Wait::Frames;
                self.submit();
                self.read_mailbox();
            }
            Part::Idle => self.await_message(),
            Part::Send { .. } if self.is_searched => self.wait = Wait::Turn,
            Part::Send { .. } => self.go_on_after_send(),
        }
    }

    pub(super) fn part(&self) -> Part {
        self.scheduled.as_ref().map_or(Part::Exchange, |scheduled| scheduled.part)
    }

    /// Answers the program's call if that needs no other party, and returns whether it did.
    #[inline(never)]
    pub(super) fn answers_at_once(&mut self) -> bool {
        let mut pending = self.pending.borrow_mut();
        // A search tells the time itself, and has no other party to run meanwhile.
        let is_easy = |call: &mut Call| match call {
            Call::Now => !self.is_searched,
            Call::Yield => self.is_searched,
            _ => false,
        };
        if !self.is_searched {
            pending.told_time = pending.clock;
        }
        pending.call.take_if(is_easy).is_some()
    }

    #[inline(never)]
    pub(super) fn serve_call(&mut self) {
        let call = self.pending.borrow_mut().call.take();
        match call {
            Some(Call::Send { port, message, pair }) => {
                let part =
                    Part::Send { port, pair, is_large: message.bytes.len() >= CATCH_UP_BYTES };
                self.send_at_most(Some((port, message)), part);
            }
            Some(Call::Receive { port, timeout_ns }) => {
                let deadline = timeout_ns.map(|ns| self.pending.borrow().clock.saturating_add(ns));
                self.begin_wait(Awaited { port, deadline, is_check: false });
            }
            Some(Call::Check) => self.begin_wait(Awaited { is_check: true, ..Awaited::default() }),
            Some(Call::Now) => self.wait = Wait::Time,
            Some(Call::Yield) | None => {
                // The oracle may be waiting for the rounds in which the party has only sent.
                if self.scheduled.is_some() && self.submitted < self.round {
                    self.submit();
                }
                self.wait = Wait::Turn;
                self.actions.push_back(Action::Yield);
            }
        }
    }

    /// Sends the round's frames, or tells the oracle that they are all that remains.
    pub(super) fn begin_sending(&mut self) {
        self.release_frames();
        if self.wait == Wait::Permission {
            self.pending.borrow_mut().ops.push(Op::Ready);
            self.submit();
        }
    }

    /// Sends the withheld frames: one for each port in an exchange, and otherwise at most one.
    #[inline(never)]
    pub(super) fn release_messages(&mut self) {
        let first = if let Part::Send { port, .. } = self.part() { port.index() } else { 0 };
        for (index, frame) in (first..).zip(self.withheld.drain(..)) {
            count_message(&mut self.report, &frame);
            self.actions.push_back(Action::Send(Port::from_index(index), frame.into()));
        }
        self.wait = Wait::Posts;
        self.actions.push_back(Action::Sent);
    }

    pub(super) fn go_on_after_send(&mut self) {
        if self.round.0.is_multiple_of(CATCH_UP_ROUNDS)
            || matches!(self.part(), Part::Send { is_large: true, .. })
        {
            // A party that only sends would otherwise never learn that the run has failed.
            if let Some(Port(port)) =
                self.scheduled.as_ref().and_then(|all| all.mailbox.failed_port())
            {
                return self.resume(Some(Reply::Failed(Error::NeighbourHalted { port })));
            }
            // The oracle answers only once every party has ended this round. A certain result takes
            // nothing from the seed.
            self.measurements = 0;
            self.ask_oracle(Op::Draw(Probability(0.0)), 1);
        } else {
            self.submit_if_due();
            self.resume(Some(Reply::Answered));
        }
    }

    /// Takes the oracle's end of a `receive`.
    pub(super) fn wake(&mut self, woken: wire::Woken) {
        if woken.round > self.round.0 {
            (self.round, self.measurements) = (Round(woken.round), 0);
        }
        if let Some(limit) = self.max_rounds.filter(|&limit| limit < self.round.0) {
            self.round = Round(limit);
            // The neighbours must still get the halt in a round that is open.
            return self.halt_in(Round(woken.round).next(), Ending::RoundLimit(wire::Signal {}));
        }
        let mut pending = self.pending.borrow_mut();
        let has_crashed = matches!(woken.cause(), WakeCause::Restarted | WakeCause::Killed);
        pending.clock =
            if has_crashed { woken.clock_ns } else { pending.clock.max(woken.clock_ns) };
        drop(pending);
        self.show_time();
        let failure = match woken.cause() {
            WakeCause::Message => {
                self.wait = Wait::Message(Port(woken.port), Round(woken.frame_round));
                return self.read_mailbox();
            }
            WakeCause::Interrupted => {
                return self.send_at_most(None, Part::Idle);
            }
            WakeCause::Timeout => None,
            WakeCause::Restarted => return self.restart(woken.clock_ns),
            WakeCause::Killed => return self.die(),
            WakeCause::Ended => Some(Error::NoSender { crashed: false }),
            WakeCause::Crashed => Some(Error::NoSender { crashed: true }),
            WakeCause::Failed => Some(Error::NeighbourHalted { port: woken.port }),
        };
        self.resume(Some(failure.map_or(Reply::Answered, Reply::Failed)));
    }

    /// Tells the observer that the party has nothing to do in this round.
    pub(super) fn sleep_through(&mut self, round: Round) {
        if self.wait == Wait::Waking && round > self.round {
            let last = Round(self.max_rounds.unwrap_or(u64::MAX).min(round.0 - 1));
            if last > self.round {
                (self.round, self.measurements) = (last, 0);
            }
            self.actions.push_back(Action::Record(round, event::Kind::Ready(true).into()));
            // A crash that was added during the wait has not interrupted it.
            if let Some(crash) = self.take_due_crash(round) {
                self.inject(&crash, Vec::new());
            }
        }
    }

    /// Resumes the program if the frames that it waits for have arrived.
    #[inline(never)]
    pub(super) fn read_mailbox(&mut self) {
        let Some(Scheduled { mailbox, .. }) = self.scheduled.as_deref_mut() else { return };
        match self.wait {
            Wait::Frames => {
                let reply = match mailbox.take_round(self.round) {
                    Some(Ok(frames)) => self.unpack(frames),
                    Some(Err(port)) => Reply::Failed(Error::Unread { port: port.0 }),
                    None => return,
                };
                self.resume(Some(reply));
            }
            Wait::Message(port, round) => match mailbox.take(port, round) {
                Announced::Arrived(frame) => self.hand_over(port, frame),
                Announced::OnItsWay => {}
                Announced::Gone => self.await_message(),
            },
            _ => {}
        }
    }

    /// Ends a `receive` with this frame.
    pub(super) fn hand_over(&mut self, port: Port, mut frame: Frame) {
        self.tell_flight(port, &frame);
        let (mut pending, mut message) = (self.pending.borrow_mut(), Message::default());
        fill(&mut message, &mut pending, port, &mut frame);
        pending.received = Some(message);
        drop(pending);
        self.resume(Some(Reply::Answered));
    }

    /// Takes this `part` in the next round, with no frame but that of the message which is `sent`.
    fn send_at_most(&mut self, mut sent: Option<(Port, Message)>, part: Part) {
        if self.begin_round(|ports| only(ports, sent.take())) {
            let mut pending = self.pending.borrow_mut();
            self.withheld.extend(
                sent.map(|(port, mut message)| pack(&mut message, &mut pending, port, self.round)),
            );
            drop(pending);
            self.scheduled.iter_mut().for_each(|all| all.part = part);
            self.begin_sending();
        }
    }

    fn begin_wait(&mut self, awaited: Awaited) {
        self.scheduled.iter_mut().for_each(|all| all.awaited = awaited);
        self.await_message();
    }

    fn await_message(&mut self) {
        let Some(Awaited { port, deadline, is_check }) =
            self.scheduled.as_ref().map(|all| all.awaited)
        else {
            return;
        };
        let crashes = self.crashes.iter().filter(|crash| crash.election.is_none());
        let faults = crashes.map(|crash| crash.round).chain(self.next_fault.map(|round| round.0));
        let mut pending = self.pending.borrow_mut();
        let wait = wire::Await {
            is_check,
            port: port.map_or(0, |port| port.0),
            timeout_ns: deadline.map(|deadline| deadline.saturating_sub(pending.clock)),
            until_round: faults
                .min()
                .filter(|&round| self.max_rounds.is_none_or(|last| round <= last)),
        };
        pending.ops.push(Op::Await(wait.into()));
        drop(pending);
        self.wait = Wait::Waking;
        self.measurements += 1;
        self.submit();
    }
}
