//! Which program each seat runs in a branch.

use qle_party::{Digest, Replica};
use qle_proto::{Seat, wire};
use qle_scenario::{Scenario, Traitor, assignment};

use super::automaton::{Automaton, NodeId, Role};
use super::choices::Chooser;
use crate::Setup;

/// The seat of each of the scenario's traitors, in their order.
pub(super) type TraitorSeats = Vec<Seat>;

/// Each seat's assignment.
pub(super) struct Cast(Vec<wire::PartyAssignment>);

impl Cast {
    pub fn new(scenario: &Scenario) -> Self {
        Self(
            scenario
                .topology
                .seats()
                .map(|seat| assignment::party(scenario, seat, false))
                .collect(),
        )
    }

    /// Creates an automaton that starts any role with the programs of `setup`.
    pub fn automaton<'a>(&'a self, setup: &Setup<'a>) -> Automaton<'a> {
        let (honest, traitors) = (setup.algorithm, setup.traitors.clone());
        let start = move |role @ (seat, traitor): Role| {
            let assignment = wire::PartyAssignment {
                is_traitor: traitor.is_some(),
                ..self.0[seat.index()].clone()
            };
            Replica::start(
                &assignment,
                traitor.map_or(honest, |index| traitors[index]),
                self.kind(role),
            )
        };
        Automaton::new(self.0.len(), Box::new(start))
    }

    /// The node at which each seat starts.
    pub fn roots(&self, traitors: &[Seat], automaton: &mut Automaton) -> Vec<NodeId> {
        let root = |seat| {
            let role = (seat, traitors.iter().position(|&own| own == seat));
            automaton.root(role, self.kind(role))
        };
        (0..self.0.len()).map(Seat::from_index).map(root).collect()
    }

    fn kind(&self, (seat, traitor): Role) -> Digest {
        Replica::kind(&self.0[seat.index()], traitor)
    }
}

/// Decides on the seats of the traitors that are random.
pub(super) fn draw_traitors(scenario: &Scenario, chooser: &mut Chooser) -> TraitorSeats {
    let is_named = |seat| scenario.traitors.iter().any(|own| own.seat == seat && !own.is_drawn);
    let mut free = Vec::from_iter(scenario.topology.seats().filter(|&seat| !is_named(seat)));
    let seat = |traitor: &Traitor| {
        if traitor.is_drawn { free.remove(chooser.pick(free.len())) } else { traitor.seat }
    };
    scenario.traitors.iter().map(seat).collect()
}

/// The scenario's traitors, in these seats.
pub(super) fn seated(scenario: &Scenario, seats: &[Seat]) -> Vec<Traitor> {
    let moved = |(traitor, &seat): (&Traitor, _)| Traitor { seat, ..traitor.clone() };
    scenario.traitors.iter().zip(seats).map(moved).collect()
}
