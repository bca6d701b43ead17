//! Gives the members their assignments, with the addresses, secrets and relay tickets by which
//! they find and admit each other.

use std::net::SocketAddr;

use qle_proto::wire::{self, order};
use qle_scenario::{Scenario, assignment};
use qle_transport::secret::draw_secret;

use super::Reach;
use super::members::{Entry, Members};

/// What the two ends of a link share. The end that connects first has the first ticket.
struct LinkSecrets {
    secret: String,
    /// The secret for connecting in the opposite direction. Empty if only one end may connect.
    return_secret: String,
    tickets: [String; 2],
}

/// Sends each member its assignment. Every place must already be taken.
pub(super) fn assign(
    scenario: &Scenario,
    members: &Members,
    reach: Reach<'_>,
    observed: bool,
    steered: bool,
) {
    let (topology, parties) = (&scenario.topology, Vec::from_iter(members.parties()));
    let Some(oracle) = members.oracle() else { return };
    let mut for_oracle = assignment::oracle(scenario, observed);
    for_oracle.seats.iter_mut().for_each(|seat| seat.secret = draw_secret());
    let links = topology.links().iter();
    let links: Vec<_> = links
        .map(|link| link_secrets(reach, [link.from, link.to].map(|end| parties[end.seat.index()])))
        .collect();

    oracle.order(order::Kind::Oracle(for_oracle.clone()));
    for ((seat, party), at_oracle) in topology.seats().zip(&parties).zip(for_oracle.seats) {
        let mut own = assignment::party(scenario, seat, observed);
        for (link, wire) in own.links.iter_mut().zip(assignment::links(topology, seat)) {
            let LinkSecrets { secret, return_secret, tickets } = &links[wire.link];
            let may_connect = link.calls || !return_secret.is_empty();
            link.peer = may_connect.then(|| peer_for(party, parties[wire.peer.seat.index()]));
            link.secret.clone_from(secret);
            link.return_secret.clone_from(return_secret);
            link.relay_ticket.clone_from(&tickets[usize::from(!link.calls)]);
        }
        own.steered = steered;
        own.tells_time &= oracle.joiner.connects_back;
        own.tells_flight &= oracle.joiner.revision > 0;
        own.names_qubits &= oracle.joiner.revision > 0;
        own.oracle = Some(peer_for(party, oracle));
        own.oracle_secret = at_oracle.secret;
        if let Reach::Relay(relay) = reach
            && both_connect_back([party, oracle])
        {
            let orders = oracle.joiner.orders.clone();
            own.oracle_relay_ticket = relay.add_on_demand(move |ticket| {
                drop(orders.try_send(order::Kind::RelayTicket(ticket).into()))
            });
        }
        party.order(order::Kind::Party(own));
    }
}

/// Returns the addresses at which `client` reaches `server`. A party of the first release connects
/// only to the first address, which is loopback if `server` joined over loopback.
fn peer_for(client: &Entry, server: &Entry) -> wire::Peer {
    let mut peer = server.joiner.peer.clone();
    let is_loopback = peer.address.parse().is_ok_and(|first: SocketAddr| first.ip().is_loopback());
    if let Some(other) = peer.other_addresses.first()
        && is_loopback
        && client.is_remote()
        && !client.joiner.connects_back
    {
        peer.address.clone_from(other);
    }
    peer
}

fn link_secrets(reach: Reach<'_>, ends: [&Entry; 2]) -> LinkSecrets {
    let (return_secret, tickets) = match reach {
        Reach::EitherEnd if both_connect_back(ends) => (draw_secret(), Default::default()),
        Reach::Relay(relay) if both_connect_back(ends) => (draw_secret(), relay.add()),
        _ => Default::default(),
    };
    LinkSecrets { secret: draw_secret(), return_secret, tickets }
}

fn both_connect_back(ends: [&Entry; 2]) -> bool {
    ends.iter().all(|end| end.joiner.connects_back)
}
