//! Decides, within one branch, which frames are lost and which qubits are erased.
//!
//! Each loss counts towards `--max-faults`.

use qle_party::FrameBody;
use qle_proto::wire::FaultKind;
use qle_proto::{End, Round, Seat};
use qle_quantum_oracle::{RandomSource, Source};
use qle_scenario::Scenario;
use qle_scenario::fault::Fault;

use super::automaton::Automaton;
use super::choices::Chooser;
use super::parties::{Parties, is_fatal};

pub(super) fn faults(scenario: &Scenario) -> impl Iterator<Item = &Fault> {
    scenario
        .faults
        .iter()
        .filter(|fault| matches!(fault.kind(), FaultKind::Omit | FaultKind::Erase))
}

/// One frame's trip across a link.
struct Crossing {
    link: usize,
    from: End,
    to: Seat,
    round: Round,
    /// When the frame leaves, on the emulated clock.
    clock: u64,
}

impl Parties {
    /// Decides on the round's losses. Returns each out-port that has a loss, with the number of the
    /// frame body that arrives instead.
    pub fn decide_losses(
        &self,
        scenario: &Scenario,
        outlives_neighbours: bool,
        automaton: &mut Automaton,
        chooser: &mut Chooser,
    ) -> Vec<(End, u32)> {
        let body = |from: End| {
            let sender = automaton.step(self.seats[from.seat.index()].node);
            automaton.body(sender.bodies[from.port.index()])
        };
        let mut damaged = Vec::new();
        for (seat, node) in scenario.topology.seats().zip(self.nodes()) {
            let wires = scenario.topology.in_ports(seat);
            let fails = wires.iter().any(|wire| is_fatal(body(wire.peer), outlives_neighbours));
            if fails || automaton.step(node).next.ending().is_some() {
                continue;
            }
            for wire in wires.iter().filter(|wire| body(wire.peer).halt.is_none()) {
                let from = wire.peer;
                let clock = self.clocks.as_ref().map_or(0, |clocks| clocks.time(from.seat));
                let crossing =
                    Crossing { link: wire.link, from, to: seat, round: self.position.0, clock };
                damaged.extend(
                    crossing.damage(scenario, body(from), chooser).map(|body| (from, body)),
                );
            }
        }
        damaged.into_iter().map(|(from, body)| (from, automaton.number_body(body))).collect()
    }
}

impl Crossing {
    /// Returns the frame body that arrives after any losses, or `None` if it arrives intact.
    fn damage(
        &self,
        scenario: &Scenario,
        body: &FrameBody,
        chooser: &mut Chooser,
    ) -> Option<FrameBody> {
        if self.loses(scenario, None, chooser) {
            return Some(FrameBody::LOST);
        }
        let erased = (0..body.qubits).filter(|&place| self.loses(scenario, Some(place), chooser));
        let erased: Vec<_> = erased.collect();
        (!erased.is_empty()).then(|| FrameBody { erased, ..body.clone() })
    }

    /// Decides whether the qubit at `place` is erased. If `place` is `None`, decides whether the
    /// whole frame is lost.
    fn loses(&self, scenario: &Scenario, place: Option<u32>, chooser: &mut Chooser) -> bool {
        let Self { link, from, to, round, clock } = *self;
        for fault in faults(scenario).filter(|fault| fault.scope.covers(from.seat, to)) {
            let Some(wire) = fault.on(link).filter(|wire| wire.acts_on(round, clock)) else {
                continue;
            };
            let applies =
                place.map_or(wire.kind() == FaultKind::Omit, |place| wire.can_erase(place));
            if !(applies && chooser.decide(Source::Noise { seed: 0 }, wire.probability)) {
                continue;
            }
            chooser.note_error(from.seat, Some(from.port), round);
            if fault.spec.is_decided_in_a_branch() {
                chooser.record(|| {
                    let qubit =
                        place.map_or(String::new(), |place| format!(",qubit={}", place + 1));
                    let [from, to] = [from.seat, to].map(|seat| scenario.topology.seat_word(seat));
                    format!("{}:p=1,from={from},to={to},round={round}{qubit}", wire.kind().name())
                });
            }
            return true;
        }
        false
    }
}
