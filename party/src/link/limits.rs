//! Limits on a link's rate. The limits of one kind share a queue, which sends each frame at the
//! lowest rate that applies to it.

use std::time::Duration;

use qle_proto::Round;
use qle_proto::wire::{Fault, FaultKind, Frame};

use super::after;
use super::impairment::Transmission;
use super::timetable::{lowest_limit, sending_ms};

/// The queue of the real link for one kind of limit.
pub(super) struct Queue {
    pub kind: FaultKind,
    /// When the link will have sent everything that is queued.
    busy_until: Duration,
    last_queued: Round,
}

impl Queue {
    /// An empty queue for each kind of limit.
    pub fn of_each_kind() -> [Self; 2] {
        [FaultKind::Bandwidth, FaultKind::QubitRate].map(|kind| Self {
            kind,
            busy_until: Duration::ZERO,
            last_queued: Round(0),
        })
    }

    /// Queues a packet under the lowest of `limits`. Returns that limit's id and the time for which
    /// it holds the packet, not counting the wait behind other packets. Returns `None` if the packet
    /// does not queue.
    pub fn pass<'a>(
        &mut self,
        limits: impl Iterator<Item = &'a Fault>,
        transmission: &mut Transmission,
    ) -> Option<(u32, Duration)> {
        // An acknowledgement does not queue. Behind large frames it would look like a loss.
        let frame = transmission.packet.frame.as_ref().filter(|_| transmission.copies > 0)?;
        let limit = lowest_limit(limits).filter(|_| self.takes(frame))?;
        let start = self.busy_until.max(transmission.departure);
        self.busy_until = after(start, Some(sending_ms(limit, frame)));
        self.last_queued = Round(frame.round);
        transmission.departure = self.busy_until;
        Some((limit.id, self.busy_until - start))
    }

    /// Whether the frame must queue. Its qubits cross once, however often the frame is sent.
    fn takes(&self, frame: &Frame) -> bool {
        self.kind == FaultKind::Bandwidth
            || (frame.qubits > 0 && Round(frame.round) > self.last_queued)
    }

    /// Empties the queue, because its packets were lost with the connection, or released.
    pub fn clear(&mut self) {
        self.busy_until = Duration::ZERO;
    }
}
