//! The forms of the state, in whole runs.

use std::path::Path;

use qle_quantum_oracle::{Forms, Odds, RandomSource, Seeded, Source};
use qle_simulator::{run_in_process, simulate};
use serde_json::Value;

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
            let mut scenario = scenario(&line);
            scenario.forms = forms;
            let mut random = Logged(Seeded::new(scenario.seed, scenario.outcomes), Vec::new());
            let report = simulate(&scenario, &Scramble(seed), &mut random, &mut ()).unwrap();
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
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/released/58395a5/reports");
    let quantum = ["quantum-1", "quantum-1-bound", "quantum-2", "quantum-2-bound", "angle-bits"];
    for name in quantum.into_iter().chain(["bit-flip", "phase-flip", "depolarize", "qubit-loss"]) {
        let text = std::fs::read_to_string(folder.join(format!("run-{name}.json"))).unwrap();
        let released: Value = serde_json::from_str(&text).unwrap();
        let flags = released["command"].as_str().unwrap().replace(" --in-process", "");
        let keys = flags.split(" --").skip(1).map(|flag| flag.replace(' ', "="));
        let mut scenario = scenario(&Vec::from_iter(keys).join(" "));
        for forms in FORMS {
            scenario.forms = forms;
            let ours = serde_json::to_value(run_in_process(&scenario, &mut ()).unwrap()).unwrap();
            for (key, value) in released["report"].as_object().unwrap() {
                let free = ["runtime", "reason"].contains(&key.as_str());
                assert!(free || ours[key] == *value, "{name}, {forms:?}: {key} is {}", ours[key]);
            }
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
                let mut scenario = scenario(&format!("{line} seed={seed}"));
                scenario.forms = forms;
                let mut report = run_in_process(&scenario, &mut ()).unwrap();
                report.runtime.run_s = 0.0;
                report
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
