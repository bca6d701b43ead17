//! Holds a program's frames until it reads them. Under the message clock a link carries frames only
//! in some rounds, so the oracle says which frame to read, and where none will come.

use std::collections::VecDeque;

use qle_proto::wire::{self, Frame};
use qle_proto::{Port, Round};

use crate::inbox::{OutOfStep, check_size};

/// The most memory that one party's unread frames may take, and one link's undelivered ones.
pub(crate) const MAX_QUEUED_BYTES: usize = 256 << 20;

pub(crate) fn queued_bytes(frame: &Frame) -> usize {
    size_of::<Frame>() + frame.payload.len()
}

/// Whether a frame has text or qubits.
pub(crate) fn is_message(frame: &Frame) -> bool {
    frame.qubits > 0 || !frame.payload.is_empty()
}

/// Takes the oldest frame, if it is `wanted`.
#[inline]
pub(crate) fn pop_if(
    frames: &mut VecDeque<Frame>,
    wanted: impl FnOnce(&Frame) -> bool,
) -> Option<Frame> {
    if frames.front().is_some_and(wanted) { frames.pop_front() } else { None }
}

#[derive(Clone, Default)]
struct Lane {
    /// A halt frame stays here for ever.
    frames: VecDeque<Frame>,
    latest: Round,
    /// The last round in which the oracle has said that no frame comes.
    silent: Round,
}

pub(crate) struct Mailbox {
    lanes: Vec<Lane>,
    bytes: usize,
    /// The last round before the party's last restart. An exchange skips the messages up to it.
    pub restarted: Round,
}

/// What the mailbox has of a message that the oracle has announced.
pub(crate) enum Announced {
    Arrived(Frame),
    OnItsWay,
    /// The sender has died before the message left.
    Gone,
}

impl Mailbox {
    pub fn new(in_ports: usize) -> Self {
        Self { lanes: vec![Lane::default(); in_ports], bytes: 0, restarted: Round(0) }
    }

    pub fn accept(&mut self, port: Port, frame: Frame) -> Result<(), OutOfStep> {
        let lane = self.lanes.get_mut(port.index()).ok_or(OutOfStep::NoSuchPort(port))?;
        let (expected, got) = (lane.latest.next(), Round(frame.round));
        self.bytes += queued_bytes(&frame);
        if got < expected {
            return Err(OutOfStep::WrongRound { port, expected, got });
        } else if self.bytes > MAX_QUEUED_BYTES {
            return Err(OutOfStep::TooMuchUnread);
        }
        check_size(port, &frame)?;
        lane.latest = got;
        lane.frames.push_back(frame);
        Ok(())
    }

    /// Ends a lane whose neighbour is dead, after the frames that have already arrived.
    pub fn end_lane(&mut self, port: Port) {
        if let Some(lane) = self.lanes.get_mut(port.index())
            && !lane.frames.back().is_some_and(|frame| frame.halted)
        {
            let round = lane.latest.next().0;
            lane.frames.push_back(Frame { round, halted: true, crashed: true, ..Frame::default() });
        }
    }

    pub fn note_silence(&mut self, silence: &wire::Silence) {
        for &port in &silence.ports {
            if let Some(lane) = self.lanes.get_mut(Port(port).index()) {
                lane.silent = Round(silence.round);
            }
        }
    }

    /// Takes the message that was sent to this port in this round.
    pub fn take(&mut self, port: Port, round: Round) -> Announced {
        let Some(lane) = self.lanes.get_mut(port.index()) else { return Announced::Gone };
        while let Some(frame) =
            pop_if(&mut lane.frames, |frame| frame.round <= round.0 && !frame.halted)
        {
            self.bytes -= queued_bytes(&frame);
            if frame.round == round.0 {
                return Announced::Arrived(frame);
            }
        }
        if lane.frames.is_empty() { Announced::OnItsWay } else { Announced::Gone }
    }

    /// Takes this round's frames in port order, once each has arrived or is known not to come. The
    /// error is the first port with an unread message of an earlier round.
    pub fn take_round(&mut self, round: Round) -> Option<Result<Vec<Frame>, Port>> {
        let is_old = |frame: &Frame| frame.round < round.0 && !frame.halted;
        for lane in &mut self.lanes {
            while let Some(frame) = pop_if(&mut lane.frames, |frame| {
                is_old(frame) && (!is_message(frame) || frame.round <= self.restarted.0)
            }) {
                self.bytes -= queued_bytes(&frame);
            }
        }
        if self.awaited(round).next().is_some() {
            return None;
        } else if let Some(index) =
            self.lanes.iter().position(|lane| lane.frames.front().is_some_and(is_old))
        {
            return Some(Err(Port::from_index(index)));
        }
        let take =
            |lane: &mut Lane| match lane.frames.front().filter(|frame| frame.round <= round.0) {
                Some(frame) if frame.halted => Some(frame.clone()),
                Some(_) => {
                    lane.frames.pop_front().inspect(|frame| self.bytes -= queued_bytes(frame))
                }
                None => None,
            };
        Some(Ok(self.lanes.iter_mut().map(take).map(Option::unwrap_or_default).collect()))
    }

    /// The first in-port whose neighbour is known to have failed.
    pub fn failed_port(&self) -> Option<Port> {
        let has_failed = |frame: &Frame| frame.halted && !frame.finished && !frame.crashed;
        self.lanes
            .iter()
            .position(|lane| lane.frames.back().is_some_and(has_failed))
            .map(Port::from_index)
    }

    /// The ports that an exchange in this round still waits for.
    pub fn awaited(&self, round: Round) -> impl Iterator<Item = Port> {
        let lanes = self.lanes.iter().enumerate();
        let open = lanes.filter(move |(_, lane)| lane.frames.is_empty() && lane.silent != round);
        open.map(|(index, _)| Port::from_index(index))
    }
}
