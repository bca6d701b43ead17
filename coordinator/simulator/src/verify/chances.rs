//! Tracks which faults have had the chance to act, in any branch.

use std::collections::BTreeSet;

use qle_proto::{Seat, wire};
use qle_scenario::{Scenario, assignment};

use super::automaton::Automaton;
use super::parties::Parties;

/// A fault on one direction of a link.
struct OnPort {
    seat: Seat,
    port: usize,
    fault: wire::Fault,
}

/// The faults on links that no frame has yet given a chance. The oracle tracks the noise on qubits,
/// and the search's random source the crashes.
pub(super) struct LinkChances {
    idle: Vec<OnPort>,
    taken: BTreeSet<u32>,
}

impl LinkChances {
    pub fn new(scenario: &Scenario) -> Self {
        let mut idle = Vec::new();
        for seat in scenario.topology.seats() {
            let links = assignment::party(scenario, seat, false).links.into_iter();
            for (port, link) in links.take(scenario.topology.out_ports(seat).len()).enumerate() {
                idle.extend(link.faults.into_iter().map(|fault| OnPort { seat, port, fault }));
            }
        }
        Self { idle, taken: BTreeSet::new() }
    }

    /// Looks at the frames that the parties send in their current round.
    pub fn observe(&mut self, parties: &Parties, automaton: &Automaton) {
        let round = parties.position.0;
        self.idle.retain(|&OnPort { seat, port, fault }| {
            let step = automaton.step(parties.seats[seat.index()].node);
            let clock = parties.clocks.as_ref().map_or(0, |clocks| clocks.time(seat));
            let frame = automaton.body(step.bodies[port]).frame(round);
            if fault.can_act_on(&frame, clock) {
                self.taken.insert(fault.id);
            }
            !self.taken.contains(&fault.id)
        });
    }

    pub fn includes(&self, id: u32) -> bool {
        self.taken.contains(&id)
    }
}
