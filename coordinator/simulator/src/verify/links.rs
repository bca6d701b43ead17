//! Sends frames across the links of one branch, with the code that a run uses. Where a run draws
//! from its seed, the search forks. Each loss counts towards `--max-faults`.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use qle_party::{FrameBody, Passage, Timetable, damage};
use qle_proto::wire::{self, FaultKind, Frame};
use qle_proto::{End, Round};
use qle_quantum_oracle::{RandomSource, Source};
use qle_scenario::{InputError, RunError, Scenario, assignment};

use super::choices::Chooser;

/// What is the same in every branch.
pub(super) struct Links<'a> {
    scenario: &'a Scenario,
    /// The faults of each link, by seat and out-port.
    faults: Vec<Vec<Vec<wire::Fault>>>,
    /// The ids of the faults that a frame has given the chance to act, in any branch.
    pub had_chance: BTreeSet<u32>,
    /// Whether sending a frame can fork a branch.
    pub are_random: bool,
    /// The payload of an earlier frame, whose memory the next one reuses.
    buffer: Vec<u8>,
}

/// The state of one direction of a link.
#[derive(Clone)]
struct Way {
    timetable: Timetable,
    /// When the sender's halt frame arrives, once it has been sent.
    halt_arrival: u64,
    /// Whether a fault holds a frame for ever.
    is_held: bool,
    /// How many frames have been sent, if a fault counts them and some rounds have none.
    frames: Option<u64>,
}

/// The state of every link on a network where time passes, by seat and out-port.
#[derive(Clone)]
pub(super) struct Ways(Vec<Vec<Way>>);

/// A frame that is about to leave.
pub(super) struct Departure {
    pub from: End,
    pub round: Round,
    pub clock: u64,
    /// Whether the receiver can still read the frame. Otherwise its fate forks nothing.
    pub matters: bool,
}

/// A frame's trip.
pub(super) struct Trip {
    /// The frame that arrives, if a fault has changed it.
    pub damaged: Option<FrameBody>,
    pub passage: Passage,
    pub post: wire::Post,
}

impl<'a> Links<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let faults = |mut link: wire::LinkAssignment| {
            // A frame that is lost has no qubits to erase, so deciding that first forks less.
            link.faults.sort_by_key(|fault| fault.kind() != FaultKind::Omit);
            link.faults
        };
        let is_random = |fault: &qle_scenario::fault::Fault| {
            matches!(fault.kind(), FaultKind::Omit | FaultKind::Erase)
                || fault.samples.is_some()
                || fault.wire.split.is_some()
        };
        Self {
            scenario,
            faults: by_out_port(scenario, |link, _| faults(link)),
            had_chance: BTreeSet::new(),
            buffer: Vec::new(),
            are_random: scenario.faults.iter().any(is_random),
        }
    }

    pub fn has_faults(&self, from: End) -> bool {
        !self.faults[from.seat.index()][from.port.index()].is_empty()
    }

    #[inline]
    pub fn send(
        &mut self,
        ways: Option<&mut Ways>,
        departure: &Departure,
        body: &FrameBody,
        chooser: &mut Chooser,
    ) -> Result<Trip, RunError> {
        let &Departure { from, round, clock, matters } = departure;
        let mut frame = body.frame_in(std::mem::take(&mut self.buffer), round);
        let mut way = ways.map(|ways| &mut ways.0[from.seat.index()][from.port.index()]);
        if let Some(sent) = way.as_mut().and_then(|way| way.frames.as_mut()) {
            *sent += 1;
            frame.skipped = round.0.saturating_sub(*sent);
        }
        let faults = &self.faults[from.seat.index()][from.port.index()];
        let able = faults.iter().filter(|fault| fault.can_act_on(&frame, clock));
        self.had_chance.extend(able.map(|fault| fault.id));

        let (mut passage, mut held_by) =
            (Passage { arrival: clock, ..Passage::default() }, Vec::new());
        if let Some(way) = way {
            way.timetable.aim(&frame, clock, |fault, repeat| separates(fault, repeat, chooser));
            // An exchange waits for a lost frame too, so its delay matters.
            passage =
                way.timetable.passage_with(&frame, clock, &mut |fault, values, _| match matters {
                    true => departure.sample(self.scenario, fault, values, chooser),
                    false => 0.0,
                });
            held_by = way.timetable.holders(round, clock);
            way.is_held |= !held_by.is_empty();
            if frame.halted {
                way.halt_arrival = passage.arrival;
            }
            departure.check_duration(self.scenario, &frame, passage.arrival - clock)?;
        }
        let mut is_damaged = false;
        for fault in faults {
            let fault = match fault.moves() {
                true => Cow::Owned(fault.aimed((round, frame.nth()), clock, |repeat| {
                    separates(fault, repeat, chooser)
                })),
                false => Cow::Borrowed(fault),
            };
            damage(&fault, &mut frame, clock, |place| {
                let is_lost = matters && departure.loses(self.scenario, &fault, place, chooser);
                is_damaged |= is_lost;
                is_lost
            });
        }
        let post = passage.post(from.port, &frame, held_by);
        if is_damaged {
            return Ok(Trip { damaged: Some(FrameBody::of(frame)), passage, post });
        }
        self.buffer = frame.payload;
        Ok(Trip { damaged: None, passage, post })
    }
}

impl Departure {
    /// Decides whether the fault erases the qubit at `place`, or else loses the whole frame.
    fn loses(
        &self,
        scenario: &Scenario,
        fault: &wire::Fault,
        place: Option<u32>,
        chooser: &mut Chooser,
    ) -> bool {
        if !chooser.decide(Source::Noise { seed: 0 }, fault.probability) {
            return false;
        }
        chooser.note_error(self.from.seat, Some(self.from.port), self.round);
        if scenario.faults[fault.id as usize].spec.is_decided_in_a_branch() {
            chooser.record(|| {
                let qubit = place.map_or(String::new(), |place| format!(",qubit={}", place + 1));
                format!("{}:p=1,{}{qubit}", fault.kind().name(), self.as_keys(scenario))
            });
        }
        true
    }

    /// Decides which of its `values` a delay takes.
    fn sample(
        &self,
        scenario: &Scenario,
        fault: &wire::Fault,
        values: &[f64],
        chooser: &mut Chooser,
    ) -> f64 {
        let mut left = values.len();
        let picked = distinct(values).into_iter().find(|&(_, count)| {
            let share = count as f64 / left as f64;
            left -= count;
            chooser.decide(Source::Draw(self.from.seat), share)
        });
        let ms = picked.map_or(0.0, |(ms, _)| ms);
        chooser.record(|| {
            format!("delay:ms={},{}", fault.ms.unwrap_or(0.0) + ms, self.as_keys(scenario))
        });
        ms
    }

    /// The keys that limit a fault to this frame.
    fn as_keys(&self, scenario: &Scenario) -> String {
        let End { seat, port } = self.from;
        let to = scenario.topology.out_ports(seat)[port.index()].peer.seat;
        let [from, to] = [seat, to].map(|seat| scenario.topology.seat_word(seat));
        format!("from={from},to={to},round={}", self.round)
    }

    fn check_duration(
        &self,
        scenario: &Scenario,
        frame: &Frame,
        nanoseconds: u64,
    ) -> Result<(), InputError> {
        if frame.halted
            || !scenario.timeout_is_strict
            || u128::from(nanoseconds) <= scenario.timeout.as_nanos()
        {
            return Ok(());
        }
        let cause = format!(
            "a frame of {} takes {} s in round {}, so a run may stall, which verify cannot follow",
            scenario.topology.describe(self.from.seat),
            nanoseconds as f64 / 1e9,
            self.round,
        );
        Err(InputError::new(cause).advise("a longer --timeout, or none"))
    }
}

impl Ways {
    /// Creates the links' first state, or returns `None` if no frame can take time or is counted. The random wait
    /// of a link that teleports is left out.
    pub fn new(scenario: &Scenario, is_scheduled: bool) -> Option<Self> {
        let takes_time = |fault: &qle_scenario::fault::Fault| {
            fault.is_certain()
                || fault.samples.is_some()
                || fault.kind() == FaultKind::Cut
                || (is_scheduled && counts_frames(&fault.wire))
        };
        let way = |mut link: wire::LinkAssignment, samples: &[wire::Samples]| {
            link.faults.retain(|fault| fault.kind() != FaultKind::Teleport);
            let timetable = Timetable::new(&link, samples, scenario.recovery, is_scheduled);
            let frames = (is_scheduled && link.faults.iter().any(counts_frames)).then_some(0);
            Way { timetable, halt_arrival: 0, is_held: false, frames }
        };
        (scenario.link_km.iter().flatten().any(|&km| km > 0.0)
            || scenario.faults.iter().any(takes_time))
        .then(|| Self(by_out_port(scenario, way)))
    }

    pub fn halt_arrival(&self, from: End) -> u64 {
        self.0[from.seat.index()][from.port.index()].halt_arrival
    }

    pub fn is_held(&self, from: End) -> bool {
        self.0[from.seat.index()][from.port.index()].is_held
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().flatten().map(|way| 96 + 384 * way.timetable.queues().count()).sum()
    }
}

impl Hash for Ways {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        for Way { timetable, halt_arrival, is_held, frames } in self.0.iter().flatten() {
            (halt_arrival, is_held, frames).hash(hasher);
            timetable.queues().for_each(|busy| busy.hash(hasher));
        }
    }
}

fn counts_frames(fault: &wire::Fault) -> bool {
    fault.nth.is_some() && !fault.kind().acts_on_qubits()
}

fn separates(fault: &wire::Fault, repeat: u64, chooser: &mut Chooser) -> bool {
    fault.split.is_some_and(|split| chooser.separates(fault, repeat, split.ends()))
}

/// The different values, in ascending order, each with how often it occurs.
pub(super) fn distinct(values: &[f64]) -> Vec<(f64, usize)> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect()
}

fn by_out_port<T>(
    scenario: &Scenario,
    make: impl Fn(wire::LinkAssignment, &[wire::Samples]) -> T,
) -> Vec<Vec<T>> {
    let of_seat = |seat| {
        let wire::PartyAssignment { links, samples, .. } = assignment::party(scenario, seat, false);
        let outward = links.into_iter().take(scenario.topology.out_ports(seat).len());
        outward.map(|link| make(link, &samples)).collect()
    };
    scenario.topology.seats().map(of_seat).collect()
}
