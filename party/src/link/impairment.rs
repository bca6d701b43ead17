//! What injected faults do to the packets that one end of a link sends.

use std::time::Duration;

use qle_proto::Round;
use qle_proto::wire::{Fault, FaultKind, Frame, Packet};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::samples::pick;
use super::timetable::{REORDER_MS, burst_probability};
use super::{Samples, after};

/// What becomes of a packet, as each fault in turn acts on it.
pub(super) struct Transmission {
    pub packet: Packet,
    pub departure: Duration,
    /// How many copies are sent. 0 means that the packet is lost.
    pub copies: u32,
    pub resets: bool,
}

pub(super) struct Impairment {
    pub fault: Fault,
    pub samples: Samples,
    rng: ChaCha8Rng,
    /// The losses left in this burst.
    burst: u32,
    /// How long the fault holds the last packet.
    pub hold: Option<Duration>,
    /// When the fault's cut ends, once the cut has begun.
    cut_until: Option<Duration>,
}

impl Impairment {
    pub fn new(fault: Fault) -> Self {
        Self {
            fault,
            samples: Samples::default(),
            rng: ChaCha8Rng::seed_from_u64(fault.seed),
            burst: 0,
            hold: None,
            cut_until: None,
        }
    }

    /// Takes the fault's present form. Each repeat of a cut begins anew.
    pub fn follow(&mut self, fault: &Fault) {
        if fault.from_ns != self.fault.from_ns {
            self.cut_until = None;
        }
        self.fault = *fault;
    }

    /// Begins the cut if this fault is a cut that starts with this round's frame. Returns whether
    /// the cut began.
    pub fn cuts(&mut self, round: Round, clock: u64, now: Duration) -> bool {
        let begins = self.fault.kind() == FaultKind::Cut
            && self.fault.acts_on(round, clock)
            && self.cut_until.is_none();
        if begins {
            self.cut_until = Some(after(now, self.fault.cut_ms(clock)));
        }
        begins
    }

    pub fn cut_until(&self) -> Option<Duration> {
        self.cut_until
    }

    /// Applies a tamper fault, and returns the bit that it has flipped. This happens once per frame,
    /// before the checksum is computed, so a resend carries the same change.
    pub fn tampers(&mut self, frame: &mut Frame, clock: u64) -> Option<u64> {
        let applies =
            self.fault.kind() == FaultKind::Tamper && self.fault.acts_on(Round(frame.round), clock);
        (applies && self.happens(self.fault.probability))
            .then(|| self.flip_a_bit(&mut frame.payload))?
    }

    /// Applies the fault to one transmission, and returns whether it had an effect.
    pub fn impairs(&mut self, transmission: &mut Transmission, round: Round) -> bool {
        let Fault { probability, ms, jitter_ms, .. } = self.fault;
        match self.fault.kind() {
            _ if transmission.copies == 0 || !self.fault.covers(round) => return false,
            FaultKind::Delay => {
                let jitter = jitter_ms * self.rng.random_range(-1.0..=1.0);
                let sample =
                    self.samples.of(&self.fault).map_or(0.0, |all| pick(all, self.rng.random()));
                transmission.departure =
                    self.hold_from(transmission.departure, ms.unwrap_or(0.0) + jitter + sample);
            }
            FaultKind::Drop if self.loses() => transmission.copies = 0,
            FaultKind::Duplicate if self.happens(probability) => transmission.copies += 1,
            FaultKind::Reorder if self.happens(probability) => {
                transmission.departure = self.hold_from(transmission.departure, REORDER_MS)
            }
            FaultKind::Corrupt if self.happens(probability) => {
                let payload = transmission.packet.frame.as_mut().map(|frame| &mut frame.payload);
                if payload.and_then(|payload| self.flip_a_bit(payload)).is_none() {
                    transmission.packet.acknowledged ^= 1 << self.rng.random_range(0..16);
                }
            }
            FaultKind::Reset if self.happens(probability) => {
                (transmission.copies, transmission.resets) = (0, true)
            }
            _ => return false,
        }
        true
    }

    /// Holds a packet for `ms` from `start`, and returns when the hold ends.
    fn hold_from(&mut self, start: Duration, ms: f64) -> Duration {
        let end = after(start, Some(ms));
        self.hold = Some(end - start);
        end
    }

    fn loses(&mut self) -> bool {
        if self.burst == 0 && self.happens(burst_probability(&self.fault)) {
            self.burst = self.fault.burst.max(1);
        }
        let lost = self.burst > 0;
        self.burst = self.burst.saturating_sub(1);
        lost
    }

    fn happens(&mut self, probability: f64) -> bool {
        self.rng.random::<f64>() < probability
    }

    fn flip_a_bit(&mut self, bytes: &mut [u8]) -> Option<u64> {
        let length = Some(bytes.len()).filter(|&length| length > 0)?;
        let bit = self.fault.index.unwrap_or_else(|| {
            let in_byte: u32 = self.rng.random_range(0..8);
            8 * self.rng.random_range(0..length) as u64 + u64::from(in_byte)
        });
        *bytes.get_mut(usize::try_from(bit / 8).ok()?)? ^= 1 << (bit % 8);
        Some(bit)
    }
}
