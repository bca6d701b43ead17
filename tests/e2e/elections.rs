use serde_json::json;

use crate::harness::*;

#[test]
fn ring_6_elects_over_tcp_at_the_papers_costs() {
    let outcome = qle("run --topology ring:6 --seed 1 --outcomes prefer-one --json");
    assert_eq!(outcome.stderr, "", "no logs and no progress bar");
    let report = outcome.json(0);
    for key in ["startup_s", "run_s", "peak_qubits"] {
        assert!(report["runtime"][key].as_f64().unwrap() > 0.0, "{key}");
    }
    let (leader, follower) = (json!({"status": "leader"}), json!({"status": "follower"}));
    let expected = json!({
        "format": 1, "verdict": "elected", "leaders": [0], "algorithm": "quantum-1",
        "seed": 1, "parties": 6, "links": 6, "directed": false,
        "rounds": 75, "quantum_rounds": 50, "qubits_sent": 1200, "dirty_qubits": 0,
        "classical_messages": 300, "classical_bytes": 300,
        "eligible_by_phase": [5, 4, 3, 2, 1],
        "outputs": [leader, follower, follower, follower, follower, follower],
    });
    assert_eq!(without_runtime(report), expected);
}

#[test]
fn tcp_and_in_process_give_one_report() {
    let scenarios = [
        "ring:1",
        "ring:2",
        "star:7 --ports shuffled",
        "complete:6 --bound 8 --outcomes prefer-zero",
        "random:9 --ports shuffled",
        "petersen",
    ];
    for (seed, scenario) in scenarios.iter().enumerate() {
        assert_eq!(
            same_both_ways(&format!("--topology {scenario} --seed {seed}"), 0)["verdict"],
            "elected"
        );
    }
}

#[test]
fn racing_runs_of_one_seed_give_one_report_and_leave_no_file() {
    let folder = folder_with(&[]);
    let line = "run --topology random:8 --seed 5 --json";
    let start =
        |_| command(line).current_dir(folder.path()).env("TMPDIR", folder.path()).spawn().unwrap();
    let expected = without_runtime(qle(&format!("{line} --in-process")).json(0));
    for run in (0..8).map(start).collect::<Vec<_>>() {
        assert_eq!(
            without_runtime(Outcome::from(run.wait_with_output().unwrap()).json(0)),
            expected
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_printed_seed_repeats_the_run() {
    let first = qle("run --topology random:7 --json --in-process").json(0);
    let again = qle(&format!("run --topology random:7 --json --seed {}", first["seed"])).json(0);
    assert_eq!(without_runtime(first), without_runtime(again));
}

#[test]
fn the_summary_gives_phases_leader_costs_and_seed() {
    let summary = qle("run --topology ring:6 --seed 42 --outcomes prefer-one").stdout;
    assert_mentions(
        &summary,
        &["6 → 5 → 4 → 3 → 2 → 1", "party 0 is the leader", "75", "1,200", "300", "42"],
    );
}

#[test]
fn abilene_prints_the_leaders_city() {
    let report = qle("run examples/abilene.yaml --seed 3 --in-process --json").json(0);
    assert_eq!((&report["parties"], &report["links"]), (&json!(11), &json!(14)));
    let leader = report["leaders"][0].as_u64().unwrap() as usize;
    let city = report["labels"][leader].as_str().unwrap();
    assert_mentions(
        &qle("run examples/abilene.yaml --seed 3").stdout,
        &[&format!("({city}) is the leader")],
    );
}

#[test]
fn logs_go_to_standard_error_when_asked_for() {
    let outcome = Outcome::from(command("run --json").env("QLE_LOG", "info").output().unwrap());
    assert_eq!(outcome.json(0)["parties"], 5);
    assert_mentions(&outcome.stderr, &["every link is up", "a party has its assignment"]);
}

#[test]
fn a_state_beyond_the_memory_limit_ends_the_run_with_exit_3() {
    for mode in ["", "--in-process"] {
        let outcome = qle(&format!("run --topology complete:24 --memory-limit 1 {mode}"));
        outcome.assert_error(3, &["memory limit of 1 MiB", "--memory-limit"]);
    }
}
