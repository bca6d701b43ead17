use proptest::prelude::*;
use qle_report::{Report, Verdict};

use crate::harness::*;
use crate::spy::{Sabotage, Spy};

pub fn assert_costs_equal_the_formulas(report: &Report) {
    let squared = (u64::from(report.bound.unwrap_or(report.parties as u32)) - 1).pow(2);
    let links = report.links as u64;
    assert_eq!(
        (report.rounds, report.quantum_rounds, report.qubits_sent, report.classical_messages),
        (3 * squared, 2 * squared, 8 * links * squared, 2 * links * squared),
    );
}

#[test]
fn one_leader_on_every_shape_of_2_to_12_parties() {
    for shape in ["ring", "path", "star", "complete", "random"] {
        for n in 2..=12 {
            for ports in ["natural", "shuffled"] {
                for bound in [String::new(), format!("bound={}", n + 1 + n % 2)] {
                    assert_costs_equal_the_formulas(&elect(&format!(
                        "{shape}:{n} ports={ports} seed={n} {bound}"
                    )));
                }
            }
        }
    }
    for shape in ["grid:3x3", "torus:3x4", "hypercube:3", "petersen"] {
        assert_costs_equal_the_formulas(&elect(shape));
    }
}

#[test]
fn one_party_leads_at_once() {
    for shape in ["ring:1", "path:1", "star:1", "complete:1", "random:1"] {
        for options in ["", "bound=4", "ports=shuffled"] {
            assert_eq!(elect(&format!("{shape} {options}")).rounds, 0);
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn one_leader_on_any_connected_graph(
        network in connected_graph(9),
        slack in 0_usize..3,
        options in any_options(),
    ) {
        let bound = network.parties + slack;
        let report = elect(&format!("{network} {options} bound={bound}"));
        assert_costs_equal_the_formulas(&report);
        prop_assert!(report.eligible_by_phase.is_sorted_by(|a, b| a >= b));
    }
}

#[test]
fn ring_6_has_its_known_costs() {
    let report = elect("ring:6");
    assert_eq!((report.rounds, report.qubits_sent, report.classical_messages), (75, 1200, 300));
    // The paper's registers hold 6n² − n qubits. Each party makes and erases its last one within a
    // step, so only one of those is alive at a time.
    assert_eq!(report.runtime.peak_qubits, (6 * 6 * 6 - 6) - 5 * 2);
}

#[test]
fn prefer_one_drops_one_party_in_each_phase() {
    for n in 2..=9 {
        let report = elect(&format!("ring:{n} outcomes=prefer-one"));
        assert_eq!(report.eligible_by_phase, Vec::from_iter((1..n).rev()));
    }
}

#[test]
fn prefer_zero_takes_the_cat_state_and_interference_leaves_one() {
    for n in 2..=9 {
        assert_eq!(
            elect(&format!("ring:{n} outcomes=prefer-zero")).eligible_by_phase,
            vec![1; n - 1]
        );
        let bounded = elect(&format!("ring:{n} outcomes=prefer-zero bound={}", n + 2));
        assert_eq!(bounded.eligible_by_phase[..3], [n, n, 1]);
    }
}

#[test]
fn with_a_hadamard_for_u_k_the_cat_state_does_not_break() {
    let sabotaged =
        |line| run_with(line, &Spy::new(scenario(line).algorithm, Sabotage::HadamardForU));
    assert_eq!(sabotaged("ring:4 outcomes=prefer-zero").eligible_by_phase[0], 4);
    assert_eq!(sabotaged("ring:2 outcomes=prefer-zero").verdict, Verdict::Split);
}

#[test]
fn phase_1_of_four_parties_has_its_known_distribution() {
    assert_first_phase("ring:4", &[(1, 5.0 / 16.0), (2, 3.0 / 8.0), (3, 5.0 / 16.0)]);
}

#[test]
fn the_hub_of_a_star_wins_no_more_often_than_a_leaf() {
    let leaders: Vec<_> =
        (0..1000).map(|seed| elect(&format!("star:4 seed={seed}")).leaders[0]).collect();
    for seat in 0..4 {
        assert_frequency(leaders.iter().filter(|&&leader| leader == seat).count(), 1000, 0.25);
    }
}
