//! Loss in the fibre, and repeaters.

use crate::harness::*;

#[test]
fn an_election_over_repeaters_is_the_same_over_tcp_and_in_one_process() {
    let noisy =
        "--fault teleport:spacing=20,fidelity=0.999 --fault decay:t1=900,t2=1700,where=memory";
    // Each has its exit status. The noise of the third splits the election.
    let lines = [
        ("examples/repeaters.yaml", 0),
        ("examples/repeaters.yaml --fault teleport:spacing=300 --clock messages", 0),
        (&format!("--topology ring:4 --link-km 100 {noisy}"), 1),
        ("--topology petersen --algorithm random-id --link-km 100 --fault erase:db-per-km=0.2", 0),
    ];
    for (line, status) in lines {
        let run = |mode| qle(&format!("run --json --seed 1 {line} {mode}")).json(status);
        let (over_tcp, in_process) = (run(""), run("--in-process"));
        for figure in ["/runtime/emulated_s", "/runtime/faults", "/runtime/per_link/0/attempts"] {
            assert_eq!(over_tcp.pointer(figure), in_process.pointer(figure), "{line}: {figure}");
        }
        assert_eq!(without_runtime(over_tcp), without_runtime(in_process), "{line}");
    }
    let erased =
        same_both_ways("--topology ring:4 --seed 1 --link-km 5 --fault erase:db-per-km=0.2", 1);
    assert_mentions(erased["reason"].as_str().unwrap(), &["was erased on link", "teleport"]);
}

#[test]
fn a_value_out_of_range_is_refused_by_its_key() {
    let cases = [
        ("erase", "`p`"),
        ("erase:p=0.1,db-per-km=0.2", "both `p` and `db-per-km`"),
        ("erase:db-per-km=-1", "db-per-km cannot be"),
        ("teleport:spacing=0", "spacing cannot be"),
        ("teleport:modes=0.5", "modes cannot be"),
        ("teleport:efficiency=0", "efficiency cannot be"),
        ("teleport:fidelity=0.2", "fidelity cannot be"),
        ("teleport --fault erase:p=0.1,link=0-1", "shares a link with teleport"),
        ("qubit-loss:p=0.1 --fault teleport", "shares a link with qubit-loss"),
        ("decay:t1=10,t2=21", "t2 is above twice t1"),
        ("decay:t2=1,where=fibre", "unknown value of where"),
        ("pauli", "`x`"),
        ("pauli:x=0.6,z=0.6", "x, y and z add up"),
        ("readout:p=0.1,p1=0.2", "`p0` or `p1`"),
        ("readout:p0=2", "p0 cannot be"),
        ("teleport --id-bits 0", "id-bits cannot be"),
        ("teleport --clock wall", "unknown clock"),
    ];
    for (fault, words) in cases {
        qle(&format!("run --link-km 10 --fault {fault}")).assert_error(2, &[words]);
    }
    qle("run --fault teleport").assert_error(2, &["has no length", "--link-km"]);
    qle("run --link-km 2200 --fault teleport")
        .assert_error(2, &["too slow", "1.0e44 attempts", "3.5e34 years", "spacing"]);
    qle("verify --link-km 10 --fault teleport --fault decay:t2=1")
        .assert_error(2, &["teleport together with decay"]);
    let apart = "--fault teleport:link=0-1 --fault erase:p=0,link=1-2 --fault teleport:link=2-3";
    assert_eq!(qle(&format!("run --in-process --link-km 10 {apart}")).code, Some(0));
}

#[test]
fn a_run_that_outlasts_the_emulated_clock_gives_no_false_time() {
    qle("run --in-process --topology ring:8 --link-km 540 --fault teleport")
        .assert_error(3, &["292 years"]);
}

#[test]
fn an_exact_sweep_over_repeaters_claims_no_mean_time() {
    let line =
        "sweep --json --exact --topology path:2 --link-km 100 --vary teleport.fidelity=1,0.9";
    let rows = &qle(line).json(0)["rows"];
    assert_eq!([&rows[0]["exact"], &rows[1]["exact"]], [true, false]);
    assert!(rows[0].get("mean_emulated_s").is_none() && rows[0]["mean_rounds"] == 3.0);
}
