use proptest::prelude::*;
use qle_report::Report;

use crate::harness::*;

fn log2(n: usize) -> u64 {
    n.next_power_of_two().ilog2().into()
}

fn directions(report: &Report) -> u64 {
    report.links as u64 * if report.directed { 1 } else { 2 }
}

fn assert_halves(report: &Report) {
    let before = std::iter::once(&report.parties).chain(&report.eligible_by_phase);
    assert!(
        before.zip(&report.eligible_by_phase).all(|(before, after)| 2 * after <= *before),
        "{report:?}"
    );
    assert_eq!(report.eligible_by_phase.last(), Some(&1));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn one_leader_on_any_graph_or_digraph(network in any_network(12), options in any_options()) {
        let report = elect(&format!("{network} {options} algorithm=quantum-2"));
        assert_halves(&report);
        let n = network.parties;
        prop_assert_eq!((report.quantum_rounds, report.qubits_sent), (1, directions(&report) * log2(n)));
        prop_assert!(report.rounds <= 1 + 5 * (n as u64 - 1) * log2(n));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_bound_gives_one_leader_and_the_true_n(network in any_network(7), options in any_options()) {
        let n = network.parties;
        for bound in n..=n + 4 {
            for algorithm in ["quantum-2", "quantum-2-sequential"] {
                let line = format!("{network} {options} algorithm={algorithm} bound={bound}");
                let report = elect(&line);
                assert_halves(&report);
                prop_assert!(report.outputs.iter().all(|output| output.parties == Some(n as u32)));

                let parallel = algorithm == "quantum-2";
                let guesses = if parallel { 2..=bound } else { n..=bound };
                prop_assert_eq!(report.qubits_sent, directions(&report) * guesses.map(log2).sum::<u64>());
                prop_assert_eq!(report.quantum_rounds, if parallel { 1 } else { (bound - n + 1) as u64 });
                prop_assert!(!parallel || report.rounds <= 1 + 5 * (bound as u64 - 1) * log2(bound));
                prop_assert!(report.rounds <= scenario(&line).round_bound());
            }
        }
    }
}

#[test]
fn qubits_sent_have_their_known_values() {
    for (line, qubits) in [("ring:8", 48), ("directed-ring:8", 24), ("ring:4 bound=6", 88)] {
        let report = elect(&format!("{line} algorithm=quantum-2"));
        assert_eq!((report.quantum_rounds, report.qubits_sent), (1, qubits));
    }
}

/// With the guess m = 2 on four parties, some parties see an error while others continue.
#[test]
fn a_guess_on_which_parties_disagree_does_not_hang_the_4_ring() {
    for seed in 0..300 {
        assert_eq!(
            elect(&format!("ring:4 algorithm=quantum-2 bound=4 seed={seed}")).outputs[0].parties,
            Some(4)
        );
    }
}

#[test]
fn a_lone_party_leads_and_knows_that_it_is_alone() {
    assert_eq!(elect("ring:1 algorithm=quantum-2").rounds, 0);
    for algorithm in ["quantum-2", "quantum-2-sequential"] {
        assert_eq!(
            elect(&format!("directed-ring:1 algorithm={algorithm} bound=3")).outputs[0].parties,
            Some(1)
        );
    }
}

#[test]
fn phase_1_of_four_parties_has_its_known_distribution() {
    assert_first_phase("ring:4 algorithm=quantum-2", &[(1, 5.0 / 8.0), (2, 3.0 / 8.0)]);
}

#[test]
fn whole_views_give_the_same_election_in_more_bytes() {
    let line = "ring:12 algorithm=quantum-2";
    let mut whole = scenario(line).algorithm;
    whole.tuning.sending = qle_algorithms::views::Sending::WholeViews;
    let (ours, papers) = (elect(line), run_with(line, &whole));
    assert_eq!((&ours.leaders, ours.rounds), (&papers.leaders, papers.rounds));
    assert!(4 * ours.classical_bytes < papers.classical_bytes);
}
