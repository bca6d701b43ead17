//! How a party's rounds end badly: by its own error or crash, or by a neighbour's.

use qle_algorithms::{Error, Message};
use qle_proto::ops::Op;
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Frame, event};
use qle_proto::{Port, Round};

use super::{Action, Rounds, Wait, count_message};
use crate::inbox::OutOfStep;
use crate::node::{Absence, Pending};

impl Rounds<'_> {
    /// Treats the neighbour behind this in-port as crashed, after the frames that have already
    /// arrived from it.
    pub fn lose_neighbour(&mut self, port: Port) {
        match &mut self.scheduled {
            Some(scheduled) => scheduled.mailbox.end_lane(port),
            None => self.inbox.end_lane(port),
        }
        self.complete_rounds();
    }

    /// Replaces the scheduled crashes. If one is due, the party crashes at once, and sends nothing
    /// more.
    pub fn set_crashes(&mut self, crashes: &[wire::Crash]) {
        self.crashes = crashes.into();
        if self.wait != Wait::Nothing
            && let Some(crash) =
                self.take_due_crash(Round(self.round.0 + u64::from(self.wait == Wait::Waking)))
        {
            self.inject(&crash, Vec::new());
        }
    }

    pub fn will_crash(&self) -> bool {
        !self.crashes.is_empty()
    }

    /// The number of the current election, if the party has won it.
    pub(super) fn won(&self) -> Option<u32> {
        self.report.elections.last()?.won_after.map(|_| self.report.elections.len() as u32)
    }

    pub(super) fn take_due_crash(&mut self, round: Round) -> Option<wire::Crash> {
        let won = self.won();
        self.crashes.extract_if(.., |crash| !crash.is_late && crash.is_due(round, won)).next()
    }

    /// Carries out a crash that waits until the round's frames are ready to leave.
    #[cold]
    pub(super) fn inject_late_crash(&mut self) {
        let (round, won) = (self.round, self.won());
        let due =
            self.crashes.extract_if(.., |crash| crash.is_late && crash.is_due(round, won)).next();
        if let Some(crash) = due {
            self.inject(&crash, Vec::new());
        }
    }

    /// Counts a crash, and carries it out.
    pub(super) fn inject(&mut self, crash: &wire::Crash, outgoing: Vec<Message>) {
        self.actions.push_back(Action::Crash(crash.id, self.round().next()));
        self.crash(&crash.reached_ports, outgoing);
    }

    /// Crashes in the next round. Of `outgoing`, only the messages of these out-ports are sent.
    pub(super) fn crash(&mut self, ports: &[u32], outgoing: Vec<Message>) {
        let round = self.round().next();
        self.actions.push_back(Action::Record(round, event::Kind::Crashed(true).into()));
        let mut reached = Vec::new();
        for (index, Message { bytes, qubits, .. }) in outgoing.into_iter().enumerate() {
            let port = Port::from_index(index);
            if !ports.contains(&port.0) {
                continue;
            }
            let count = qubits.len() as u32;
            let frame = Frame { round: round.0, payload: bytes, qubits: count, ..Frame::default() };
            count_message(&mut self.report, &frame);
            self.actions.push_back(Action::Send(port, frame.into()));
            let sends = qubits.iter().map(|qubit| Op::Send { port, qubit: qubit.handle() });
            self.pending.borrow_mut().ops.extend(sends);
            reached.push(port.0);
        }
        self.end_life();
        let how = wire::Departure::Injected.into();
        self.halt_after(Ending::Crashed(wire::Crashed { round: round.0, how }), &reached);
    }

    /// The error for the first neighbour that has halted, if the algorithm cannot continue without
    /// that neighbour.
    pub(super) fn find_halted(&self, frames: &[Frame]) -> Option<Error> {
        let is_fatal = |frame: &Frame| {
            frame.halted && !frame.crashed && !(frame.finished && self.outlives_neighbours)
        };
        let index = frames.iter().position(is_fatal)?;
        Some(Error::NeighbourHalted { port: Port::from_index(index).0 })
    }

    /// Halts for an error of the algorithm.
    pub(super) fn fail(&mut self, error: &Error) {
        if *error == Error::Endless {
            return self.halt(Ending::RoundLimit(wire::Signal {}));
        }
        self.halt(Ending::Abort(wire::Abort {
            cause: error.to_string(),
            neighbour_halted: matches!(error, Error::NeighbourHalted { .. } | Error::Abandoned),
            lost_port: match *error {
                Error::MessageLost { port } | Error::QubitErased { port } => Some(port),
                _ => None,
            },
            erased: matches!(error, Error::QubitErased { .. }),
            bug: matches!(error, Error::Bug { .. }),
            traceback: match error {
                Error::Bug { traceback, .. } => traceback.clone(),
                _ => Vec::new(),
            },
            limit: matches!(error, Error::Limit(_)),
        }));
    }

    /// Halts for a frame that the inbox cannot take.
    pub(super) fn refuse_frame(&mut self, cause: &OutOfStep) {
        match cause {
            OutOfStep::TooManyQubits(_) | OutOfStep::TooFarAhead(_) | OutOfStep::TooMuchUnread
                if self.outlives_neighbours =>
            {
                self.fail(&Error::Limit(cause.to_string()))
            }
            _ => self.abort(cause),
        }
    }

    /// Halts for a frame or a notice that breaks the protocol.
    pub(super) fn abort(&mut self, cause: &dyn std::fmt::Display) {
        self.halt(Ending::Abort(wire::Abort { cause: cause.to_string(), ..Default::default() }));
    }
}

/// Notes the ports that have brought no message, and discards the qubits that were in transit to
/// them.
#[cold]
pub(super) fn note_absences(pending: &mut Pending, frames: &[Frame]) {
    let absences: Vec<_> = frames.iter().map(Absence::of).collect();
    for (index, &absence) in absences.iter().enumerate() {
        let is_new_crash = absence == Some(Absence::Crashed) && pending.absence(index) != absence;
        if is_new_crash || absence == Some(Absence::Lost) {
            pending.ops.push(Op::DiscardArrivals(Port::from_index(index)));
        }
    }
    pending.absences = absences;
}

/// The error for the first frame that is lost, or lacks a qubit.
pub(super) fn find_loss(frames: &[Frame]) -> Option<Error> {
    (1..).zip(frames).find_map(|(port, frame)| match frame.lost {
        true => Some(Error::MessageLost { port }),
        false => (!frame.erased.is_empty()).then_some(Error::QubitErased { port }),
    })
}

/// Removes the qubits at these `places` from an in-port's message, and has the oracle discard them.
#[cold]
pub(super) fn discard_erased(pending: &mut Pending, message: &mut Message, places: &[u32]) {
    for (place, qubit) in std::mem::take(&mut message.qubits).into_iter().enumerate() {
        if places.binary_search(&(place as u32)).is_ok() {
            let handle = pending.give_up(qubit);
            pending.ops.push(Op::Discard(handle));
            message.erased.push(place);
        } else {
            message.qubits.push(qubit);
        }
    }
}
