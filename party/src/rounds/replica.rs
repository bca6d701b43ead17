//! A party's rounds with no links and no clock, one step at a time, for a search to record.

use std::hash::{Hash, Hasher};

use qle_algorithms::Error;
use qle_algorithms::coroutine::Reply;
use qle_proto::ops::Op;
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Frame, WakeCause};
use qle_proto::{Port, Round};

use super::scheduled::Part;
use super::{Action, Rounds, Wait};
use crate::any_algorithm::AnyAlgorithm;
use crate::digest::{Digest, digest};
use crate::inbox;
use crate::node::Absence;

/// A frame without its round and its time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameBody {
    pub payload: Vec<u8>,
    pub qubits: u32,
    /// Set if its sender has halted.
    pub halt: Option<HaltReason>,
    pub lost: bool,
    /// The indices of the qubits that a fault has erased.
    pub erased: Vec<u32>,
}

/// A search hashes every frame body that a party receives, so the small fields share one word.
impl Hash for FrameBody {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Self { payload, qubits, halt, lost, erased } = self;
        let halt = halt.map_or(0, |halt| halt as u64 + 1);
        let flags = halt << 2 | u64::from(*lost) << 1 | u64::from(erased.is_empty());
        hasher.write_u64(flags << 32 | u64::from(*qubits));
        payload.hash(hasher);
        if !erased.is_empty() {
            erased.hash(hasher);
        }
    }
}

/// How a party has halted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HaltReason {
    Finished,
    Failed,
    /// The party has crashed, and its neighbours continue.
    Crashed,
}

impl FrameBody {
    pub const EMPTY: Self =
        Self { payload: Vec::new(), qubits: 0, halt: None, lost: false, erased: Vec::new() };

    pub fn is_message(&self) -> bool {
        self.qubits > 0 || !self.payload.is_empty()
    }

    pub fn of(
        Frame { payload, qubits, halted, finished, crashed, lost, erased, .. }: Frame,
    ) -> Self {
        let reason = match (finished, crashed) {
            (_, true) => HaltReason::Crashed,
            (true, _) => HaltReason::Finished,
            _ => HaltReason::Failed,
        };
        Self { payload, qubits, halt: halted.then_some(reason), lost, erased }
    }

    pub fn halt(halt: HaltReason) -> Self {
        Self { halt: Some(halt), ..Self::EMPTY }
    }

    pub fn frame(&self, round: Round) -> Frame {
        self.frame_in(Vec::new(), round)
    }

    /// Like [`frame`](Self::frame), but reuses the memory of `payload`.
    #[inline]
    pub fn frame_in(&self, mut payload: Vec<u8>, round: Round) -> Frame {
        payload.clone_from(&self.payload);
        Frame {
            round: round.0,
            payload,
            qubits: self.qubits,
            halted: self.halt.is_some(),
            finished: self.halt == Some(HaltReason::Finished),
            crashed: self.halt == Some(HaltReason::Crashed),
            lost: self.lost,
            erased: self.erased.clone(),
            ..Frame::default()
        }
    }
}

/// What ends a wait.
#[derive(Hash)]
pub enum Input<'a> {
    Bits(Vec<bool>),
    /// One frame for each in-port.
    Frames(Vec<&'a FrameBody>),
    /// An exchange has found an unread message on this in-port.
    Unread(Port),
    /// The round of a `send` is over.
    Sent,
    /// A `receive` ends after this round, with this in-port's message if there is one.
    Woken {
        cause: WakeCause,
        round: Round,
        port: Port,
        body: Option<&'a FrameBody>,
    },
    /// The party's clock, in nanoseconds.
    Time(u64),
}

/// All that a party does between two waits.
#[derive(Hash)]
pub struct Step {
    /// The party's operations, without those that end a round.
    pub ops: Vec<Op>,
    /// The party's entries for the history. Their times count from the start of the step.
    pub records: Vec<wire::Record>,
    /// For each phase that ends in this step, whether the party is still eligible.
    pub phases: Vec<bool>,
    /// One frame for each out-port. A port that gets no frame has an empty one here.
    pub bodies: Vec<FrameBody>,
    /// The in-port on which the party is only waiting for a message.
    pub receiving: Option<Port>,
    /// The number of the current election, if the party has won it.
    pub won: Option<u32>,
    pub next: Next,
}

pub enum Next {
    Measures,
    Exchanges,
    Sends(Port),
    Receives,
    ReadsClock,
    Halts(Box<Ending>),
}

impl Next {
    pub fn ending(&self) -> Option<&Ending> {
        if let Self::Halts(ending) = self { Some(ending) } else { None }
    }

    pub fn abort_cause(&self) -> Option<&str> {
        if let Ending::Abort(abort) = self.ending()? { Some(&abort.cause) } else { None }
    }
}

impl Hash for Next {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        std::mem::discriminant(self).hash(hasher);
        if let Self::Sends(port) = self {
            port.hash(hasher);
        }
        self.ending().map(|ending| format!("{ending:?}")).hash(hasher);
    }
}

pub struct Replica<'a>(Rounds<'a>);

impl<'a> Replica<'a> {
    /// Starts a party of this [`kind`](Self::kind).
    pub fn start(
        assignment: &wire::PartyAssignment,
        algorithm: AnyAlgorithm<'a>,
        kind: Digest,
    ) -> (Self, Step) {
        let mut rounds = Rounds::new(assignment, algorithm, 0, Some(kind));
        (rounds.allowed, rounds.tells_flight) = (Round(u64::MAX), false);
        // The search decides on the crashes itself.
        rounds.crashes.clear();
        rounds.resume(None);
        let mut replica = Self(rounds);
        let step = replica.take_step();
        (replica, step)
    }

    /// A digest of what the party knows before the first round, and of which `traitor` it is, if any.
    /// Parties of one kind have the same digest, and share their histories.
    pub fn kind(assignment: &wire::PartyAssignment, traitor: Option<usize>) -> Digest {
        digest(&(format!("{:?}", assignment.brief), &assignment.program_input, traitor))
    }

    pub fn receive(&mut self, input: Input) -> Step {
        let rounds = &mut self.0;
        let mut pending = rounds.pending.borrow_mut();
        pending.memory = Some(digest(&("heard", pending.memory, &input)));
        (pending.forgot, pending.clock) = (false, 0);
        drop(pending);
        match input {
            Input::Bits(bits) => rounds.resume(Some(Reply::Bits(bits))),
            Input::Unread(Port(port)) => rounds.resume(Some(Reply::Failed(Error::Unread { port }))),
            Input::Sent => rounds.go_on_after_send(),
            Input::Time(time) => {
                rounds.pending.borrow_mut().told_time = time;
                rounds.resume(Some(Reply::Answered));
            }
            Input::Woken { cause, round, port, body } => {
                let (cause, frame) = (cause.into(), body.map(|body| body.frame(round)));
                rounds.wake(wire::Woken {
                    cause,
                    round: round.0,
                    port: port.0,
                    ..Default::default()
                });
                if let (Wait::Message(..), Some(frame)) = (rounds.wait, frame) {
                    match inbox::check_size(port, &frame) {
                        Ok(()) => rounds.hand_over(port, frame),
                        Err(cause) => rounds.refuse_frame(&cause),
                    }
                }
            }
            Input::Frames(bodies) => {
                let frames: Vec<_> = bodies.iter().map(|body| body.frame(rounds.round)).collect();
                let check = |(index, frame)| inbox::check_size(Port::from_index(index), frame);
                match frames.iter().enumerate().try_for_each(check) {
                    Ok(()) => {
                        let reply = rounds.unpack(frames);
                        rounds.resume(Some(reply));
                    }
                    Err(cause) => rounds.refuse_frame(&cause),
                }
            }
        }
        self.take_step()
    }

    /// The last round in which the party has sent.
    pub fn round(&self) -> Round {
        self.0.round()
    }

    /// A digest of all that the party still knows, if it has forgotten something in its last step.
    pub fn summary(&self) -> Option<Digest> {
        let pending = self.0.pending.borrow();
        let absences = pending.absences.iter().enumerate();
        let crashed = absences.filter(|(_, absence)| **absence == Some(Absence::Crashed));
        let crashed = || Vec::from_iter(crashed.map(|(port, _)| port));
        pending.forgot.then(|| digest(&(pending.memory, self.0.round, crashed())))
    }

    fn take_step(&mut self) -> Step {
        let rounds = &mut self.0;
        let (mut ops, mut records, mut phases) = (Vec::new(), Vec::new(), Vec::new());
        let mut bodies = vec![FrameBody::EMPTY; rounds.out_ports];
        rounds.submit();
        while let Some(action) = rounds.next_action() {
            match action {
                Action::Submit(all) => ops.extend(all),
                Action::PhaseEnded { eligible } => phases.push(eligible),
                Action::History(record) => records.push(record),
                Action::Send(port, frame) => bodies[port.index()] = FrameBody::of(*frame),
                Action::SendAll(mut frames) => {
                    bodies.clear();
                    bodies.extend(frames.drain(..).map(FrameBody::of));
                    rounds.spare_frames = frames;
                }
                Action::Sent => {
                    rounds.end_sending(false);
                    rounds.submit();
                }
                Action::Clock(_) | Action::Record(..) | Action::Remark(_) => {}
                Action::Crash(..) | Action::EndRun | Action::Yield | Action::Halt => {}
            }
        }
        ops.retain(|op| !matches!(op, Op::EndRound(_) | Op::SendOnly));
        let next = match (rounds.report.ending.clone(), rounds.wait, rounds.part()) {
            (Some(ending), ..) => Next::Halts(Box::new(ending)),
            (None, Wait::Measurement { .. }, _) => Next::Measures,
            (None, Wait::Waking, _) => Next::Receives,
            (None, Wait::Time, _) => Next::ReadsClock,
            (None, _, Part::Send { port, .. }) => Next::Sends(port),
            (None, ..) => Next::Exchanges,
        };
        let receiving = rounds.report.receiving.filter(|_| matches!(next, Next::Exchanges));
        let receiving = receiving.map(|receiving| Port(receiving.port));
        Step { ops, records, phases, bodies, receiving, won: rounds.won(), next }
    }
}
