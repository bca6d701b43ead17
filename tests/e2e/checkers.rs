//! `--check COMMAND`.

use serde_json::{Value, json};

use crate::harness::*;

/// A checker that saves its input, and rejects party 0 as the leader.
const CHECKER: &str = r#"tee -a calls | grep -q '"leaders":\[0\]' || exit 0
echo "a remark"; echo "party 0 must not lead"; exit 1"#;

fn check(script: &str, line: &str) -> (Outcome, Vec<Value>) {
    let folder = folder_with(&[("check.sh", script), ("calls", "")]);
    let mut command = command(line);
    let output = command.args(["--check", "sh check.sh"]).current_dir(folder.path()).output();
    (output.unwrap().into(), read_trace(&folder.path().join("calls")))
}

#[test]
fn a_checker_reads_the_outcome_and_its_last_line_is_the_reason() {
    for mode in ["", "--in-process"] {
        let flags = "--topology path:2 --inputs 1,0 --on-crash reelect --fault crash:party=1";
        let (outcome, calls) = check(CHECKER, &format!("run --json {flags} {mode}"));
        let report = outcome.json(1);
        assert_eq!([&report["verdict"], &report["reason"]], ["violated", "party 0 must not lead"]);
        assert_eq!(
            calls,
            [
                json!({"inputs": [1, 0], "outputs": [null, null], "crashed": [1], "leaders": [0], "history": [], "traitors": [], "probes": {}})
            ]
        );
    }
}

#[test]
fn verify_asks_once_for_each_outcome_and_a_sweep_counts_the_failures() {
    let (outcome, calls) = check(CHECKER, "verify --json --topology ring:4");
    let findings = outcome.json(1);
    assert_eq!(findings["verdict_probability"], json!({"elected": 0.75, "violated": 0.25}));
    assert_eq!(calls.len(), 4);
    assert_mentions(findings["counterexample"].as_str().unwrap(), &["--check 'sh check.sh'"]);

    let (outcome, calls) = check(CHECKER, "sweep --json --topology ring:4 --runs 20 --seed 1");
    let failures = calls.iter().filter(|call| call["leaders"] == json!([0])).count();
    let row = &outcome.json(0)["rows"][0];
    assert_eq!(row["verdicts"], json!({"elected": 20 - failures, "violated": failures}));
    assert_eq!(row["success_rate"], (20 - failures) as f64 / 20.0);
}

#[test]
fn a_checker_that_gives_no_answer_is_an_error_and_no_verdict() {
    let cases =
        [("no-such-command", "not found"), ("kill -9 $$", "signal"), ("sleep 60", "within 1 s")];
    for (script, words) in cases {
        for mode in ["", "--in-process"] {
            let (outcome, _) = check(script, &format!("run --topology path:2 --timeout 1 {mode}"));
            outcome.assert_error(3, &["the checker `sh check.sh` gave no answer", words]);
        }
    }
    for line in ["run", "verify", "sweep", "coordinator --listen 127.0.0.1:0"] {
        qle(&format!("{line} --check agre"))
            .assert_error(2, &["the checker `agre` does not exist"]);
    }
    let missing = command("run").args(["--check", "sh missing.sh"]).output().unwrap();
    Outcome::from(missing).assert_error(2, &["`missing.sh` does not exist"]);
}

#[test]
fn a_run_that_has_failed_is_not_checked() {
    let (outcome, calls) = check(CHECKER, "run --json --in-process --fault omit:p=1");
    assert_eq!((&outcome.json(1)["verdict"], calls.len()), (&json!("aborted"), 0));
}

#[test]
fn a_files_checker_needs_permission_and_runs_in_that_files_folder() {
    let folder = folder_with(&[
        ("lab/s.yaml", "check: sh check.sh"),
        ("lab/check.sh", "echo no >&2; exit 7"),
    ]);
    for line in ["run", "run --in-process", "verify", "sweep"] {
        qle_in(folder.path(), &format!("{line} lab/s.yaml")).assert_error(2, &["--allow-program"]);
    }
    let allowed = qle_in(folder.path(), "run lab/s.yaml --allow-program --json");
    assert_eq!(allowed.json(1)["reason"], "no");
    let deployed = qle_in(folder.path(), "deploy compose lab/s.yaml --allow-program --out out");
    deployed.assert_error(2, &["cannot start a checker"]);
}

#[test]
fn a_sweeps_table_ends_with_the_violations_and_the_finished_runs() {
    let folder = folder_with(&[]);
    assert_eq!(qle_in(folder.path(), "sweep --runs 3 --check false --csv t.csv").code, Some(0));
    let table = std::fs::read_to_string(folder.path().join("t.csv")).unwrap();
    let last: Vec<_> = table.lines().flat_map(|line| line.rsplit(',').take(2)).collect();
    assert_eq!(last, ["finished_runs", "violated", "3", "3"]);
}
