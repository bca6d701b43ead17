//! The symbolic form, in whole elections.

use qle_quantum_oracle::Forms;
use qle_simulator::run_in_process;

use crate::algorithm_1::assert_costs_equal_the_formulas;
use crate::harness::*;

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
            let [automatic, listed, symbolic] = [Forms::Automatic, Forms::Listed, Forms::Symbolic]
                .map(|forms| {
                    let mut scenario = scenario(&format!("{line} seed={seed}"));
                    scenario.forms = forms;
                    let mut report = run_in_process(&scenario, &mut ()).unwrap();
                    report.runtime.run_s = 0.0;
                    report
                });
            assert_eq!([&automatic, &symbolic], [&listed; 2], "{line}");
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
    // Nearly every phase makes diagrams, and the limit has room for those of one or two.
    let report = elect("hypercube:5 outcomes=prefer-one memory-limit=4");
    assert_eq!(report.eligible_by_phase, Vec::from_iter((1..32).rev()));
    assert_costs_equal_the_formulas(&report);
}
