//! The emulated clocks of one branch, on a network where time passes.

use std::hash::{Hash, Hasher};

use qle_party::{Arrival, Clock, FrameBody, Passage, Timetable, Timing};
use qle_proto::ops::Op;
use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Port, Round, Seat};
use qle_scenario::{InputError, RunError, Scenario, assignment};

/// The clocks of all parties and links. Times are in nanoseconds.
#[derive(Clone)]
pub(super) struct Clocks {
    /// Each party's clock, by seat.
    parties: Vec<Clock>,
    /// Each link's timetable and the passage of its last frame, by seat and out-port.
    links: Vec<Vec<(Timetable, Passage)>>,
    /// Whether the oracle needs to know how long each qubit was in the fibre.
    reports_flight: bool,
}

impl Clocks {
    /// Whether the scenario needs clocks, which it does if a frame can take time.
    pub fn are_needed(scenario: &Scenario) -> bool {
        scenario.link_km.iter().flatten().any(|&km| km > 0.0)
            || scenario.faults.iter().any(|fault| fault.is_certain())
    }

    /// Creates clocks that are all at 0. The random wait of a link that teleports is left out.
    pub fn new(scenario: &Scenario) -> Self {
        let link = |mut link: wire::LinkAssignment| {
            link.faults.retain(|fault| fault.kind() != FaultKind::Teleport);
            let mut timetable = Timetable::default();
            timetable.rearm(&link, scenario.recovery);
            (timetable, Passage::default())
        };
        let links = scenario.topology.seats().map(|seat| {
            let links = assignment::party(scenario, seat, false).links.into_iter();
            links.take(scenario.topology.out_ports(seat).len()).map(link).collect()
        });
        Self {
            parties: vec![Clock::default(); scenario.topology.parties()],
            links: links.collect(),
            reports_flight: scenario.faults.iter().any(|fault| fault.wire.memory_only),
        }
    }

    pub fn time(&self, seat: Seat) -> u64 {
        self.parties[seat.index()].time()
    }

    pub fn send(
        &mut self,
        scenario: &Scenario,
        from: End,
        body: &FrameBody,
        round: Round,
    ) -> Result<(), RunError> {
        let now = self.time(from.seat);
        let (timetable, passage) = &mut self.links[from.seat.index()][from.port.index()];
        *passage = timetable.passage(&body.frame(round), now);
        let is_late = u128::from(passage.arrival - now) > scenario.timeout.as_nanos();
        if !(is_late && scenario.timeout_is_strict) || body.halt.is_some() {
            return Ok(());
        }
        let cause = format!(
            "a frame of {} takes {} s in round {round}, so a run may stall, which verify cannot follow",
            scenario.topology.describe(from.seat),
            (passage.arrival - now) as f64 / 1e9,
        );
        Err(InputError::new(cause).advise("a longer --timeout, or none").into())
    }

    /// Ends a party's round. `bodies` holds each frame body that the party received, with the
    /// out-port that sent it. `inform` is called with each operation that the oracle needs.
    pub fn end_round<'a>(
        &mut self,
        seat: Seat,
        bodies: impl Iterator<Item = (End, &'a FrameBody)> + Clone,
        keeps: bool,
        mut inform: impl FnMut(Op),
    ) {
        let passage = |from: End| self.links[from.seat.index()][from.port.index()].1;
        let arrival = |(from, body): (End, &FrameBody)| Arrival {
            time: passage(from).arrival,
            is_empty: body.qubits == 0 && body.payload.is_empty(),
        };
        let clock = &mut self.parties[seat.index()];
        clock.end_round(bodies.clone().map(arrival), keeps);
        inform(Op::Clock(clock.time()));
        for (index, (from, body)) in bodies.enumerate() {
            if self.reports_flight && body.qubits > 0 {
                inform(Op::Flight(Port::from_index(index), passage(from).flight));
            }
        }
    }

    /// Applies a party's waits and clock reads. Returns the party's operations, with an update of
    /// its clock inserted after each wait or read.
    pub fn interleave(&mut self, seat: Seat, ops: &[Op], timings: &[(usize, Timing)]) -> Vec<Op> {
        let clock = &mut self.parties[seat.index()];
        let (mut all, mut done) = (Vec::new(), 0);
        for &(place, timing) in timings {
            all.extend_from_slice(&ops[done..place]);
            done = place;
            clock.apply(timing);
            all.push(Op::Clock(clock.time()));
        }
        all.extend_from_slice(&ops[done..]);
        all
    }

    pub fn bytes(&self) -> usize {
        let link = |(timetable, _): &(Timetable, Passage)| 96 + 256 * timetable.queues().count();
        let links = self.links.iter().flatten().map(link);
        links.chain(self.parties.iter().map(|clock| 24 + clock.bytes())).sum()
    }
}

impl Hash for Clocks {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.parties.hash(hasher);
        for (timetable, passage) in self.links.iter().flatten() {
            passage.arrival.hash(hasher);
            timetable.queues().for_each(|busy| busy.hash(hasher));
        }
    }
}
