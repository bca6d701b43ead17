//! The forms of the state, in whole runs.

use qle_quantum_oracle::{Forms, Odds, RandomSource, Seeded, Source};
use qle_simulator::simulate;
use serde_json::json;

use crate::algorithm_1::assert_costs_equal_the_formulas;
use crate::harness::*;
use crate::scramble::Scramble;

const FORMS: [Forms; 4] = [Forms::Listed, Forms::Automatic, Forms::Symbolic, Forms::Stabilizer];

/// A random source that records each request, with its odds to nine decimal places.
struct Logged(Seeded, Vec<(Source, i64)>);

impl RandomSource for Logged {
    fn choose(&mut self, source: Source, odds: Odds) -> bool {
        self.1.push((source, (odds.one * 1e9 + 0.1).round() as i64));
        self.0.choose(source, odds)
    }
}

#[test]
fn a_seed_gives_a_jumble_its_released_results_whichever_form_is_used() {
    // The outputs and the dirty qubits that release 58395a5 gives.
    let released =
        [([128, 256, 99], 8), ([74, 107, 23], 12), ([619, 1309, 1544], 6), ([80, 1396, 21], 13)];
    for (seed, (outputs, dirty)) in [0, 1, 2, 4].into_iter().zip(released) {
        let line = format!("ring:3 seed={seed} fault=depolarize:p=0.1 fault=qubit-loss:p=0.05");
        let questions = FORMS.map(|forms| {
            let scenario = scenario(&line);
            let mut random = Logged(Seeded::new(scenario.seed, scenario.outcomes), Vec::new());
            let jumble = Scramble(seed);
            let report =
                simulate(&scenario, Setup { forms, ..Setup::of(&jumble) }, &mut random, &mut ())
                    .unwrap();
            let ours = Vec::from_iter(report.outputs.into_iter().filter_map(|seat| seat.output));
            assert_eq!(ours, outputs, "{line}, {forms:?}");
            assert_eq!(report.dirty_qubits, dirty, "{line}, {forms:?}");
            random.1
        });
        assert!(questions.iter().all(|asked| *asked == questions[0]), "{line}");
    }
}

#[test]
fn a_seed_gives_an_election_its_released_report_whichever_form_is_used() {
    // The leaders, the eligible parties after each phase, and the classical bytes that release
    // 58395a5 gives with seed 7.
    let released: [(&str, &[u32], &[u32], u64); 9] = [
        ("petersen ports=shuffled", &[5], &[5, 3, 2, 1, 1, 1, 1, 1, 1], 2430),
        ("path:3 bound=5 outcomes=prefer-one", &[0], &[2, 1, 1, 1], 64),
        ("torus:3x3 algorithm=quantum-2", &[7], &[2, 1], 101_752),
        ("star:4 algorithm=quantum-2 bound=6", &[2], &[1], 5568),
        ("ring:3 angle-bits=2 outcomes=prefer-zero", &[0, 1, 2], &[3, 3], 24),
        ("ring:4 fault=bit-flip:p=0.1", &[3], &[2, 1, 1], 72),
        ("ring:4 fault=phase-flip:p=0.3", &[0], &[1, 1, 1], 72),
        ("ring:4 algorithm=quantum-2 fault=depolarize:p=0.3", &[1, 2], &[2, 2], 1800),
        ("ring:4 fault=qubit-loss:p=0.2,rounds=1..6", &[0], &[3, 1, 1], 72),
    ];
    for (line, leaders, eligible, bytes) in released {
        let scenario = scenario(&format!("{line} seed=7"));
        for forms in FORMS {
            let report =
                json!(run_on(&scenario, Setup { forms, ..Setup::of(&scenario.algorithm) }));
            let keys = ["leaders", "eligible_by_phase", "classical_bytes", "dirty_qubits"];
            let ours = json!(keys.map(|key| &report[key]));
            assert_eq!(ours, json!([leaders, eligible, bytes, 0]), "{line}, {forms:?}");
        }
    }
}

#[test]
fn a_seed_gives_one_report_whichever_form_is_used() {
    for line in [
        "ring:2",
        "ring:5",
        "star:6 bound=7",
        "random:12",
        "complete:4 outcomes=prefer-zero",
        "ring:6 algorithm=quantum-2",
        "ring:3 algorithm=quantum-2 bound=5",
    ] {
        for seed in 0..6 {
            let reports = FORMS.map(|forms| {
                let scenario = scenario(&format!("{line} seed={seed}"));
                run_on(&scenario, Setup { forms, ..Setup::of(&scenario.algorithm) })
            });
            reports.iter().for_each(|report| assert_eq!(*report, reports[0], "{line}"));
        }
    }
}

#[test]
fn the_rarest_branch_is_exact_on_64_parties() {
    let report = elect("ring:64 bound=66 outcomes=prefer-zero");
    assert_eq!(report.eligible_by_phase[..3], [64, 64, 1]);
    assert_costs_equal_the_formulas(&report);
}

#[test]
fn memory_does_not_grow_from_phase_to_phase() {
    // Nearly every phase creates decision diagrams, and the limit has room for those of only one or
    // two phases.
    let report = elect("hypercube:5 outcomes=prefer-one memory-limit=4");
    assert_eq!(report.eligible_by_phase, Vec::from_iter((1..32).rev()));
    assert_costs_equal_the_formulas(&report);
}
