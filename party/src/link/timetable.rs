//! When each frame arrives on the emulated clock. This is a model beside the real link: it depends
//! on the scenario and the seed alone, and not on when packets happen to be sent.

use qle_proto::Round;
use qle_proto::wire::{self, Fault, FaultKind, Frame, Packet};

use super::{Samples, repeaters};

/// The bytes that a packet adds to its message: a round, a count of qubits, an acknowledgement and
/// a checksum.
const FRAME_OVERHEAD: u64 = 16;
const ACKNOWLEDGEMENT_BYTES: u64 = 8;

/// A reordered packet is held this long, for later ones to overtake it.
pub(super) const REORDER_MS: f64 = 5.0;

/// The most attempts that are modelled for one frame. A link that loses more in a row stalls the
/// real run first.
const MAX_ATTEMPTS: u64 = 1 << 16;

pub(super) fn packet_bytes(packet: &Packet) -> u64 {
    packet.frame.as_ref().map_or(ACKNOWLEDGEMENT_BYTES, frame_bytes)
}

fn frame_bytes(frame: &Frame) -> u64 {
    FRAME_OVERHEAD + frame.payload.len() as u64
}

/// Returns the limit with the lowest rate, among `bandwidth` faults or among `qubit-rate` faults.
pub(super) fn lowest_limit<'a>(limits: impl Iterator<Item = &'a Fault>) -> Option<&'a Fault> {
    let rate =
        |limit: &Fault| if limit.kind() == FaultKind::Bandwidth { limit.kbps } else { limit.hz };
    limits.min_by(|one, other| rate(one).total_cmp(&rate(other)))
}

/// How long a `bandwidth` limit takes to send the frame, or a `qubit-rate` limit to send its qubits.
pub(super) fn sending_ms(limit: &Fault, frame: &Frame) -> f64 {
    if limit.kind() == FaultKind::Bandwidth {
        8.0 * frame_bytes(frame) as f64 / limit.kbps
    } else {
        1000.0 * f64::from(frame.qubits) / limit.hz
    }
}

pub(crate) fn nanoseconds(ms: f64) -> u64 {
    (ms * 1e6).round() as u64
}

/// The probability that a burst of losses begins, chosen so that the share of packets lost is still
/// p.
pub(super) fn burst_probability(fault: &Fault) -> f64 {
    let (p, length) = (fault.probability, f64::from(fault.burst.max(1)));
    p / (length * (1.0 - p) + p)
}

/// Whether no packet of the frame that left in this round, at this time, gets past the fault.
pub(super) fn blocks(fault: &Fault, round: Round, clock: u64) -> bool {
    matches!(fault.kind(), FaultKind::Drop | FaultKind::Corrupt | FaultKind::Reset)
        && fault.probability >= 1.0
        && fault.acts_on(round, clock)
}

/// Whether the fault loses the frame of this round permanently.
pub(super) fn omits(fault: &Fault, round: Round, clock: u64) -> bool {
    fault.kind() == FaultKind::Omit
        && fault.acts_on(round, clock)
        && draw(fault, round, 0) < fault.probability
}

/// Whether the fault erases the qubit at this place in the frame of this round.
pub(super) fn erases(fault: &Fault, round: Round, place: u32) -> bool {
    fault.can_erase(place) && draw(fault, round, place.into()) < fault.probability
}

/// The timing of one frame's trip along the link. Times are in nanoseconds.
#[derive(Clone, Copy, Default, Hash)]
pub struct Passage {
    pub arrival: u64,
    /// How long the frame's qubits are in the fibre. Teleported qubits spend no time there.
    pub flight: u64,
    /// How many attempts the pairs for its qubits have taken.
    pub attempts: u64,
}

/// One direction of a link. Times are in nanoseconds.
#[derive(Clone, Default)]
pub struct Timetable {
    /// Each fault, with the time until which its queue is busy or its cut lasts.
    faults: Vec<(Fault, Option<u64>)>,
    pub(super) samples: Samples,
    length: u64,
    /// The time that each lost attempt costs, or `None` if nothing is resent.
    loss: Option<u64>,
}

impl Timetable {
    pub fn rearm(&mut self, assignment: &wire::LinkAssignment, recovery: bool) {
        let kept = |fault: &Fault| self.faults.iter().find(|(known, _)| known.id == fault.id)?.1;
        self.faults = assignment.faults.iter().map(|fault| (*fault, kept(fault))).collect();
        self.length = nanoseconds(assignment.length_ms);
        self.loss = recovery.then(|| nanoseconds(assignment.loss_ms));
    }

    /// The time until which each queue is busy. This is the timetable's only changing state.
    pub fn queues(&self) -> impl Iterator<Item = Option<u64>> {
        self.faults.iter().map(|&(_, until)| until)
    }

    /// Computes the passage of a frame that leaves at `clock`. Frames must be given in order, each
    /// once.
    #[inline]
    pub fn passage(&mut self, frame: &Frame, clock: u64) -> Passage {
        if self.faults.is_empty() {
            return Passage {
                arrival: clock.saturating_add(self.length),
                flight: self.length,
                attempts: 0,
            };
        }
        self.passage_under_faults(frame, clock)
    }

    fn passage_under_faults(&mut self, frame: &Frame, clock: u64) -> Passage {
        let round = Round(frame.round);
        let mut time = self.after_cuts(round, clock);
        if self.loss.is_some() {
            let blocking = self.faults.iter().filter(|(fault, _)| blocks(fault, round, clock));
            time = blocking.filter_map(|(fault, _)| fault.until_ns).fold(time, u64::max);
        }
        let mut attempts = 0_u64;
        if frame.qubits > 0 {
            (time, attempts) = self.teleport(frame, clock, time);
            time = self.after_limits(FaultKind::QubitRate, frame, clock, time);
        }
        let (mut attempt, mut burst) = (0, 0);
        loop {
            time = self.after_limits(FaultKind::Bandwidth, frame, clock, time);
            if burst == 0 {
                let lasting = self.active(round, clock).filter(|fault| fault.spans(clock, time));
                burst = lasting.map(|fault| losses(fault, round, attempt)).max().unwrap_or(0);
            }
            match self.loss {
                Some(wait) if burst > 0 && attempt < MAX_ATTEMPTS => {
                    time = time.saturating_add(wait)
                }
                _ => break,
            }
            (attempt, burst) = (attempt + 1, burst - 1);
        }
        let delays = self
            .active(round, clock)
            .map(|fault| nanoseconds(self.delay_ms(fault, round, attempt)));
        let flight = delays.fold(self.length, u64::saturating_add);
        let is_teleported = attempts > 0;
        Passage {
            arrival: time.saturating_add(flight),
            flight: if is_teleported { 0 } else { flight },
            attempts,
        }
    }

    fn active(&self, round: Round, clock: u64) -> impl Iterator<Item = &Fault> {
        self.faults.iter().map(|(fault, _)| fault).filter(move |fault| fault.acts_on(round, clock))
    }

    fn delay_ms(&self, fault: &Fault, round: Round, attempt: u64) -> f64 {
        match fault.kind() {
            FaultKind::Delay => {
                let jitter = fault.jitter_ms * (2.0 * draw(fault, round, attempt) - 1.0);
                let sample = self.samples.draw(fault, || draw(fault, round, !attempt));
                fault.ms.unwrap_or(0.0) + jitter + sample
            }
            FaultKind::Reorder if draw(fault, round, attempt) < fault.probability => REORDER_MS,
            _ => 0.0,
        }
    }

    /// Returns when the cuts let this round's frame leave. A cut without an end adds no emulated
    /// time: it lasts until someone heals it, which is not a property of the network.
    fn after_cuts(&mut self, round: Round, clock: u64) -> u64 {
        let cuts = self.faults.iter_mut().filter(|(fault, _)| fault.kind() == FaultKind::Cut);
        cuts.fold(clock, |time, (fault, until)| {
            if fault.acts_on(round, clock) {
                let length = nanoseconds(fault.cut_ms(clock).unwrap_or(0.0));
                until.get_or_insert(clock.saturating_add(length));
            }
            time.max(until.unwrap_or(0))
        })
    }

    /// Teleports the qubits of a frame that left at `clock` and is ready at `time`. Returns when they
    /// have crossed, and how many attempts that took.
    fn teleport(&mut self, frame: &Frame, clock: u64, time: u64) -> (u64, u64) {
        let round = Round(frame.round);
        let teleports =
            |fault: &Fault| fault.kind() == FaultKind::Teleport && fault.acts_on(round, clock);
        let Some((fault, busy)) = self.faults.iter_mut().find(|(fault, _)| teleports(fault)) else {
            return (time, 0);
        };
        let chain = fault.repeaters.unwrap_or_default();
        let each = (0..frame.qubits)
            .map(|place| repeaters::attempts(&chain, draw(fault, round, place.into())));
        let attempts = each.fold(0, u64::saturating_add);
        let start = time.max(busy.unwrap_or(0));
        (
            *busy.insert(start.saturating_add(nanoseconds(attempts as f64 * chain.attempt_ms))),
            attempts,
        )
    }

    /// Returns when the limits of this kind have sent a frame that left at `clock` and is ready at
    /// `time`. They share one queue, and the lowest limit that acts on the frame sets its rate.
    fn after_limits(&mut self, kind: FaultKind, frame: &Frame, clock: u64, time: u64) -> u64 {
        let is_limit = |fault: &Fault| fault.kind == kind as i32;
        let acting = self.faults.iter().map(|(fault, _)| fault);
        let acting =
            acting.filter(|fault| is_limit(fault) && fault.acts_on(Round(frame.round), clock));
        let Some(&limit) = lowest_limit(acting) else { return time };
        let queued = self.faults.iter().filter(|(fault, _)| is_limit(fault));
        let start = queued.filter_map(|&(_, busy)| busy).fold(time, u64::max);
        let end = start.saturating_add(nanoseconds(sending_ms(&limit, frame)));
        // The time is kept with the limit that caused it, so that healing that limit frees the queue.
        if let Some((_, busy)) = self.faults.iter_mut().find(|(fault, _)| fault.id == limit.id) {
            *busy = Some(end);
        }
        end
    }
}

/// How many consecutive attempts this fault loses, starting with this one. A loss with probability
/// 1 is not counted, because it ends only by healing.
fn losses(fault: &Fault, round: Round, attempt: u64) -> u32 {
    match fault.kind() {
        FaultKind::Drop | FaultKind::Corrupt | FaultKind::Reset
            if fault.probability < 1.0
                && draw(fault, round, attempt) < burst_probability(fault) =>
        {
            fault.burst.max(1)
        }
        _ => 0,
    }
}

/// Returns a uniform number below 1. The fault's seed is specific to the link and the direction.
/// The mixing function is SplitMix64's. It must never change, because a stored seed must reproduce
/// its run.
fn draw(fault: &Fault, round: Round, attempt: u64) -> f64 {
    let mix = |state: u64, key: u64| {
        let z = state.wrapping_add(key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    (mix(mix(fault.seed, round.0), attempt) >> 11) as f64 / (1_u64 << 53) as f64
}
