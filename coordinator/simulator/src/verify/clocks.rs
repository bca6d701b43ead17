//! The emulated clocks of one branch, on a network where time passes.

use std::hash::{Hash, Hasher};

use qle_party::{Letter, Timetable};
use qle_proto::{End, Round, Seat};
use qle_scenario::{InputError, RunError, Scenario, assignment};

/// Times are in nanoseconds.
#[derive(Clone)]
pub(super) struct Clocks {
    /// By seat.
    pub times: Vec<u64>,
    /// By seat and out-port: the link's timetable, and when its last frame arrives.
    links: Vec<Vec<(Timetable, u64)>>,
}

impl Clocks {
    /// `None` if every frame arrives at once.
    pub fn new(scenario: &Scenario) -> Option<Self> {
        let mut passes = false;
        let links = scenario.topology.seats().map(|seat| {
            let links = assignment::party(scenario, seat, false).links;
            let link = |link: &qle_proto::wire::LinkAssignment| {
                passes |= link.length_ms > 0.0 || !link.faults.is_empty();
                let mut timetable = Timetable::default();
                timetable.rearm(link, scenario.recovery);
                (timetable, 0)
            };
            links.iter().take(scenario.topology.out_ports(seat).len()).map(link).collect()
        });
        let links: Vec<_> = links.collect();
        passes.then(|| Self { times: vec![0; links.len()], links })
    }

    pub fn send(
        &mut self,
        scenario: &Scenario,
        from: End,
        letter: &Letter,
        round: Round,
    ) -> Result<(), RunError> {
        let now = self.times[from.seat.index()];
        let (timetable, arrival) = &mut self.links[from.seat.index()][from.port.index()];
        *arrival = timetable.arrival(&letter.frame(round), now);
        let is_late = u128::from(*arrival - now) > scenario.timeout.as_nanos();
        if !(is_late && scenario.timeout_is_strict) || letter.farewell.is_some() {
            return Ok(());
        }
        let cause = format!(
            "a frame of {} takes {} s in round {round}, so a run may stall, which verify cannot follow",
            scenario.topology.describe(from.seat),
            (*arrival - now) as f64 / 1e9,
        );
        Err(InputError::new(cause).advise("a longer --timeout, or none").into())
    }

    /// The party waits for the last frame that each of these ends has sent. Returns its time.
    pub fn wait(&mut self, seat: Seat, senders: impl Iterator<Item = End>) -> u64 {
        let arrivals = senders.map(|end| self.links[end.seat.index()][end.port.index()].1);
        let time = &mut self.times[seat.index()];
        *time = arrivals.fold(*time, u64::max);
        *time
    }

    pub fn bytes(&self) -> usize {
        let link = |(timetable, _): &(Timetable, u64)| 64 + 160 * timetable.queues().count();
        self.links.iter().flatten().map(link).sum::<usize>() + 48 * self.times.len()
    }
}

impl Hash for Clocks {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.times.hash(hasher);
        for (timetable, arrival) in self.links.iter().flatten() {
            arrival.hash(hasher);
            timetable.queues().for_each(|busy| busy.hash(hasher));
        }
    }
}
