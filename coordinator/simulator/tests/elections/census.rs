use std::collections::BTreeSet;

use proptest::prelude::*;
use qle_proto::{Port, Seat};
use qle_report::Verdict;

use crate::harness::*;

fn assert_census(line: &str, inputs: &[u8]) {
    let line = format!("{line} census=on inputs={}", listed(inputs));
    let (topology, report) = (scenario(&line).topology, elect(&line));
    let (n, leader) = (report.parties as u32, Seat(report.leaders[0]));
    let output = |seat: Seat| &report.outputs[seat.index()];
    let name = |seat| output(seat).name.unwrap();
    assert_eq!(topology.seats().map(name).collect::<BTreeSet<_>>(), (0..n).collect());
    assert_eq!((name(leader), output(leader).parent_port), (0, None));

    let map = output(leader).map.as_ref().unwrap();
    for seat in topology.seats() {
        let ones = inputs.iter().map(|&bit| u32::from(bit)).sum();
        assert_eq!((output(seat).parties, output(seat).ones), (Some(n), Some(ones)));
        assert_eq!(map.inputs[name(seat) as usize], inputs[seat.index()]);
        let parent = |&seat: &Seat| {
            Some(topology.in_ports(seat)[Port(output(seat).parent_port?).index()].peer.seat)
        };
        assert_eq!(std::iter::successors(Some(seat), parent).take(n as usize).last(), Some(leader));
    }

    assert_eq!(map.links.len(), topology.links().len());
    let mapped: Vec<_> = map
        .links
        .iter()
        .map(|link| ((link.from, link.from_port), (link.to, link.to_port)))
        .collect();
    for link in topology.links() {
        let (from, to) =
            ((name(link.from.seat), link.from.port.0), (name(link.to.seat), link.to.port.0));
        assert!(
            mapped.contains(&(from, to)) || !topology.directed() && mapped.contains(&(to, from))
        );
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_map_is_the_real_network_with_a_bound_alone(
        network in any_network(8),
        options in any_options(),
        slack in 0_usize..3,
        inputs in prop::collection::vec(0_u8..2, 8),
    ) {
        let bound = network.parties + slack;
        assert_census(&format!("{network} {options} algorithm=quantum-2 bound={bound}"), &inputs[..network.parties]);
    }
}

#[test]
fn a_census_follows_any_election() {
    for line in [
        "ring:5 bound=7",
        "path:5 algorithm=views",
        "directed-ring:5 algorithm=itai-rodeh",
        "star:5 algorithm=quantum-2-sequential bound=6",
        "ring:5 algorithm=coin-flip bound=20",
    ] {
        assert_census(line, &[1, 0, 0, 1, 1]);
    }
    assert_census("ring:1 bound=3", &[1]);
    assert_eq!(elect("ring:4 census=on").outputs[0].ones, None);
}

#[test]
fn a_census_without_one_leader_reports_nothing() {
    let failures = [
        ("algorithm=coin-flip outcomes=prefer-zero", Verdict::Split),
        ("algorithm=views", Verdict::NoLeader),
    ];
    for (options, verdict) in failures {
        let report = run(&format!("ring:6 census=on {options}"));
        assert_eq!(report.verdict, verdict);
        assert!(
            report.outputs.iter().all(|output| output.parties.is_none() && output.map.is_none())
        );
    }
}
