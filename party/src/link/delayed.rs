//! The packets that faults or a link's length hold back, until their time of departure.

use std::collections::VecDeque;
use std::time::Duration;

use qle_proto::wire::Packet;
use smallvec::SmallVec;

use super::impairment::Transmission;

/// The id of each fault that holds a packet, and for how long.
pub(super) type Holds = SmallVec<[(u32, Duration); 1]>;

struct Held {
    departure: Duration,
    packet: Packet,
    copies: u32,
    /// When the packet would leave if no fault held it.
    earliest: Duration,
    holds: Holds,
}

/// The held packets, by departure time. A lost packet is held too, with zero copies, so that it is
/// not resent too early.
#[derive(Default)]
pub(super) struct Delayed(VecDeque<Held>);

impl Delayed {
    pub fn add(&mut self, transmission: Transmission, earliest: Duration, holds: Holds) {
        let Transmission { packet, departure, copies, .. } = transmission;
        let held = Held { departure, packet, copies, earliest, holds };
        if self.last_departure() <= Some(departure) {
            self.0.push_back(held);
        } else {
            self.0.insert(self.0.partition_point(|other| other.departure <= departure), held);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn first_departure(&self) -> Option<Duration> {
        self.0.front().map(|held| held.departure)
    }

    pub fn last_departure(&self) -> Option<Duration> {
        self.0.back().map(|held| held.departure)
    }

    /// Passes the packets that leave by `now` to `transmit`, in order.
    #[inline]
    pub fn take_due(&mut self, now: Duration, mut transmit: impl FnMut(Packet)) {
        while self.first_departure().is_some_and(|departure| departure <= now)
            && let Some(held) = self.0.pop_front()
        {
            std::iter::repeat_n(held.packet, held.copies as usize).for_each(&mut transmit);
        }
    }

    /// Releases the packets from the faults for which `remains` is false, and returns whether such
    /// a fault held any packet. The remaining faults still hold each packet for its own time, but
    /// no longer queue it behind earlier packets.
    pub fn release(&mut self, remains: impl Fn(u32) -> bool) -> bool {
        let mut holds = self.0.iter().flat_map(|held| &held.holds);
        if holds.all(|&(fault, _)| remains(fault)) {
            return false;
        }
        for held in &mut self.0 {
            held.holds.retain(|&mut (fault, _)| remains(fault));
            let times = held.holds.iter().map(|&(_, time)| time);
            held.departure = times.fold(held.earliest, Duration::saturating_add);
        }
        self.0.make_contiguous().sort_by_key(|held| held.departure);
        true
    }
}
