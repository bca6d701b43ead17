//! An oracle that is busy, or at one of its limits.

use std::process::Command;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::dashboard::Dashboard;
use crate::harness::*;
use crate::processes::signal;
use crate::running::Running;

const TILT: &str = "the gate [[0.6, -0.8], [0.8, 0.6]] of party 0 in round 1, on a group of";

/// A scenario whose one party asks for `ops`, and then measures qubit 0.
fn scenario(ops: impl Iterator<Item = Value>) -> (TempDir, String) {
    let ops = ops.chain([json!({"op": "measure", "qubits": [0]})]);
    let ops: String = ops.map(|op| format!("{op}\n")).collect();
    let folder = folder_with(&[
        ("p.sh", &format!("read start\ncat <<END\n{ops}END\nread bits\n")),
        ("s.yaml", "topology: path:1\nprogram: sh p.sh\n"),
    ]);
    let flags = format!("{} --allow-program", folder.path().join("s.yaml").display());
    (folder, flags)
}

/// Each of its last 40 gates doubles a list that is `width` qubits wide.
fn doubling(width: u32) -> impl Iterator<Item = Value> {
    let allocate = |qubit| json!({"op": "allocate", "qubit": qubit});
    let tilt =
        |qubit| json!({"op": "gate", "qubits": [qubit], "matrix": [[0.6, -0.8], [0.8, 0.6]]});
    let copy = move |qubit| [allocate(qubit), json!({"op": "not", "target": qubit, "ones": [0]})];
    let copies = (1..width).flat_map(copy);
    [allocate(0), tilt(0)].into_iter().chain(copies).chain((1..=40).map(tilt))
}

#[test]
fn the_memory_limit_names_the_gate_the_party_and_the_size() {
    let (_folder, flags) = scenario(doubling(50));
    for mode in ["", "--in-process"] {
        qle(&format!("run {flags} --memory-limit 2 {mode}")).assert_error(
            3,
            &["memory limit of 2 MiB", TILT, "50 qubits and 16384 terms", "--memory-limit"],
        );
    }
}

#[test]
fn long_work_is_no_stall_until_one_gate_outlasts_the_timeout() {
    let (_folder, flags) = scenario(doubling(2000));
    let line = |mode| format!("run {flags} --timeout 2 --memory-limit 8192 {mode}");
    for run in ["", "--in-process"].map(|mode| Running::start(&line(mode))) {
        run.end().assert_error(3, &["took longer than 2 s", TILT, "2000 qubits", "--timeout"]);
    }
}

#[test]
fn a_busy_oracle_says_so_and_ctrl_c_does_not_wait_for_it() {
    let (_folder, flags) = scenario(doubling(2000));
    let dashboard = Dashboard::serve(&format!("{flags} --timeout 600 --memory-limit 8192"));
    dashboard
        .until(|status| status["oracle_work"].as_str().is_some_and(|work| work.contains(TILT)));
    let interrupted = Instant::now();
    signal(dashboard.process.id(), Signal::INT);
    assert_eq!(dashboard.process.end().code, Some(130));
    assert!(interrupted.elapsed() < Duration::from_secs(5));
}

#[test]
fn too_many_variables_are_not_taken_for_too_little_memory() {
    let coin = |qubit| {
        let half = 0.5_f64.sqrt();
        let matrix = [[half, half], [half, -half]];
        [
            json!({"op": "allocate", "qubit": qubit}),
            json!({"op": "gate", "qubits": [qubit], "matrix": matrix}),
        ]
    };
    let and = json!({"op": "not", "target": 0, "ones": Vec::from_iter(1..2100)});
    let (_folder, flags) = scenario((0..2100).flat_map(coin).chain([and]));
    let outcome = qle(&format!("run {flags} --in-process"));
    outcome.assert_error(3, &["more than 2048 variables", "a NOT with 2099 controls of party 0"]);
    assert!(!outcome.stderr.contains("memory"));
}

#[test]
fn a_limited_address_space_gives_a_result_or_an_error_and_no_panic() {
    let limited = |kibibytes: u32, line: &str| {
        let script = format!("ulimit -v {kibibytes}; exec \"$0\" run --in-process {line}");
        let mut shell = Command::new("sh");
        Outcome::from(shell.args(["-c", &script, env!("CARGO_BIN_EXE_qle")]).output().unwrap())
    };
    // No list could hold these 2^32 terms.
    let report = limited(1_000_000, "--topology hypercube:5 --max-rounds 70 --json").json(1);
    assert_eq!(report["verdict"], "unfinished");
    limited(200_000, "--topology hypercube:5").assert_error(3, &["system refused", "ulimit -v"]);
}
