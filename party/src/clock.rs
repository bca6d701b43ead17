//! A party's emulated clock. Only frames, pauses and the party's own waits move it.

use std::collections::VecDeque;

use qle_proto::Port;

/// What an algorithm does to its clock between two rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Timing {
    /// The algorithm waits for this many nanoseconds.
    Wait(u64),
    /// The algorithm reads the oldest message that it has kept on this in-port.
    Read(Port),
}

/// The arrival of a round's frame on one in-port.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub time: u64,
    /// Whether the frame has neither text nor qubits.
    pub is_empty: bool,
}

/// What has arrived on one in-port and has not been read.
#[derive(Clone, Default, Hash)]
struct Unread {
    /// The arrival time of each non-empty message.
    messages: VecDeque<u64>,
    /// The arrival time of the last frame.
    latest: u64,
}

/// A party's emulated clock. Times are in nanoseconds.
#[derive(Clone, Default, Hash)]
pub struct Clock {
    time: u64,
    /// The unread messages, by in-port. Empty until the party first keeps a round's messages.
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

    /// Ends a round, given its arrivals in port order. The party waits for all the frames, unless
    /// it `keeps` them to read later.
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

    /// Applies a wait or a read. Reading a port that has no kept message waits for that port's last
    /// frame, such as a halt frame.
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

    /// The approximate size of the clock in bytes.
    pub fn bytes(&self) -> usize {
        let unread =
            self.unread.iter().map(|unread| size_of::<Unread>() + 8 * unread.messages.len());
        size_of::<Self>() + unread.sum::<usize>()
    }
}
