//! Checks the parties' results against the true values, which the coordinator knows. Only a fault
//! can make a result wrong, and a wrong result must not pass as a success.

use std::collections::BTreeSet;

use qle_proto::{Port, Seat, wire};
use qle_scenario::Scenario;

use crate::observation::Observation;

/// Checks every party's output. The error holds the seat of the first party with a wrong result,
/// and names that result.
pub(crate) fn check(scenario: &Scenario, seen: &Observation) -> Result<(), (Seat, &'static str)> {
    let topology = &scenario.topology;
    let census = scenario.algorithm.census;
    let n = topology.parties() as u32;
    let ones: u32 = scenario.inputs.iter().map(|&bit| u32::from(bit)).sum();
    let outputs = || topology.seats().filter_map(|seat| Some((seat, seen.output(seat)?)));

    let mut taken = BTreeSet::new();
    for (seat, output) in outputs() {
        // A later election counts the component as it was at its start.
        let is_possible = |learned| {
            learned == n
                || (scenario.survives_crashes()
                    && (survivors_around(scenario, seen, seat)..n).contains(&learned))
        };
        if output.parties.map_or(census, |learned| !is_possible(learned)) {
            return Err((seat, "number of parties"));
        } else if output.ones.is_some_and(|learned| learned != ones) {
            return Err((seat, "count of the inputs"));
        } else if census && !output.name.is_some_and(|name| name < n && taken.insert(name)) {
            return Err((seat, "name"));
        }
    }
    if !census {
        return Ok(());
    }

    let names: Vec<u32> = outputs().filter_map(|(_, output)| output.name).collect();
    for (seat, output) in outputs() {
        // Names grow away from the leader, so parents with smaller names make a tree.
        let parent =
            output.parent_port.and_then(|port| topology.in_ports(seat).get(Port(port).index()));
        if output.leader == Some(true) {
            output
                .map
                .as_ref()
                .filter(|map| is_true_map(scenario, &names, map))
                .ok_or((seat, "map"))?;
        } else if parent.is_none_or(|wire| names[wire.peer.seat.index()] >= names[seat.index()]) {
            return Err((seat, "parent"));
        }
    }
    Ok(())
}

/// How many surviving parties can be reached from this seat, itself included.
fn survivors_around(scenario: &Scenario, seen: &Observation, seat: Seat) -> u32 {
    let mut found = BTreeSet::from([seat]);
    let mut frontier = vec![seat];
    while let Some(seat) = frontier.pop() {
        let peers = scenario.topology.out_ports(seat).iter().map(|wire| wire.peer.seat);
        frontier.extend(peers.filter(|&peer| seen.output(peer).is_some() && found.insert(peer)));
    }
    found.len() as u32
}

fn is_true_map(scenario: &Scenario, names: &[u32], map: &wire::NetworkMap) -> bool {
    let topology = &scenario.topology;
    let in_order = |a, b| if topology.directed() || a < b { (a, b) } else { (b, a) };
    let named = |end: qle_proto::End| (names[end.seat.index()], end.port.0);
    let real: BTreeSet<_> =
        topology.links().iter().map(|link| in_order(named(link.from), named(link.to))).collect();
    let mapped =
        map.links.iter().map(|link| in_order((link.from, link.from_port), (link.to, link.to_port)));
    map.links.len() == real.len()
        && mapped.collect::<BTreeSet<_>>() == real
        && scenario
            .inputs
            .iter()
            .zip(names)
            .all(|(input, &name)| map.inputs.get(name as usize) == Some(input))
}
