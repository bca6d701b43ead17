//! A party's emulated clock. Only frames, pauses and its own waits move it.

use std::collections::VecDeque;

use qle_proto::Port;

/// What an algorithm does to its clock between two rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Timing {
    /// It waits for this many nanoseconds.
    Wait(u64),
    /// It reads the oldest message that it has kept on this in-port.
    Read(Port),
}

/// When a round's frame has come on one in-port.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub time: u64,
    /// Whether the frame has neither text nor qubits.
    pub is_empty: bool,
}

/// What has come on one in-port, and has not been read.
#[derive(Clone, Default, Hash)]
struct Unread {
    /// When each message that is not empty has come.
    messages: VecDeque<u64>,
    /// When the last frame has come.
    latest: u64,
}

/// Times are in nanoseconds.
#[derive(Clone, Default, Hash)]
pub struct Clock {
    time: u64,
    /// By in-port. It is empty until a round is kept.
    unread: Vec<Unread>,
}

impl Clock {
    #[inline]
    pub fn time(&self) -> u64 {
        self.time
    }

    #[inline]
    pub fn advance_to(&mut self, time: u64) {
        self.time = self.time.max(time);
    }

    /// Ends a round whose frames come in port order. The party waits for all, unless it `keeps` them
    /// to read later.
    #[inline]
    pub fn end_round(&mut self, arrivals: impl Iterator<Item = Arrival>, keeps: bool) {
        if !keeps {
            return self.advance_to(arrivals.map(|arrival| arrival.time).max().unwrap_or(0));
        }
        for (index, arrival) in arrivals.enumerate() {
            if self.unread.len() == index {
                self.unread.push(Unread::default());
            }
            let unread = &mut self.unread[index];
            unread.messages.extend((!arrival.is_empty).then_some(arrival.time));
            unread.latest = arrival.time;
        }
    }

    /// With no message kept on a port, reading it waits for its last frame, such as a farewell.
    pub fn apply(&mut self, timing: Timing) {
        match timing {
            Timing::Wait(time) => self.time = self.time.saturating_add(time),
            Timing::Read(port) => {
                if let Some(unread) = self.unread.get_mut(port.index()) {
                    self.time = self.time.max(unread.messages.pop_front().unwrap_or(unread.latest));
                }
            }
        }
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let unread =
            self.unread.iter().map(|unread| size_of::<Unread>() + 8 * unread.messages.len());
        size_of::<Self>() + unread.sum::<usize>()
    }
}
