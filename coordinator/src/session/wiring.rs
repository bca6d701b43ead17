//! Gives the members their assignments, with the addresses, secrets and relay tickets by which
//! they find and admit each other.

use qle_proto::wire::order;
use qle_scenario::{Scenario, assignment};
use qle_transport::secret::draw_secret;

use super::Reach;
use super::members::Members;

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
    for_oracle.steered = steered;
    for_oracle.seats.iter_mut().for_each(|seat| seat.secret = draw_secret());
    let links = Vec::from_iter(topology.links().iter().map(|_| link_secrets(reach)));

    oracle.order(order::Kind::Oracle(for_oracle.clone()));
    for ((seat, party), at_oracle) in topology.seats().zip(&parties).zip(for_oracle.seats) {
        let mut own = assignment::party(scenario, seat, observed);
        for (link, wire) in own.links.iter_mut().zip(assignment::links(topology, seat)) {
            let LinkSecrets { secret, return_secret, tickets } = &links[wire.link];
            let may_connect = link.calls || !return_secret.is_empty();
            link.peer = may_connect.then(|| parties[wire.peer.seat.index()].joiner.peer.clone());
            link.secret.clone_from(secret);
            link.return_secret.clone_from(return_secret);
            link.relay_ticket.clone_from(&tickets[usize::from(!link.calls)]);
        }
        own.steered = steered;
        own.oracle = Some(oracle.joiner.peer.clone());
        own.oracle_secret = at_oracle.secret;
        if let Reach::Relay(relay) = reach {
            let orders = oracle.joiner.orders.clone();
            own.oracle_relay_ticket = relay.add_on_demand(move |ticket| {
                drop(orders.try_send(order::Kind::RelayTicket(ticket).into()))
            });
        }
        party.order(order::Kind::Party(own));
    }
}

fn link_secrets(reach: Reach<'_>) -> LinkSecrets {
    let (return_secret, tickets) = match reach {
        Reach::Loopback => Default::default(),
        Reach::EitherEnd => (draw_secret(), Default::default()),
        Reach::Relay(relay) => (draw_secret(), relay.add()),
    };
    LinkSecrets { secret: draw_secret(), return_secret, tickets }
}
