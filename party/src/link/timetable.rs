//! When each frame arrives on the emulated clock. This is a model beside the real link: it depends
//! on the scenario and the seed alone, and not on when packets happen to be sent.

use qle_proto::streams::uniform;
use qle_proto::wire::{self, Fault, FaultKind, Frame, Packet, PostKind};
use qle_proto::{Port, Round};

use super::samples::pick;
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

/// Lets a fault lose a frame that leaves at `clock`, or erase its qubits. `is_lost` decides on each
/// loss that the fault can cause: that of the qubit at a place, or that of the whole frame.
pub fn damage(
    fault: &Fault,
    frame: &mut Frame,
    clock: u64,
    mut is_lost: impl FnMut(Option<u32>) -> bool,
) {
    if frame.halted || frame.lost || !fault.acts_on(Round(frame.round), clock) {
        return;
    }
    if fault.kind() == FaultKind::Omit && is_lost(None) {
        (frame.lost, frame.qubits, frame.payload, frame.erased) = (true, 0, Vec::new(), Vec::new());
    }
    for place in (0..frame.qubits).filter(|&place| fault.can_erase(place)) {
        if let Err(index) = frame.erased.binary_search(&place)
            && is_lost(Some(place))
        {
            frame.erased.insert(index, place);
        }
    }
}

/// Returns the link as a program under the message clock has it. Such a link carries frames only in
/// some rounds. So a cut begins with the first frame from its round on, and each end makes its own.
pub(super) fn for_programs(link: &wire::LinkAssignment) -> wire::LinkAssignment {
    let mut link = link.clone();
    for cut in link.faults.iter_mut().filter(|fault| fault.kind() == FaultKind::Cut) {
        (cut.whole_link, cut.last_round) = (false, u64::MAX);
    }
    link
}

/// The timing of one frame's trip along the link. Times are in nanoseconds.
#[derive(Clone, Copy, Default, Hash)]
pub struct Passage {
    pub arrival: u64,
    /// How long the frame's qubits are in the fibre. Teleported qubits spend no time there.
    pub flight: u64,
    /// How many attempts the pairs for its qubits have taken.
    pub attempts: u64,
    /// If the qubits are teleported: when the last attempt begins, and when it ends.
    pub last_attempt: Option<[u64; 2]>,
}

impl Passage {
    /// Describes a frame to the scheduler, once it has had its [`damage`]. A frame that was sent empty
    /// needs no description.
    pub fn post(&self, port: Port, frame: &Frame, held_by: Vec<u32>) -> wire::Post {
        let kind = match frame {
            Frame { halted: true, crashed: true, .. } => PostKind::Crashed,
            Frame { halted: true, finished: true, .. } => PostKind::Finished,
            Frame { halted: true, .. } => PostKind::Failed,
            Frame { lost: true, .. } => PostKind::Lost,
            _ => PostKind::Message,
        };
        wire::Post { port: port.0, kind: kind.into(), arrival_ns: self.arrival, held_by }
    }
}

type Sampler<'a> = dyn FnMut(&Fault, &[f64], f64) -> f64 + 'a;

/// One direction of a link. Times are in nanoseconds.
#[derive(Clone, Default)]
pub struct Timetable {
    /// Each fault, with the time until which its queue is busy or its cut lasts.
    faults: Vec<(Fault, Option<u64>)>,
    /// The faults that [move](Fault::moves), each with the index of its present form in `faults`.
    moving: Vec<(usize, Fault)>,
    /// On a link that carries frames only in some rounds: when the last frame left, and how many
    /// left then.
    instant: Option<(u64, u64)>,
    /// What the present frame's random numbers depend on, besides a fault's seed.
    key: u64,
    /// If they are listed: the id of each fault that has delayed the last frame, and by how much.
    pub(super) delays: Option<Vec<(u32, u64)>>,
    pub(super) samples: Samples,
    length: u64,
    /// The time that each lost attempt costs, or `None` if nothing is resent.
    loss: Option<u64>,
}

impl Timetable {
    /// Creates the timetable of a link. `is_sparse` says that it carries frames only in some rounds.
    pub fn new(
        link: &wire::LinkAssignment,
        samples: &[wire::Samples],
        recovery: bool,
        is_sparse: bool,
    ) -> Self {
        let mut timetable = Self { samples: Samples::new(samples), ..Self::default() };
        if !is_sparse {
            timetable.rearm(link, recovery);
            return timetable;
        }
        timetable.instant = Some((0, 0));
        timetable.rearm(&for_programs(link), recovery);
        for (fault, until) in &mut timetable.faults {
            *until = opening_cut(fault);
        }
        timetable
    }

    /// Prepares for a frame that leaves at `clock`. Returns whether any fault moves. `separates` says
    /// whether the link crosses the split of a fault's repeat.
    #[inline]
    pub fn aim(
        &mut self,
        frame: &Frame,
        clock: u64,
        mut separates: impl FnMut(&Fault, u64) -> bool,
    ) -> bool {
        // The rounds of such a link depend on all other parties. Its times do so far less, so a fault
        // that is removed elsewhere leaves this link's luck alone.
        self.key = self.instant.as_mut().map_or(frame.round, |(time, count)| {
            *count = if std::mem::replace(time, clock) == clock { *count + 1 } else { 1 };
            clock.rotate_left(24).wrapping_add(*count)
        });
        let (round, nth) = (Round(frame.round), frame.nth());
        // A fault that has found its frame stays with that frame's resends.
        for (index, moving) in
            self.moving.iter().filter(|(_, fault)| fault.nth.is_none_or(|own| own >= nth))
        {
            let (fault, until) = &mut self.faults[*index];
            *fault = moving.aimed((round, nth), clock, |repeat| separates(moving, repeat));
            if fault.kind() == FaultKind::Cut && *until <= Some(fault.from_ns) {
                *until = opening_cut(fault).filter(|_| self.instant.is_some());
            }
        }
        !self.moving.is_empty()
    }

    /// The faults as they are for the last frame, in the order of the assignment.
    pub fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.faults.iter().map(|(fault, _)| fault)
    }

    /// A run's answer to the question of [`damage`], from the fault's seed.
    pub(super) fn loss_occurs(&self, fault: &Fault, place: Option<u32>) -> bool {
        uniform(fault.seed, self.key, place.unwrap_or(0).into()) < fault.probability
    }

    /// The ids of the faults that hold a frame of this round until they are healed.
    pub fn holders(&self, round: Round, clock: u64) -> Vec<u32> {
        self.active(round, clock)
            .filter(|fault| fault.is_permanent())
            .map(|fault| fault.id)
            .collect()
    }

    pub fn rearm(&mut self, assignment: &wire::LinkAssignment, recovery: bool) {
        let entry = |fault: &Fault| {
            let kept = self.faults.iter().find(|(known, _)| known.id == fault.id).copied();
            kept.unwrap_or((if fault.moves() { fault.disarmed() } else { *fault }, None))
        };
        self.faults = assignment.faults.iter().map(entry).collect();
        self.moving = assignment
            .faults
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, fault)| fault.moves())
            .collect();
        self.length = nanoseconds(assignment.length_ms);
        self.loss = recovery.then(|| nanoseconds(assignment.loss_ms));
    }

    /// The time until which each queue is busy. This is the timetable's only changing state.
    pub fn queues(&self) -> impl Iterator<Item = Option<u64>> {
        self.faults.iter().map(|&(_, until)| until)
    }

    /// Computes the passage of a frame that leaves at `clock`. Frames must be given in order, each
    /// once, and after [`aim`](Self::aim).
    #[inline]
    pub(super) fn passage(&mut self, frame: &Frame, clock: u64) -> Passage {
        self.passage_with(frame, clock, &mut |_, values, uniform| pick(values, uniform))
    }

    /// Like `passage`, but `sample` picks each delay that a fault draws from a list of values. It also
    /// gets the uniform number that the seed gives.
    #[inline]
    pub fn passage_with(&mut self, frame: &Frame, clock: u64, sample: &mut Sampler) -> Passage {
        if self.faults.is_empty() {
            return Passage {
                arrival: clock.saturating_add(self.length),
                flight: self.length,
                ..Passage::default()
            };
        }
        self.passage_under_faults(frame, clock, sample)
    }

    fn passage_under_faults(&mut self, frame: &Frame, clock: u64, sample: &mut Sampler) -> Passage {
        let round = Round(frame.round);
        let mut time = self.after_cuts(round, clock);
        if self.loss.is_some() {
            let blocking = self.faults.iter().filter(|(fault, _)| blocks(fault, round, clock));
            time = blocking.filter_map(|(fault, _)| fault.until_ns).fold(time, u64::max);
        }
        let (mut attempts, mut last_attempt) = (0, None);
        if frame.qubits > 0 {
            if let Some((count, span @ [_, end])) = self.teleport(frame, clock, time) {
                (time, attempts, last_attempt) = (end, count, Some(span));
            }
            time = self.after_limits(FaultKind::QubitRate, frame, clock, time);
        }
        let (mut attempt, mut burst, mut culprit) = (0, 0, 0);
        let mut delays = self.delays.take();
        loop {
            time = self.after_limits(FaultKind::Bandwidth, frame, clock, time);
            if burst == 0 {
                let lasting = self.active(round, clock).filter(|fault| fault.spans(clock, time));
                let each = lasting.map(|fault| (losses(fault, self.key, attempt), fault.id));
                (burst, culprit) = each.max().unwrap_or_default();
            }
            match self.loss {
                Some(wait) if burst > 0 && attempt < MAX_ATTEMPTS => {
                    delays.iter_mut().for_each(|all| all.push((culprit, wait)));
                    time = time.saturating_add(wait)
                }
                _ => break,
            }
            (attempt, burst) = (attempt + 1, burst - 1);
        }
        let mut flight = self.length;
        for fault in self.active(round, clock) {
            let delay = nanoseconds(self.delay_ms(fault, attempt, sample));
            flight = flight.saturating_add(delay);
            if let Some(all) = delays.as_mut().filter(|_| delay > 0) {
                all.push((fault.id, delay));
            }
        }
        self.delays = delays;
        let is_teleported = attempts > 0;
        Passage {
            arrival: time.saturating_add(flight),
            flight: if is_teleported { 0 } else { flight },
            attempts,
            last_attempt,
        }
    }

    fn active(&self, round: Round, clock: u64) -> impl Iterator<Item = &Fault> {
        self.faults.iter().map(|(fault, _)| fault).filter(move |fault| fault.acts_on(round, clock))
    }

    fn delay_ms(&self, fault: &Fault, attempt: u64, sample: &mut Sampler) -> f64 {
        let draw = |attempt| uniform(fault.seed, self.key, attempt);
        match fault.kind() {
            FaultKind::Delay => {
                let jitter = fault.jitter_ms * (2.0 * draw(attempt) - 1.0);
                let sample = self
                    .samples
                    .of(fault)
                    .map_or(0.0, |values| sample(fault, values, draw(!attempt)));
                fault.ms.unwrap_or(0.0) + jitter + sample
            }
            FaultKind::Reorder if draw(attempt) < fault.probability => REORDER_MS,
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

    /// Teleports the qubits of a frame that left at `clock` and is ready at `time`. Returns how many
    /// attempts that takes, and when the last one begins and ends.
    fn teleport(&mut self, frame: &Frame, clock: u64, time: u64) -> Option<(u64, [u64; 2])> {
        let round = Round(frame.round);
        let teleports =
            |fault: &Fault| fault.kind() == FaultKind::Teleport && fault.acts_on(round, clock);
        let (fault, busy) = self.faults.iter_mut().find(|(fault, _)| teleports(fault))?;
        let chain = fault.repeaters.unwrap_or_default();
        let each = (0..frame.qubits)
            .map(|place| repeaters::attempts(&chain, uniform(fault.seed, self.key, place.into())));
        let attempts = each.fold(0, u64::saturating_add);
        let start = time.max(busy.unwrap_or(0));
        let after =
            |attempts: u64| start.saturating_add(nanoseconds(attempts as f64 * chain.attempt_ms));
        Some((attempts, [after(attempts - 1), *busy.insert(after(attempts))]))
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
fn losses(fault: &Fault, key: u64, attempt: u64) -> u32 {
    match fault.kind() {
        FaultKind::Drop | FaultKind::Corrupt | FaultKind::Reset
            if fault.probability < 1.0
                && uniform(fault.seed, key, attempt) < burst_probability(fault) =>
        {
            fault.burst.max(1)
        }
        _ => 0,
    }
}

/// On a link that carries frames only in some rounds, a cut from the start of the run does not wait
/// for a first frame to begin. Returns when such a cut ends.
fn opening_cut(fault: &Fault) -> Option<u64> {
    let is_opening = fault.kind() == FaultKind::Cut && fault.acts_on(Round(1), 0);
    fault.cut_ms(0).filter(|_| is_opening).map(nanoseconds)
}
