//! Parties that are given a bound on the diameter.

use proptest::prelude::*;
use qle_report::Report;
use qle_simulator::verify::all_graphs;

use crate::harness::*;
use crate::verification::{assert_exact_and_fair, assert_near, explore};

/// What the parties conclude, apart from how long that took.
fn conclusions(report: &Report) -> serde_json::Value {
    serde_json::json!([report.verdict, report.outputs, report.eligible_by_phase])
}

#[test]
fn algorithm_1_floods_for_as_many_rounds_as_the_bound_says() {
    for (line, n, links, d) in [
        ("hypercube:3 diameter=auto", 8, 12, 3),
        ("complete:5 diameter=auto", 5, 10, 1),
        ("star:6 diameter=4", 6, 5, 4),
        ("ring:3 diameter=7", 3, 3, 7),
    ] {
        let report = elect(line);
        assert_eq!(report.diameter, Some(d as u32), "{line}");
        assert_eq!((report.rounds, report.qubits_sent), (3 * d * (n - 1), 8 * links * d * (n - 1)));
    }
    assert_eq!(elect("ring:1 diameter=auto").rounds, 0);
    assert_eq!(elect("ring:4").diameter, None);
}

#[test]
fn the_classical_algorithms_flood_as_briefly() {
    let rounds = |algorithm| run(&format!("hypercube:3 diameter=auto {algorithm}")).rounds;
    assert_eq!(rounds("algorithm=coin-flip"), 3 * 7);
    assert_eq!(rounds("algorithm=random-id"), 3);
    // All views are equal, so depth 1 shows that depth 0 was enough.
    assert_eq!(rounds("algorithm=views"), 1 + 3);
    assert_near(explore("ring:3 algorithm=coin-flip diameter=1").success_probability, 21.0 / 32.0);
}

#[test]
fn both_algorithms_are_exact_on_every_small_network() {
    for graph in all_graphs("4", false).unwrap() {
        assert_exact_and_fair(&format!("{graph} diameter=auto"));
        assert_exact_and_fair(&format!("{graph} diameter=auto algorithm=quantum-2"));
    }
    for graph in all_graphs("3", true).unwrap() {
        assert_exact_and_fair(&format!("{graph} directed=on diameter=auto algorithm=quantum-2"));
    }
    for algorithm in ["quantum-1", "quantum-2", "quantum-2-sequential"] {
        assert_exact_and_fair(&format!("ring:3 diameter=auto bound=4 algorithm={algorithm}"));
    }
}

#[test]
fn a_bound_that_does_not_hold_is_refused() {
    let refusal = |line| settings(line).resolve().unwrap_err().to_string();
    assert!(refusal("ring:7 diameter=2").contains("below the network's diameter, 3"));
    assert!(refusal("directed-ring:4 algorithm=quantum-2 diameter=2").contains("diameter, 3"));
    assert!(refusal("ring:4 diameter=3 on-crash=reelect").contains("lengthen the paths"));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn algorithm_2_concludes_what_it_does_without_a_diameter(
        network in any_network(9), options in any_options(), slack in 0..3u32,
    ) {
        let line = format!("{network} {options} algorithm=quantum-2");
        let actual = elect(&format!("{line} diameter=auto")).diameter.unwrap();
        let report = elect(&format!("{line} diameter={}", actual + slack));
        prop_assert_eq!(conclusions(&report), conclusions(&elect(&line)));
    }

    #[test]
    fn a_bound_on_the_size_still_gives_the_true_size(
        network in any_network(6), options in any_options(), sequential in any::<bool>(),
    ) {
        let algorithm = if sequential { "quantum-2-sequential" } else { "quantum-2" };
        let report = elect(&format!("{network} {options} algorithm={algorithm} bound=8 diameter=auto"));
        for output in serde_json::to_value(&report.outputs).unwrap().as_array().unwrap() {
            prop_assert_eq!(&output["parties"], network.parties);
        }
    }

    #[test]
    fn views_count_and_elect_where_they_do_without_a_diameter(
        network in any_network(10), options in any_options(), bits in prop::collection::vec(0..2u8, 10),
    ) {
        let inputs = listed(&bits[..network.parties]);
        let tally = format!("{network} {options} algorithm=tally inputs={inputs}");
        prop_assert_eq!(conclusions(&run(&format!("{tally} diameter=auto"))), conclusions(&run(&tally)));
        let views = format!("{network} {options} algorithm=views");
        prop_assert_eq!(run(&format!("{views} diameter=auto")).verdict, run(&views).verdict);
    }
}
