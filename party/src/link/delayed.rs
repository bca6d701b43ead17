//! The packets that faults or a link's length hold back, until their time of departure.

use std::collections::BTreeMap;
use std::time::Duration;

use qle_proto::wire::Packet;

use super::impairment::Transmission;

/// The id of each fault that holds a packet, and for how long.
pub(super) type Holds = Vec<(u32, Duration)>;

struct Held {
    packet: Packet,
    copies: u32,
    /// When the packet would leave if no fault held it.
    earliest: Duration,
    holds: Holds,
}

/// The held packets, by departure time. A lost packet is held too, with zero copies, so that it is
/// not resent too early.
#[derive(Default)]
pub(super) struct Delayed(BTreeMap<Duration, Vec<Held>>);

impl Delayed {
    pub fn add(&mut self, transmission: Transmission, earliest: Duration, holds: Holds) {
        let Transmission { packet, departure, copies, .. } = transmission;
        self.0.entry(departure).or_default().push(Held { packet, copies, earliest, holds });
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn first_departure(&self) -> Option<Duration> {
        self.0.keys().next().copied()
    }

    pub fn last_departure(&self) -> Option<Duration> {
        self.0.keys().next_back().copied()
    }

    /// Passes the packets that leave by `now` to `transmit`, in order.
    #[inline]
    pub fn take_due(&mut self, now: Duration, mut transmit: impl FnMut(Packet)) {
        while let Some(due) = self.0.first_entry().filter(|entry| *entry.key() <= now) {
            for held in due.remove() {
                std::iter::repeat_n(held.packet, held.copies as usize).for_each(&mut transmit);
            }
        }
    }

    /// Releases the packets from the faults for which `remains` is false, and returns whether such
    /// a fault held any packet. The remaining faults still hold each packet for its own time, but
    /// no longer queue it behind earlier packets.
    pub fn release(&mut self, remains: impl Fn(u32) -> bool) -> bool {
        let mut holds = self.0.values().flatten().flat_map(|held| &held.holds);
        if holds.all(|&(fault, _)| remains(fault)) {
            return false;
        }
        for mut held in std::mem::take(&mut self.0).into_values().flatten() {
            held.holds.retain(|&(fault, _)| remains(fault));
            let times = held.holds.iter().map(|&(_, time)| time);
            self.0
                .entry(times.fold(held.earliest, Duration::saturating_add))
                .or_default()
                .push(held);
        }
        true
    }
}
