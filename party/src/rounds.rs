//! Runs an algorithm round by round: frames and the oracle's notices go in, and actions come out.

mod batches;
mod failures;
mod halting;
mod lives;
mod notes;
mod replica;
mod scheduled;
mod time;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use qle_algorithms::coroutine::{Coroutine, Pause, Reply, Request};
use qle_algorithms::{Error, Message, Output};
use qle_proto::ops::{Notice, Op, Probability};
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Frame, event};
use qle_proto::{Port, Round};

use self::lives::Birth;
pub use self::replica::{FrameBody, HaltReason, Input, Next, Replica, Step};
pub(crate) use self::scheduled::is_scheduled;
use self::scheduled::{Part, Scheduled};
use crate::any_algorithm::AnyAlgorithm;
use crate::assignment;
use crate::digest::Digest;
use crate::inbox::Inbox;
use crate::node::Pending;

/// What a party wants done.
#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    /// The emulated time of the actions that follow.
    Clock(u64),
    Send(Port, Box<Frame>),
    /// A frame for each out-port. The list may go back to [`Rounds::spare_frames`].
    SendAll(Vec<Frame>),
    Submit(Vec<Op>),
    /// An event for the observer.
    Record(Round, Box<event::Kind>),
    Remark(String),
    History(wire::Record),
    /// The frames of a program's round have been passed on, so [`Rounds::end_sending`] is due.
    Sent,
    /// [`Rounds::proceed`] is due, once the other parties have been served.
    Yield,
    PhaseEnded {
        eligible: bool,
    },
    /// The fault with this id crashes the party in this round, and its neighbours continue.
    Crash(u32, Round),
    /// The party crashes, and the run ends with it.
    EndRun,
    Halt,
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Permission,
    Frames,
    Measurement {
        qubits: usize,
    },
    /// The links are yet to say when the frames arrive.
    Posts,
    /// The oracle is yet to end a `receive`.
    Waking,
    /// The oracle has ended a `receive` with this message, which is still on its way.
    Message(Port, Round),
    /// The driver is yet to call [`Rounds::proceed`].
    Turn,
    /// A search is yet to tell the time.
    Time,
    Nothing,
}

pub(crate) struct Rounds<'a> {
    algorithm: Coroutine<'a, Output>,
    birth: Birth<'a>,
    pending: Rc<RefCell<Pending>>,
    outlives_neighbours: bool,
    tolerates_loss: bool,
    /// This party's injected crashes, of the kind that the other parties survive.
    crashes: Vec<wire::Crash>,
    inbox: Inbox,
    out_ports: usize,
    max_rounds: Option<u64>,
    wait: Wait,
    /// The last round whose frames the party has made.
    round: Round,
    /// Whether a search runs the party. The search then keeps the clock.
    is_searched: bool,
    /// Set for a program under the message clock.
    scheduled: Option<Box<Scheduled>>,
    /// The round of the party's next pause, or of a crash that ends the run.
    pub next_fault: Option<Round>,
    /// The time of the last [`Action::Clock`].
    shown_time: u64,
    /// Whether the oracle needs the time.
    tells_time: bool,
    /// Whether to send the oracle how long each qubit was in the fibre.
    tells_flight: bool,
    /// The most rounds for which the party holds operations back.
    pub batch_rounds: u64,
    /// The last round whose frames may be sent. The frames of any later round are withheld.
    allowed: Round,
    withheld: Vec<Frame>,
    /// An empty list, whose allocation a later round reuses.
    pub spare_frames: Vec<Frame>,
    /// The last messages sent, now empty. Their allocations are reused for incoming messages.
    spare: Vec<Message>,
    observed: bool,
    /// The number of measurements since the last round.
    measurements: u64,
    /// The last round whose end has been sent to the oracle.
    submitted: Round,
    /// The round whose end the oracle has asked the party to confirm.
    to_confirm: Option<Round>,
    /// The in-port on which the algorithm has said that it waits in the next round.
    receives_next: Option<u32>,
    actions: VecDeque<Action>,
    report: wire::PartyReport,
}

impl<'a> Rounds<'a> {
    /// Runs the algorithm up to its first wait. The party sends nothing until
    /// [`allow`](Self::allow) is called.
    pub fn start(
        assignment: &wire::PartyAssignment,
        algorithm: AnyAlgorithm<'a>,
        lead: u32,
    ) -> Self {
        let mut party = Self::new(assignment, algorithm, lead, None);
        party.next_fault = assignment.faults.iter().map(|fault| Round(fault.first_round)).min();
        party.resume(None);
        party.complete_rounds();
        party
    }

    /// `kind` is as in [`Birth`].
    fn new(
        assignment: &wire::PartyAssignment,
        algorithm: AnyAlgorithm<'a>,
        lead: u32,
        kind: Option<Digest>,
    ) -> Self {
        let birth = Birth::new(assignment, algorithm, kind);
        let (knowledge, observed) = (birth.knowledge, assignment.observed);
        let reelects = birth.on_crash == wire::OnCrash::Reelect;
        let mut pending = Pending::default();
        pending.memory = kind;
        pending.may_crash = assignment.has_timed_crashes && is_scheduled(assignment, algorithm);
        let pending = Rc::new(RefCell::new(pending));
        Self {
            algorithm: birth.begin(&pending, 0),
            birth,
            outlives_neighbours: algorithm.outlives_neighbours,
            tolerates_loss: algorithm.tolerates_loss && !reelects,
            crashes: assignment.crashes.clone(),
            pending,
            inbox: Inbox::new(knowledge.ports.inward(), lead),
            batch_rounds: batches::BATCH_ROUNDS,
            out_ports: knowledge.ports.outward(),
            max_rounds: assignment.job.as_ref().and_then(|job| job.max_rounds),
            wait: Wait::Nothing,
            round: Round(0),
            is_searched: kind.is_some(),
            scheduled: is_scheduled(assignment, algorithm)
                .then(|| Scheduled::new(knowledge.ports.inward()).into()),
            next_fault: None,
            shown_time: 0,
            tells_flight: assignment.tells_flight,
            tells_time: assignment.tells_time || is_scheduled(assignment, algorithm),
            allowed: Round(0),
            observed,
            measurements: 0,
            withheld: Vec::new(),
            spare_frames: Vec::new(),
            spare: Vec::new(),
            submitted: Round(0),
            to_confirm: None,
            receives_next: None,
            actions: VecDeque::new(),
            report: wire::PartyReport::default(),
        }
    }

    pub fn receive(&mut self, port: Port, frame: Frame) {
        if self.wait != Wait::Nothing {
            let accepted = match &mut self.scheduled {
                Some(scheduled) => scheduled.mailbox.accept(port, frame),
                None => self.inbox.accept(port, frame),
            };
            match accepted {
                Ok(()) => self.complete_rounds(),
                Err(cause) => self.refuse_frame(&cause),
            }
        }
    }

    pub fn receive_notice(&mut self, notice: Notice) {
        match notice {
            _ if self.wait == Wait::Nothing => {}
            Notice::Measured(bits) if self.wait == (Wait::Measurement { qubits: bits.len() }) => {
                self.resume(Some(Reply::Bits(bits)));
                self.complete_rounds();
            }
            Notice::Measured(_) => self.abort(&"got results that it had not asked for"),
            Notice::Woken(woken) if self.wait == Wait::Waking => self.wake(woken),
            Notice::Woken(_) => self.abort(&"was woken although it did not wait"),
            Notice::Silence(silence) => {
                self.scheduled.iter_mut().for_each(|all| all.mailbox.note_silence(&silence));
                self.complete_rounds();
            }
            Notice::Asleep(round) => self.sleep_through(round),
            Notice::Confirm(round) => {
                self.to_confirm = Some(round);
                self.submit_if_due();
            }
            // The oracle also reports the refusal to the coordinator, which ends the run.
            Notice::Refused(cause) => tracing::warn!(cause, "the oracle refused an operation"),
        }
    }

    pub fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// Lets the party send up to this round. Frames that were already sent are not affected.
    pub fn allow(&mut self, round: Round) {
        self.allowed = round;
        self.release_frames();
        self.complete_rounds();
    }

    /// The round that the party is ready for but may not begin yet.
    pub fn held_before(&self) -> Option<Round> {
        (self.wait == Wait::Permission).then_some(self.round)
    }

    /// The last round in which the party has sent.
    pub fn round(&self) -> Round {
        Round(self.round.0 - u64::from(self.wait == Wait::Permission))
    }

    pub fn report(&self) -> wire::PartyReport {
        let awaited = match (self.wait, &self.scheduled) {
            (Wait::Frames, Some(scheduled)) => scheduled.mailbox.awaited(self.round).collect(),
            (Wait::Frames, None) => self.inbox.awaited().collect(),
            (Wait::Message(port, _), _) => vec![port],
            _ => Vec::new(),
        };
        wire::PartyReport {
            rounds: self.round().0,
            clock_ns: Some(self.pending.borrow().clock),
            held: self.wait == Wait::Permission,
            awaited_ports: awaited.iter().map(|port| port.0).collect(),
            awaits_oracle: matches!(self.wait, Wait::Measurement { .. } | Wait::Waking),
            ..self.report.clone()
        }
    }

    /// Whether the party has halted, or its program is only waiting for a message.
    pub fn is_idle(&self) -> bool {
        self.report.receiving.is_some() || self.report.ending.is_some()
    }

    /// Whether the party's next round has no live neighbour to wait for.
    pub fn runs_alone(&self) -> bool {
        self.wait == Wait::Frames && self.scheduled.is_none() && self.inbox.has_no_live_neighbour()
    }

    /// Completes every round whose frames have all arrived. A party that runs alone stops after
    /// each round, so that its progress can be reported.
    pub fn complete_rounds(&mut self) {
        if self.scheduled.is_some() {
            return self.read_mailbox();
        }
        while self.wait == Wait::Frames
            && let Some(frames) = self.inbox.take_round()
        {
            let reply = self.unpack(frames);
            self.resume(Some(reply));
            if self.runs_alone() {
                break;
            }
        }
    }

    fn resume(&mut self, reply: Option<Reply>) {
        let mut pause = self.algorithm.resume(reply);
        while matches!(pause, Pause::Waiting(Request::Call)) && self.answers_at_once() {
            pause = self.algorithm.resume(Some(Reply::Answered));
        }
        self.show_time();
        self.pass_on_notes();
        if !matches!(pause, Pause::Waiting(Request::Exchange(_) | Request::Call)) {
            self.report.receiving = None;
        }
        match pause {
            Pause::Waiting(Request::Exchange(outgoing)) => self.exchange(outgoing),
            Pause::Waiting(Request::Call) => self.serve_call(),
            Pause::Waiting(Request::Measure(qubits)) => self.request_measurement(qubits),
            Pause::Waiting(Request::Draw(p)) => self.ask_oracle(Op::Draw(Probability(p)), 1),
            Pause::Ended(Ok(output)) => self.halt(Ending::Output(assignment::output(output))),
            Pause::Ended(Err(error)) => self.fail(&error),
        }
    }

    /// Begins the next round, unless the party reaches its limit or crashes first. A crash may still
    /// send some of `outgoing`, which has a message for each of the given number of ports.
    #[inline(always)]
    fn begin_round(&mut self, outgoing: impl FnOnce(usize) -> Vec<Message>) -> bool {
        if self.max_rounds == Some(self.round.0) {
            self.halt(Ending::RoundLimit(wire::Signal {}));
            return false;
        } else if !self.crashes.is_empty()
            && let Some(crash) = self.take_due_crash(self.round.next())
        {
            self.inject(&crash, outgoing(self.out_ports));
            return false;
        }
        self.round = self.round.next();
        self.wait = Wait::Permission;
        self.measurements = 0;
        if self.observed {
            self.actions.push_back(Action::Record(self.round, event::Kind::Ready(true).into()));
        }
        true
    }

    /// Sends a frame on every out-port in the next round.
    #[inline(always)]
    fn exchange(&mut self, mut outgoing: Vec<Message>) {
        let awaited = self.receives_next.take();
        if awaited != self.report.receiving.map(|receiving| receiving.port) {
            let since = self.round.next().0;
            self.report.receiving = awaited.map(|port| wire::Receiving { port, since });
        }
        if outgoing.len() != self.out_ports {
            let error = Error::MessageCount { given: outgoing.len(), ports: self.out_ports };
            return self.fail(&error);
        } else if !self.begin_round(|_| std::mem::take(&mut outgoing)) {
            return;
        }

        let (mut pending, round) = (self.pending.borrow_mut(), self.round);
        let frame = |(index, message)| pack(message, &mut pending, Port::from_index(index), round);
        self.withheld.extend(outgoing.iter_mut().enumerate().map(frame));
        if let Some(scheduled) = &mut self.scheduled {
            scheduled.part = Part::Exchange;
            drop(pending);
            return self.begin_sending();
        }
        match pending.ops.last_mut() {
            // Consecutive rounds with no operations share one `EndRound`.
            Some(Op::EndRound(ended)) => *ended = self.round,
            _ => pending.queue(|| Op::EndRound(self.round)),
        }
        drop(pending);
        self.spare = outgoing;
        self.release_frames();
        self.submit_if_due();
    }

    fn release_frames(&mut self) {
        if !self.crashes.is_empty() && self.wait == Wait::Permission {
            self.inject_late_crash();
        }
        if self.wait == Wait::Permission && self.round <= self.allowed {
            if self.scheduled.is_some() {
                return self.release_messages();
            }
            self.wait = Wait::Frames;
            self.withheld.iter().for_each(|frame| count_message(&mut self.report, frame));
            let frames =
                std::mem::replace(&mut self.withheld, std::mem::take(&mut self.spare_frames));
            self.actions.push_back(Action::SendAll(frames));
        }
    }

    fn unpack(&mut self, mut frames: Vec<Frame>) -> Reply {
        let is_usual =
            !frames.iter().any(|frame| frame.halted || frame.lost || !frame.erased.is_empty());
        if !is_usual && let Some(error) = self.find_halted(&frames) {
            return Reply::Failed(error);
        }
        self.report.receiving.take_if(|receiving| {
            let frame = frames.get(Port(receiving.port).index());
            frame.is_none_or(|frame| frame.halted || frame.qubits > 0 || !frame.payload.is_empty())
        });
        self.time_round(&frames);
        let mut pending = self.pending.borrow_mut();
        let mut loss = None;
        if is_usual {
            pending.absences.clear();
        } else {
            failures::note_absences(&mut pending, &frames);
            loss = failures::find_loss(&frames).filter(|_| !self.tolerates_loss);
        }
        let mut messages = std::mem::take(&mut self.spare);
        messages.resize_with(frames.len(), Message::default);
        for (index, (message, frame)) in messages.iter_mut().zip(&mut frames).enumerate() {
            fill(message, &mut pending, Port::from_index(index), frame);
        }
        self.inbox.spare = frames;
        loss.map_or(Reply::Messages(messages), Reply::Failed)
    }
}

/// Empties `message` into a frame, and has the oracle send its qubits.
#[inline(always)]
fn pack(message: &mut Message, pending: &mut Pending, port: Port, round: Round) -> Frame {
    let qubits = message.qubits.len() as u32;
    for qubit in message.qubits.drain(..) {
        let qubit = pending.give_up(qubit);
        pending.queue(|| Op::Send { port, qubit });
    }
    Frame {
        round: round.0,
        payload: std::mem::take(&mut message.bytes),
        qubits,
        ..Frame::default()
    }
}

/// Makes `message` that of a frame, and has the oracle hand over the frame's qubits.
#[inline(always)]
fn fill(message: &mut Message, pending: &mut Pending, port: Port, frame: &mut Frame) {
    for _ in 0..frame.qubits {
        message.qubits.push(pending.acquire(|qubit| Op::Receive { port, qubit }));
    }
    message.port = port.0;
    message.bytes = std::mem::take(&mut frame.payload);
    message.lost = frame.lost && !frame.halted;
    message.crashed = frame.halted && frame.crashed;
    message.erased.clear();
    if !frame.erased.is_empty() {
        failures::discard_erased(pending, message, &frame.erased);
    }
}

#[inline]
fn count_message(report: &mut wire::PartyReport, frame: &Frame) {
    report.classical_messages += u64::from(!frame.payload.is_empty());
    report.classical_bytes += frame.payload.len() as u64;
}
