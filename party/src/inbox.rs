//! The round synchroniser: holds frames until every in-port has one. It needs no clock.

use std::collections::VecDeque;

use qle_proto::wire::Frame;
use qle_proto::{Port, Round};

/// The most qubits that a frame may announce. A frame carries only their count, so a wrong count
/// must not cause unbounded memory use.
const MAX_QUBITS_PER_FRAME: u32 = 1 << 16;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum OutOfStep {
    #[error("received round {got}'s frame on port {port} where round {expected}'s was due")]
    WrongRound { port: Port, expected: Round, got: Round },
    #[error("received frames on port {0} from further ahead than any neighbour can be")]
    TooFarAhead(Port),
    #[error("received a frame on port {0} that announces more than {MAX_QUBITS_PER_FRAME} qubits")]
    TooManyQubits(Port),
    #[error("received a frame on port {0}, which is not one of its in-ports")]
    NoSuchPort(Port),
    #[error("has more than 256 MiB of unread messages")]
    TooMuchUnread,
}

pub(crate) fn check_size(port: Port, frame: &Frame) -> Result<(), OutOfStep> {
    if frame.qubits > MAX_QUBITS_PER_FRAME { Err(OutOfStep::TooManyQubits(port)) } else { Ok(()) }
}

#[derive(Clone, Default)]
struct Lane {
    frames: VecDeque<Frame>,
    latest: Round,
}

pub(crate) struct Inbox {
    lanes: Vec<Lane>,
    empty_lanes: usize,
    capacity: usize,
    /// The frames of an earlier round, whose places the next round's frames take.
    pub spare: Vec<Frame>,
}

impl Inbox {
    /// Creates an inbox for neighbours that are less than `lead` rounds ahead.
    pub fn new(in_ports: usize, lead: u32) -> Self {
        Self {
            lanes: vec![Lane::default(); in_ports],
            empty_lanes: in_ports,
            capacity: lead as usize + 2,
            spare: Vec::new(),
        }
    }

    pub fn accept(&mut self, port: Port, frame: Frame) -> Result<(), OutOfStep> {
        let lane = self.lanes.get_mut(port.index()).ok_or(OutOfStep::NoSuchPort(port))?;
        let (expected, got) = (lane.latest.next(), Round(frame.round));
        if got != expected {
            return Err(OutOfStep::WrongRound { port, expected, got });
        } else if lane.frames.len() >= self.capacity {
            return Err(OutOfStep::TooFarAhead(port));
        }
        check_size(port, &frame)?;
        self.empty_lanes -= usize::from(lane.frames.is_empty());
        lane.latest = got;
        lane.frames.push_back(frame);
        Ok(())
    }

    /// Ends a lane whose neighbour is dead, after the frames that have already arrived.
    pub fn end_lane(&mut self, port: Port) {
        let Some(lane) = self.lanes.get_mut(port.index()) else { return };
        if !lane.frames.back().is_some_and(|frame| frame.halted) {
            self.empty_lanes -= usize::from(lane.frames.is_empty());
            lane.latest = lane.latest.next();
            let round = lane.latest.0;
            lane.frames.push_back(Frame { round, halted: true, crashed: true, ..Frame::default() });
        }
    }

    /// Takes the next round's frames in port order, once all have arrived. A neighbour's halt frame
    /// stays in its lane, and is returned for every later round.
    #[inline]
    pub fn take_round(&mut self) -> Option<Vec<Frame>> {
        if self.empty_lanes > 0 {
            return None;
        }
        let mut frames = std::mem::take(&mut self.spare);
        frames.resize_with(self.lanes.len(), Frame::default);
        for (lane, frame) in self.lanes.iter_mut().zip(&mut frames) {
            let next = lane.frames.front_mut()?;
            if next.halted {
                frame.clone_from(next);
                continue;
            }
            // A swap is faster than a move, which would pass through the stack in uneven pieces.
            std::mem::swap(frame, next);
            lane.frames.pop_front();
            self.empty_lanes += usize::from(lane.frames.is_empty());
        }
        Some(frames)
    }

    /// Whether no neighbour is left to wait for.
    pub fn has_no_live_neighbour(&self) -> bool {
        self.lanes.iter().all(|lane| lane.frames.front().is_some_and(|frame| frame.halted))
    }

    /// The ports that the next round still waits for.
    pub fn awaited(&self) -> impl Iterator<Item = Port> {
        let lanes = self.lanes.iter().enumerate();
        lanes.filter(|(_, lane)| lane.frames.is_empty()).map(|(index, _)| Port::from_index(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(round: u64, byte: u8) -> Frame {
        Frame { round, payload: vec![byte], ..Frame::default() }
    }

    #[test]
    fn a_round_is_handed_over_whole_and_in_port_order() {
        let mut inbox = Inbox::new(2, 4);
        inbox.accept(Port(2), frame(1, 20)).unwrap();
        inbox.accept(Port(2), frame(2, 21)).unwrap();
        assert_eq!(inbox.take_round(), None);
        inbox.accept(Port(1), frame(1, 10)).unwrap();
        assert_eq!(inbox.take_round(), Some(vec![frame(1, 10), frame(1, 20)]));
        assert_eq!(inbox.take_round(), None);
        assert_eq!(inbox.awaited().collect::<Vec<_>>(), [Port(1)]);
    }

    #[test]
    fn frames_that_no_honest_neighbour_sends_are_refused() {
        let mut inbox = Inbox::new(1, 1);
        assert!(matches!(inbox.accept(Port(1), frame(2, 0)), Err(OutOfStep::WrongRound { .. })));
        assert_eq!(inbox.accept(Port(2), frame(1, 0)), Err(OutOfStep::NoSuchPort(Port(2))));
        let flood = Frame { qubits: u32::MAX, ..frame(1, 0) };
        assert_eq!(inbox.accept(Port(1), flood), Err(OutOfStep::TooManyQubits(Port(1))));
        let ahead = (1..10).try_for_each(|round| inbox.accept(Port(1), frame(round, 0)));
        assert_eq!(ahead, Err(OutOfStep::TooFarAhead(Port(1))));
    }
}
