//! What is on its way to one party, and how that would end the party's wait.

use std::collections::VecDeque;

use qle_proto::wire::{self, PostKind, WakeCause};
use qle_proto::{Port, Round};

/// A frame that has been sent and not read. Times are in nanoseconds.
#[derive(Clone, Hash)]
pub(super) struct Posted {
    pub kind: PostKind,
    pub round: Round,
    pub arrival: u64,
    /// How long the frame takes once nothing holds it.
    pub travel: u64,
    /// The ids of the faults that hold the frame until they are healed.
    pub held_by: Vec<u32>,
}

/// The unread frames of one in-port, oldest first. A neighbour's last frame stays for ever.
#[derive(Clone, Default, Hash)]
pub(super) struct Lane {
    frames: VecDeque<Posted>,
    /// When the last frame arrives. No later frame arrives before it.
    latest: u64,
}

impl Lane {
    pub fn push(&mut self, mut frame: Posted) {
        if !self.has_end() {
            self.latest = self.latest.max(frame.arrival);
            frame.arrival = self.latest;
            self.frames.push_back(frame);
        }
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn is_held(&self) -> bool {
        self.frames.front().is_some_and(|frame| !frame.held_by.is_empty())
    }

    pub fn read_one(&mut self) {
        self.frames.pop_front();
    }

    pub fn read_all(&mut self) {
        self.frames.retain(|frame| frame.kind != PostKind::Message);
    }

    /// Drops the oldest messages while each `is_lost`. Returns the round of the last one dropped.
    pub fn lose(&mut self, is_lost: impl Fn(&Posted) -> bool) -> Option<Round> {
        let lost = self
            .frames
            .iter()
            .take_while(|frame| frame.kind == PostKind::Message && is_lost(frame));
        let count = lost.count();
        self.frames.drain(..count).next_back().map(|frame| frame.round)
    }

    /// Sends on, at the time `now`, the frames that only `healed` faults have held.
    pub fn release(&mut self, healed: &[u32], now: u64) {
        let mut earliest = 0;
        for frame in &mut self.frames {
            if frame.held_by.extract_if(.., |id| healed.contains(id)).count() > 0 {
                earliest = earliest.max(now.saturating_add(frame.travel));
            }
            earliest = earliest.max(frame.arrival);
            frame.arrival = earliest;
        }
        self.latest = self.latest.max(earliest);
    }

    fn has_end(&self) -> bool {
        self.frames.back().is_some_and(|frame| frame.kind != PostKind::Message)
    }
}

/// A party's wait for a message.
#[derive(Clone, Copy, Hash)]
pub(super) struct Wait {
    /// The in-port, or `None` for any.
    pub port: Option<Port>,
    pub deadline: Option<u64>,
    /// Whether the party only asks if it is still alive.
    pub is_check: bool,
}

/// How a wait ends if nothing more is sent.
pub(super) enum Prospect {
    /// Nothing that is sent later can change this end.
    Certain(wire::Woken),
    /// A message that is sent later may still arrive before this end.
    Likely(wire::Woken),
    Never,
}

impl Wait {
    /// The lanes that can end the wait.
    pub fn matching(self, lanes: &[Lane]) -> impl Iterator<Item = (Port, &Lane)> + Clone {
        let places = self.port.map_or(0..lanes.len(), |port| port.index()..port.index() + 1);
        places.map(|index| (Port::from_index(index), &lanes[index]))
    }

    /// Works out the end of the wait from the frames that were sent up to the round `ended`.
    pub fn prospect(self, lanes: &[Lane], clock: u64, ended: Round) -> Prospect {
        let is_sent = |frame: &&Posted| frame.round <= ended && frame.held_by.is_empty();
        let heads =
            self.matching(lanes).map(|(port, lane)| (port, lane.frames.front().filter(is_sent)));
        let end = |cause: WakeCause, time: u64| wire::Woken {
            cause: cause.into(),
            round: ended.0,
            clock_ns: clock.max(time),
            ..Default::default()
        };

        if self.is_check {
            return Prospect::Certain(end(WakeCause::Timeout, clock));
        }
        let first = heads
            .clone()
            .filter_map(|(port, head)| Some((head?, port)))
            .filter(|(head, _)| head.kind == PostKind::Message)
            .filter(|(head, _)| self.deadline.is_none_or(|deadline| head.arrival <= deadline))
            .min_by_key(|&(head, port)| (head.arrival, port))
            .map(|(head, port)| wire::Woken {
                port: port.0,
                frame_round: head.round.0,
                ..end(WakeCause::Message, head.arrival)
            });
        let is_race = self.deadline.is_some() || (self.port.is_none() && lanes.len() > 1);
        if let Some(first) = first.filter(|_| !is_race) {
            return Prospect::Certain(first);
        }

        let has_failed = |lane: &Lane| {
            lane.frames.back().filter(is_sent).is_some_and(|last| last.kind == PostKind::Failed)
        };
        if let Some(index) = lanes.iter().position(has_failed) {
            let port = Port::from_index(index).0;
            return Prospect::Certain(wire::Woken { port, ..end(WakeCause::Failed, clock) });
        }
        if let Some(likely) = first.or(self.deadline.map(|time| end(WakeCause::Timeout, time))) {
            return Prospect::Likely(likely);
        }

        // No head is a message, so each is a neighbour's last frame.
        let Some(lasts) = heads.map(|(_, head)| head).collect::<Option<Vec<_>>>() else {
            return Prospect::Never;
        };
        let have_crashed =
            !lasts.is_empty() && lasts.iter().all(|last| last.kind == PostKind::Crashed);
        let cause = if have_crashed { WakeCause::Crashed } else { WakeCause::Ended };
        Prospect::Certain(end(cause, lasts.iter().map(|last| last.arrival).fold(0, u64::max)))
    }
}
