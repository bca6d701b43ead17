//! A party's rounds with no links and no clock, one step at a time, for a search to record.

use std::hash::{Hash, Hasher};

use qle_algorithms::coroutine::Reply;
use qle_proto::ops::Op;
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Frame};
use qle_proto::{Port, Round};

use super::{Action, Rounds, Wait};
use crate::any_algorithm::AnyAlgorithm;
use crate::clock::Timing;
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
    /// What arrives in place of a frame that a fault has lost.
    pub const LOST: Self =
        Self { payload: Vec::new(), qubits: 0, halt: None, lost: true, erased: Vec::new() };

    pub fn halt(halt: HaltReason) -> Self {
        Self { halt: Some(halt), lost: false, ..Self::LOST }
    }

    pub fn frame(&self, round: Round) -> Frame {
        Frame {
            round: round.0,
            payload: self.payload.clone(),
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
}

/// All that a party does between two waits.
#[derive(Hash)]
pub struct Step {
    /// The party's operations, without `EndRound`.
    pub ops: Vec<Op>,
    /// The party's waits and reads, each with the number of `ops` that precede it.
    pub timings: Vec<(usize, Timing)>,
    /// Whether the party leaves the messages of the round unread.
    pub keeps: bool,
    /// For each phase that ends in this step, whether the party is still eligible.
    pub phases: Vec<bool>,
    /// One frame for each out-port, unless the step ends with a measurement.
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
        self.ending().map(|ending| format!("{ending:?}")).hash(hasher);
    }
}

pub struct Replica<'a>(Rounds<'a>);

impl<'a> Replica<'a> {
    pub fn start(assignment: &wire::PartyAssignment, algorithm: AnyAlgorithm<'a>) -> (Self, Step) {
        let mut rounds = Rounds::new(assignment, algorithm, 0);
        rounds.pending.borrow_mut().memory = Some(Self::kind(assignment));
        (rounds.allowed, rounds.clock) = (Round(u64::MAX), None);
        // The search decides on the crashes itself.
        rounds.crashes.clear();
        rounds.resume(None);
        let mut replica = Self(rounds);
        let step = replica.take_step();
        (replica, step)
    }

    /// A digest of what the party knows before the first round. Parties of one kind have the same
    /// digest.
    pub fn kind(assignment: &wire::PartyAssignment) -> Digest {
        digest(&(format!("{:?}", assignment.brief), &assignment.program_input))
    }

    pub fn receive(&mut self, input: Input) -> Step {
        let rounds = &mut self.0;
        let mut pending = rounds.pending.borrow_mut();
        pending.memory = Some(digest(&("heard", pending.memory, &input)));
        pending.forgot = false;
        drop(pending);
        match input {
            Input::Bits(bits) => rounds.resume(Some(Reply::Bits(bits))),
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
        rounds.submit();
        let next = match (rounds.report.ending.clone(), rounds.wait) {
            (Some(ending), _) => Next::Halts(Box::new(ending)),
            (None, Wait::Measurement { .. }) => Next::Measures,
            (None, _) => Next::Exchanges,
        };
        let receiving = rounds.report.receiving.filter(|_| matches!(next, Next::Exchanges));
        let receiving = receiving.map(|receiving| Port(receiving.port));
        let timings = std::mem::take(&mut rounds.pending.borrow_mut().timings);
        let keeps = rounds.pending.borrow().keeps;
        let mut step = Step {
            ops: Vec::new(),
            timings,
            keeps,
            phases: Vec::new(),
            bodies: Vec::new(),
            receiving,
            won: rounds.won(),
            next,
        };
        while let Some(action) = rounds.next_action() {
            match action {
                Action::Submit(ops) => {
                    step.ops.extend(ops.into_iter().filter(|op| !matches!(op, Op::EndRound(_))));
                }
                Action::PhaseEnded { eligible } => step.phases.push(eligible),
                Action::Send(_, Frame { payload, qubits, halted, finished, .. }) => {
                    let halt = if finished { HaltReason::Finished } else { HaltReason::Failed };
                    let halt = halted.then_some(halt);
                    step.bodies.push(FrameBody {
                        payload,
                        qubits,
                        halt,
                        lost: false,
                        erased: Vec::new(),
                    });
                }
                Action::Clock(_) | Action::Record(..) | Action::Remark(_) => {}
                Action::Crash(..) | Action::Halt => {}
            }
        }
        step
    }
}
