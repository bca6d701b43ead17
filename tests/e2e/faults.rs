//! Faults over real connections.

use crate::harness::*;

#[test]
fn recovery_hides_a_storm() {
    let storm = "drop:p=0.25 duplicate:p=0.2 reorder:p=0.2 corrupt:p=0.1 reset:p=0.05 delay:ms=1,jitter=1 cut:link=1-2,round=4,ms=300";
    for scenario in
        ["--topology ring:4", "--topology directed-ring:5 --algorithm quantum-2 --census"]
    {
        let line = format!("run --json --seed 5 {scenario}");
        let stormy = qle(&format!("{line} --fault {}", storm.replace(' ', " --fault "))).json(0);
        let runtime = &stormy["runtime"];
        let faults = runtime["faults"].as_object().unwrap();
        assert_eq!(faults.len(), 7);
        for count in faults.values().chain([&runtime["resends"], &runtime["reconnects"]]) {
            assert!(count.as_u64().unwrap() > 0, "{runtime}");
        }
        let calm = qle(&line).json(0);
        assert_eq!([&calm["runtime"]["resends"], &calm["runtime"]["reconnects"]], [0, 0]);
        assert_eq!(without_runtime(stormy), without_runtime(calm));
    }
}

#[test]
fn a_permanent_cut_stalls_and_a_crash_is_named() {
    let cases: [(_, _, &[_]); 3] = [
        ("--fault cut:link=1-2,round=4", "stalled", &["link 1-2", "round 4", "waits for"]),
        (
            "--fault drop:p=1,from=1,to=2,round=4 --recovery off",
            "stalled",
            &["party 2 waits for party 1", "round 4"],
        ),
        ("--fault crash:party=3,round=7", "crashed", &["party 3", "process", "round 7"]),
    ];
    for (flags, verdict, words) in cases {
        let outcome = qle(&format!("run --json --timeout 2 {flags}"));
        let report = outcome.json(1);
        assert_eq!([&report["verdict"], &outcome.stderr.into()], [verdict, ""]);
        assert_mentions(report["reason"].as_str().unwrap(), words);
    }
}

#[test]
fn a_run_that_is_cut_short_has_its_final_costs() {
    for fault in ["crash:party=2,round=20", "cut:link=1-2,round=20 --timeout 2"] {
        let [over_tcp, in_process] = ["", "--in-process"].map(|mode| {
            qle(&format!("run --json --topology ring:5 --seed 1 --fault {fault} {mode}")).json(1)
        });
        assert_eq!(in_process["qubits_sent"], 160);
        for key in ["rounds", "qubits_sent", "classical_messages", "eligible_by_phase"] {
            assert_eq!(over_tcp[key], in_process[key], "{fault}: {key}");
        }
    }
    let summary = qle("run --seed 1 --fault crash:party=2,round=20").stdout;
    assert_mentions(&summary, &["160 sent and 156 more not yet moved"]);
}

#[test]
fn a_cut_that_outlasts_the_default_timeout_is_no_stall() {
    let report = qle("run --json --topology path:2 --fault cut:round=2,ms=32000").json(0);
    assert_eq!(report["runtime"]["emulated_s"], 32.0);
}

#[test]
fn pauses_noise_and_tampering_give_one_report_both_ways() {
    let calm = same_both_ways("--seed 3", 0);
    assert_eq!(same_both_ways("--seed 3 --fault pause:party=1,round=5,ms=300", 0), calm);
    same_both_ways(
        "--seed 3 --fault depolarize:p=0.0001 --fault qubit-loss:p=1,round=1,link=0-1",
        0,
    );
    same_both_ways("--seed 3 --fault tamper:p=1", 1);
}

#[test]
fn faults_in_yaml_read_as_the_flag_does() {
    let forms = [
        "drop:p=0.3,link=0-1",
        "{kind: drop, p: 0.3, link: 0-1}",
        "drop: {p: 0.3, link: 0-1}",
        "drop: p=0.3,link=0-1",
    ];
    let fired = |outcome: Outcome| outcome.json(0)["runtime"]["faults"].clone();
    let expected = fired(qle(&format!("run --json --in-process --seed 1 --fault {}", forms[0])));
    for form in forms {
        assert_eq!(
            fired(run_yaml(&format!("faults:\n  - {form}"), "--json --in-process --seed 1")),
            expected
        );
    }
    run_yaml("seed: 1\nfaults:\n- drop:p=0.1\n- drop:p=2", "")
        .assert_error(2, &["line 4", "0 to 1"]);
}

#[test]
fn a_bad_fault_is_named_with_what_is_valid() {
    let cases: &[(&str, &[&str])] = &[
        ("dorp:p=0.1", &["unknown fault `dorp`", "did you mean `drop`", "qubit-loss"]),
        ("drop:q=0.1", &["`q`", "p, burst, nth, link"]),
        ("drop", &["needs `p`"]),
        ("drop:0.1", &["no `=`"]),
        ("drop:p=1.5", &["drop:p=1.5", "0 to 1"]),
        ("drop:p=NaN", &["0 to 1"]),
        ("drop:p=0.1,p=0.2", &["twice"]),
        ("drop:p=0.1,link=0-2", &["no link from party 0 to party 2", "0-1, 0-4"]),
        ("drop:p=0.1,link=0-9", &["`9`", "0 to 4"]),
        ("drop:p=0.1,from=1", &["from=A,to=B"]),
        ("drop:p=0.1,rounds=5..3", &["empty"]),
        ("cut:round=0", &["count from 1"]),
        ("delay:ms=-1", &["`-1`"]),
        ("crash:party=5", &["0 to 4"]),
        ("pause:ms=5", &["needs `party`"]),
        ("drop:p=0.1,name=a.b", &["cannot be a name"]),
        ("drop:p=0.1,name=Bit_Flip", &["is a kind of fault"]),
        ("drop:p=0.1,name=a --fault delay:ms=1,name=A", &["name of another fault"]),
    ];
    for (fault, words) in cases {
        qle(&format!("run --fault {fault}")).assert_error(2, words);
    }
}

#[test]
fn a_fault_that_never_fired_gets_a_warning() {
    let outcome = qle("run --in-process --fault cut:round=999 --fault delay:ms=1");
    assert_eq!(
        (outcome.code, &*outcome.stderr),
        (Some(0), "warning: the fault cut:round=999 never fired\n")
    );
}

#[test]
fn the_examples_end_as_they_say() {
    for (example, code) in [("lossy-link", 0), ("partition", 0), ("crash", 1), ("noise", 1)] {
        let outcome = qle(&format!("run examples/{example}.yaml --in-process"));
        assert_eq!((outcome.code, &*outcome.stderr), (Some(code), ""), "{example}");
    }
}
