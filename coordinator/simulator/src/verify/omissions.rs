//! Decides, within one branch, which frames are lost.

use qle_proto::wire::FaultKind;
use qle_proto::{End, Round, Seat};
use qle_quantum_oracle::{Chance, Source};
use qle_scenario::Scenario;
use qle_scenario::fault::Fault;

use super::automaton::Automaton;
use super::choices::Chooser;
use super::parties::{Parties, is_fatal};

pub(super) fn faults(scenario: &Scenario) -> impl Iterator<Item = &Fault> {
    scenario.faults.iter().filter(|fault| fault.kind() == FaultKind::Omit)
}

impl Parties {
    /// Decides which of the round's frames are lost, and returns the out-ports by which they left.
    pub fn decide_omissions(
        &self,
        scenario: &Scenario,
        outlives_neighbours: bool,
        automaton: &Automaton,
        chooser: &mut Chooser,
    ) -> Vec<End> {
        let letter = |from: End| {
            let sender = automaton.step(self.seats[from.seat.index()].node);
            automaton.letter(sender.letters[from.port.index()])
        };
        let mut lost = Vec::new();
        for (seat, node) in scenario.topology.seats().zip(self.nodes()) {
            let senders = || scenario.topology.in_ports(seat).iter().map(|wire| wire.peer);
            let fails = senders().any(|from| is_fatal(letter(from), outlives_neighbours));
            if fails || automaton.step(node).then.ending().is_some() {
                continue;
            }
            for from in senders().filter(|&from| letter(from).farewell.is_none()) {
                let clock =
                    self.clocks.as_ref().map_or(0, |clocks| clocks.times[from.seat.index()]);
                if is_lost(scenario, (from, seat), (self.position.0, clock), chooser) {
                    lost.push(from);
                }
            }
        }
        lost
    }
}

/// Whether the frame that leaves by this out-port, in this round and at this time, is lost. A loss
/// counts towards `--max-faults`.
fn is_lost(
    scenario: &Scenario,
    (from, to): (End, Seat),
    (round, clock): (Round, u64),
    chooser: &mut Chooser,
) -> bool {
    let mut acting = faults(scenario)
        .filter(|fault| fault.scope.covers(from.seat, to) && fault.wire.acts_on(round, clock));
    let source = Source::Noise { seed: 0 };
    let Some(fault) = acting.find(|fault| chooser.decide(source, fault.wire.probability)) else {
        return false;
    };
    chooser.struck(from.seat, Some(from.port), round);
    if fault.wire.probability < 1.0 {
        chooser.record(|| format!("omit:p=1,from={},to={to},round={round}", from.seat));
    }
    true
}
