//! Puts packets on a link's connection, through the faults that act on each packet.

use std::time::Duration;

use qle_proto::Round;
use qle_proto::fault::Harm;
use qle_proto::wire::{Frame, Packet};

use super::delayed::Holds;
use super::impairment::Transmission;
use super::timetable::packet_bytes;
use super::{Connection, Link};
use crate::outbox::{Effect, Outbox};

impl Link {
    pub(super) fn transmit_due(&mut self, now: Duration, outbox: &mut Outbox) {
        let link = self.index;
        self.delayed
            .take_due(now, |packet| outbox.effects.push_back(Effect::Transmit(link, packet)));
    }

    /// Sends a frame, or only an acknowledgement. Returns false if the link is down or the frame is
    /// cut off.
    #[inline(always)]
    pub(super) fn transmit(
        &mut self,
        frame: Option<Frame>,
        now: Duration,
        outbox: &mut Outbox,
    ) -> bool {
        let round = Round(frame.as_ref().map_or(self.reliable.received(), |frame| frame.round));
        let is_cut = frame.is_some() && self.cut.is_some_and(|cut| round >= cut.round);
        if self.connection != Connection::Up || is_cut {
            return false;
        }
        let packet = self.reliable.pack(frame);
        if self.impairments.is_empty() && self.length.is_zero() {
            outbox.figures(self.index).bytes += packet_bytes(&packet);
            outbox.effects.push_back(Effect::Transmit(self.index, packet));
        } else {
            self.impair(packet, round, now, outbox);
        }
        true
    }

    #[inline(never)]
    fn impair(&mut self, packet: Packet, round: Round, now: Duration, outbox: &mut Outbox) {
        let mut transmission = Transmission { packet, departure: now, copies: 1, resets: false };
        let mut holds = Holds::new();
        let (clock, left) = self.departure;
        let present = clock.saturating_add(now.saturating_sub(left).as_nanos() as u64);
        for index in 0..self.impairments.len() {
            let (earlier, rest) = self.impairments.split_at_mut(index);
            let kind = rest[0].fault.kind();
            let Some(queue) = self.queues.iter_mut().find(|queue| queue.kind == kind) else {
                let impairment = &mut rest[0];
                if impairment.fault.spans(clock, present)
                    && impairment.impairs(&mut transmission, round)
                {
                    outbox.count_fault(impairment.fault.id, Some(self.index), round);
                    let lost = transmission
                        .packet
                        .frame
                        .as_ref()
                        .filter(|_| !self.recovery && kind.loses_packets());
                    if let Some(frame) = lost {
                        outbox.list(
                            impairment.fault.id,
                            Some((self.index, frame.nth())),
                            round,
                            Harm::Loss,
                        );
                    }
                    holds.extend(impairment.hold.take().map(|time| (impairment.fault.id, time)));
                }
                continue;
            };
            // The limits of one kind act together, in the position of the first.
            if earlier.iter().any(|impairment| impairment.fault.kind() == kind) {
                continue;
            }
            let limits = rest.iter().map(|impairment| &impairment.fault).filter(|fault| {
                fault.kind() == kind && fault.covers(round) && fault.spans(clock, present)
            });
            if let Some(hold) = queue.pass(limits.clone(), &mut transmission) {
                holds.push(hold);
                for limit in limits {
                    outbox.count_fault(limit.id, Some(self.index), round);
                }
            }
        }
        transmission.departure = transmission.departure.saturating_add(self.length);
        outbox.figures(self.index).bytes +=
            packet_bytes(&transmission.packet) * u64::from(transmission.copies.max(1));
        if transmission.resets {
            self.disconnect(now, outbox);
        } else if transmission.departure <= now {
            let packets = std::iter::repeat_n(transmission.packet, transmission.copies as usize);
            outbox.effects.extend(packets.map(|packet| Effect::Transmit(self.index, packet)));
        } else {
            // Other acknowledgements do not count, because a frame that keeps being resent causes
            // them for ever.
            if transmission.packet.frame.is_some() || !self.greeted {
                self.needed_until = self.needed_until.max(transmission.departure);
            }
            self.delayed.add(transmission, now.saturating_add(self.length), holds);
        }
    }

    pub(super) fn disconnect(&mut self, now: Duration, outbox: &mut Outbox) {
        if self.connection == Connection::Up {
            self.transmit_due(Duration::MAX, outbox);
            outbox.effects.push_back(Effect::Disconnect(self.index));
            self.disconnected(now);
        }
    }
}
