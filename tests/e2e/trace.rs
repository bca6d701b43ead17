use std::time::{Duration, Instant};

use crate::harness::*;

#[test]
fn a_trace_adds_up_to_the_report() {
    for mode in ["", "--in-process"] {
        let folder = folder_with(&[]);
        let line = format!(
            "run --topology ring:3 --json --trace t --fault drop:p=0.2 --fault phase-flip:p=1,round=1 {mode} --seed 2"
        );
        let report = qle_in(folder.path(), &line).json(0);
        let lines = read_trace(&folder.path().join("t"));
        let of = |kind: &'static str| lines.iter().filter(move |line| line["type"] == kind);
        let total = |kind, key: &str| of(kind).map(|line| line[key].as_u64().unwrap()).sum::<u64>();
        assert_eq!([&lines[0]["format"], &lines[0]["parties"]], [1, 3]);
        assert_eq!((of("round").count(), of("frame").count()), (12, 12 * 6));
        assert_eq!(
            [&report["qubits_sent"]; 2],
            [total("frame", "qubits"), total("transfer", "qubits")]
        );
        assert_eq!(report["classical_bytes"], total("frame", "bytes"));
        assert_eq!(of("fault").filter(|line| line["kind"] == "phase-flip").count(), 12);
        assert!(of("measurement").count() >= 9 && of("fault").any(|line| line["kind"] == "drop"));
        assert_eq!(lines.last().unwrap()["report"], report);
    }
    qle("run --trace nowhere/t").assert_error(2, &["cannot write nowhere/t"]);
}

#[test]
fn a_run_that_is_killed_leaves_a_readable_trace() {
    let folder = folder_with(&[("t", "")]);
    let path = folder.path().join("t");
    let mut run =
        command("run --trace t --fault cut:round=9").current_dir(folder.path()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(25);
    while std::fs::read_to_string(&path).unwrap().matches("\"frame\"").count() < 9 * 10 {
        assert!(Instant::now() < deadline, "the trace is not written as the run goes");
        std::thread::sleep(Duration::from_millis(10));
    }
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(read_trace(&path).iter().all(|line| line["type"] != "verdict"));
}
