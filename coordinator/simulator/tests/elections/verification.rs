//! Following every branch.

use qle_algorithms::Algorithm;
use qle_proto::wire::OutcomePolicy;
use qle_quantum_oracle::Seeded;
use qle_report::Verdict;
use qle_simulator::simulate;
use qle_simulator::verify::{self, Findings, Limits, all_graphs};

use crate::harness::*;
use crate::spy::{Sabotage, Spy};

pub fn explore_with(line: &str, algorithm: &impl Algorithm) -> Findings {
    let scenario = verify::scenario(&settings(line)).unwrap();
    verify::explore(&scenario, Setup::of(algorithm), Limits::default(), &mut |_| true).unwrap()
}

pub fn explore(line: &str) -> Findings {
    explore_with(line, &scenario(line).algorithm)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

pub fn assert_exact_and_fair(line: &str) {
    let findings = explore(line);
    assert!(findings.exact && findings.failure.is_none(), "{line}: {findings:?}");
    assert_eq!(findings.leader_probability.len(), findings.parties);
    findings.leader_probability.iter().for_each(|&p| assert_near(p, 1.0 / findings.parties as f64));
}

#[test]
fn the_numbers_of_small_graphs_are_the_known_ones() {
    let counts = |directed, max: usize| {
        (2..=max).map(|n| all_graphs(&n.to_string(), directed).unwrap().len()).collect::<Vec<_>>()
    };
    assert_eq!(counts(false, 6), [1, 3, 9, 30, 142]);
    assert_eq!(counts(true, 4), [1, 6, 89]);
}

#[test]
fn both_algorithms_are_exact_and_fair_on_every_graph_of_up_to_4_parties() {
    for graph in all_graphs("4", false).unwrap() {
        assert_exact_and_fair(&graph);
        assert_exact_and_fair(&format!("{graph} algorithm=quantum-2"));
    }
}

#[test]
fn algorithm_2_is_exact_and_fair_on_every_digraph_of_up_to_3_parties() {
    for graph in all_graphs("3", true).unwrap() {
        assert_exact_and_fair(&format!("{graph} directed=on algorithm=quantum-2"));
    }
}

#[test]
fn both_algorithms_are_exact_and_fair_with_a_bound() {
    for (network, bound) in [("path:2", 3), ("path:3", 4), ("ring:3", 4), ("ring:4", 5)] {
        assert_exact_and_fair(&format!("{network} bound={bound}"));
    }
    for network in ["path:2", "path:3", "ring:3", "directed-ring:3"] {
        assert_exact_and_fair(&format!("{network} bound=3 algorithm=quantum-2"));
        assert_exact_and_fair(&format!("{network} bound=3 algorithm=quantum-2-sequential"));
    }
}

#[test]
fn phase_1_of_four_parties_has_its_known_distributions() {
    let first = |line| Vec::from_iter(explore(line).eligible_by_phase.remove(0));
    assert_eq!(first("ring:4"), [(1, 5.0 / 16.0), (2, 3.0 / 8.0), (3, 5.0 / 16.0)]);
    assert_eq!(first("ring:4 algorithm=quantum-2"), [(1, 5.0 / 8.0), (2, 3.0 / 8.0)]);
}

#[test]
fn inexact_runs_have_their_known_probabilities() {
    let known = [
        ("ring:2 algorithm=coin-flip", 0.5),
        ("ring:3 algorithm=coin-flip", 21.0 / 32.0),
        ("ring:2 algorithm=quantum-2 fault=phase-flip:p=0.1", 0.91),
        ("ring:2 fault=phase-flip:p=0.1", 0.791_943_04),
        // The noise affects half of the eight crossings, so a run fails with probability (1 −
        // 0.8⁴)/4.
        ("ring:2 fault=phase-flip:p=0.1,from=0,to=1", 0.8524),
        ("ring:2 fault=phase-flip:p=0.1,round=2", 0.8524),
        // Two tries, each of which fails half of the time.
        ("directed-ring:2 algorithm=itai-rodeh max-rounds=2", 0.75),
        ("ring:3 algorithm=views", 0.0),
    ];
    for (line, success) in known {
        let findings = explore(line);
        assert!(!findings.exact, "{line}");
        assert_near(findings.success_probability, success);
    }
}

#[test]
fn a_failure_too_rare_to_show_in_the_sum_is_still_found() {
    let findings = explore("ring:3 angle-bits=32");
    assert_eq!((findings.exact, findings.success_probability), (false, 1.0));
    assert_eq!(findings.failure_probability, findings.verdict_probability[&Verdict::Split]);
    assert!((1.0e-20..1.2e-20).contains(&findings.failure_probability));
}

#[test]
fn a_wrong_angle_gives_a_counterexample_that_replays() {
    assert!(explore("ring:2 angle-bits=2").exact, "π/2 needs only two bits");
    for line in
        ["ring:2 angle-bits=1", "ring:3 angle-bits=4", "ring:3 algorithm=quantum-2 angle-bits=3"]
    {
        let failure = explore(line).failure.unwrap();
        let report = run(&format!("{line} branch={}", failure.branch));
        assert_eq!((report.verdict, report.reason), (failure.verdict, Some(failure.reason)));
    }
}

#[test]
fn garbage_that_is_left_unerased_gives_a_counterexample_that_replays() {
    let careless = Spy::new(scenario("ring:2").algorithm, Sabotage::KeepGarbage);
    let failure = explore_with("ring:2", &careless).failure.unwrap();
    let branch: Vec<_> = failure.branch.bytes().map(|bit| bit == b'1').collect();
    let mut random = Seeded::new(0, OutcomePolicy::Random).following(&branch);
    let report = simulate(&scenario("ring:2"), Setup::of(&careless), &mut random, &mut ()).unwrap();
    assert_eq!((report.verdict, failure.verdict), (Verdict::Split, Verdict::Split));
    assert!(report.dirty_qubits > 0);
}

#[test]
fn seeded_runs_agree_with_the_probabilities() {
    const RUNS: usize = 1500;
    for options in [
        "algorithm=coin-flip",
        "fault=bit-flip:p=0.1",
        "fault=qubit-loss:p=0.2",
        "algorithm=quantum-2 fault=depolarize:p=0.4",
    ] {
        let line = format!("ring:2 {options}");
        let verdicts: Vec<_> =
            (0..RUNS).map(|seed| run(&format!("{line} seed={seed}")).verdict).collect();
        let findings = explore(&line);
        assert!(!findings.exact, "{line}");
        for (verdict, probability) in findings.verdict_probability {
            assert_frequency(
                verdicts.iter().filter(|&&seen| seen == verdict).count(),
                RUNS,
                probability,
            );
        }
    }
}
