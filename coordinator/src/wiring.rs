//! The addresses and secrets by which the members of a run find and admit each other.

use qle_proto::{Seat, wire};
use qle_scenario::{Scenario, assignment};
use qle_transport::secret::draw_secret;

/// The assignments of a run between processes, with a fresh secret for each seat and each link.
pub(crate) struct Wiring<'a> {
    scenario: &'a Scenario,
    pub oracle: wire::OracleAssignment,
    link_secrets: Vec<String>,
}

impl<'a> Wiring<'a> {
    pub fn new(scenario: &'a Scenario, observed: bool) -> Self {
        let mut oracle = assignment::oracle(scenario, observed);
        for seat in &mut oracle.seats {
            seat.secret = draw_secret();
        }
        let link_secrets = scenario.topology.links().iter().map(|_| draw_secret()).collect();
        Self { scenario, oracle, link_secrets }
    }

    /// `peers` holds where each seat listens.
    pub fn party(
        &self,
        seat: Seat,
        steered: bool,
        oracle_peer: &wire::Peer,
        peers: &[&wire::Peer],
    ) -> wire::PartyAssignment {
        let Self { scenario, oracle, link_secrets } = self;
        let mut party = assignment::party(scenario, seat, oracle.observed);
        for (link, wire) in party.links.iter_mut().zip(assignment::links(&scenario.topology, seat))
        {
            link.secret.clone_from(&link_secrets[wire.link]);
            link.peer = link.calls.then(|| peers[wire.peer.seat.index()].clone());
        }
        party.steered = steered;
        party.oracle = Some(oracle_peer.clone());
        party.oracle_secret.clone_from(&oracle.seats[seat.index()].secret);
        party
    }
}
