//! `verify` and `sweep` refuse a fault that had no chance to act.

use crate::harness::*;

#[test]
fn a_fault_without_a_chance_in_any_branch_or_row_is_refused_with_the_cause() {
    let cases = [
        ("decay:t2=0.001", "no time passes"),
        ("phase-flip:p=0.1,round=500", "no qubit crosses its links in round 500"),
        ("phase-flip:p=0.1 --algorithm coin-flip", "no qubit crosses its links"),
        ("qubit-rate:hz=1 --algorithm coin-flip", "no qubit crosses its links"),
        ("erase:p=0.1,qubit=99", "no frame on its links has that many qubits"),
        ("gate-noise:p=0.1,rounds=500..", "no gate is applied from round 500 on"),
        ("readout:p=0.1,round=2", "no qubit is measured in round 2"),
        ("omit:p=0.1,round=500", "no frame crosses its links in round 500"),
        ("delay:ms=1,time=5..6", "during its span of emulated time"),
        ("crash:party=1,round=500", "in round 500"),
        ("crash:party=any,rounds=500..600", "in rounds 500 to 600"),
    ];
    for command in ["verify", "sweep --runs 3", "sweep --exact"] {
        for (fault, cause) in cases {
            qle(&format!("{command} ring:3 --fault {fault}"))
                .assert_error(2, &["never had a chance to act", cause, "try: "]);
        }
    }
    qle("sweep ring:3 --fault drop:p=0.1 --fault drop:p=0.1,round=500 --runs 3")
        .assert_error(2, &["drop:p=0.1,round=500"]);
}

#[test]
fn one_chance_is_enough_however_unlikely() {
    for line in [
        "sweep ring:3 --runs 3 --fault phase-flip:p=1e-12",
        "sweep ring:3 --runs 3 --vary drop.p=0",
        "sweep ring:3 --runs 3 --fault crash:party=any,rounds=1..100000",
        "sweep ring:2 --runs 3 --fault decay:t2=1 --vary link-km=0,1",
        "sweep ring:2 --exact --fault decay:t2=1 --vary link-km=0,1",
        "sweep --runs 3 --fault pause:party=0,round=40,ms=1 --vary topology=ring:3,ring:5",
        "verify --all-graphs 3 --fault delay:ms=1,round=10",
    ] {
        let outcome = qle(line);
        assert_eq!(outcome.code, Some(0), "{line}: {outcome:?}");
    }
}

#[test]
fn stored_runs_that_do_not_record_their_chances_are_refused_too() {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/e2e/files/results-idle-fault");
    let line = "sweep ring:3 --fault decay:t2=0.001 --seed 1 --runs 3 --results";
    let before = std::fs::read_dir(stored).unwrap().count();
    qle(&format!("{line} {stored}")).assert_error(2, &["never had a chance"]);
    assert_eq!(std::fs::read_dir(stored).unwrap().count(), before);
}
