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
        "crashed_parties": [], "elections": 1, "probes": {}, "history": [], "traitors": [],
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

#[test]
fn every_algorithm_gives_one_report_and_the_right_exit_status_both_ways() {
    let cases = [
        ("ring:8 --algorithm quantum-2", "elected"),
        (
            "random-directed:7 --algorithm quantum-2 --ports shuffled --outcomes prefer-zero",
            "elected",
        ),
        ("ring:4 --algorithm quantum-2 --bound 6", "elected"),
        ("directed-ring:4 --algorithm quantum-2 --bound 6 --census --inputs 0,1,1,1", "elected"),
        ("directed-ring:2 --algorithm quantum-2-sequential --bound 4", "elected"),
        ("star:4 --census", "elected"),
        ("ring:4 --algorithm coin-flip --bound 12", "elected"),
        ("ring:4 --algorithm coin-flip --outcomes prefer-zero", "split"),
        ("directed-ring:5 --algorithm itai-rodeh", "elected"),
        (
            "directed-ring:5 --algorithm itai-rodeh --outcomes prefer-zero --max-rounds 30",
            "unfinished",
        ),
        ("path:5 --algorithm views", "elected"),
        ("torus:3x3 --algorithm views", "no-leader"),
        ("ring:6 --algorithm tally --inputs 0,1,1,0,1,1", "completed"),
    ];
    for (flags, verdict) in cases {
        let success = ["elected", "completed"].contains(&verdict);
        let report = same_both_ways(&format!("--seed 4 --topology {flags}"), i32::from(!success));
        assert_eq!(
            (&report["verdict"], report["reason"].is_null()),
            (&json!(verdict), success),
            "{flags}"
        );
    }
}

#[test]
fn a_census_is_reported_by_seat() {
    let line = "run --topology path:2 --outcomes prefer-one --census --inputs 1,0";
    let map =
        json!({"links": [{"from": 0, "from_port": 1, "to": 1, "to_port": 1}], "inputs": [1, 0]});
    let expected = json!([
        {"status": "leader", "parties": 2, "name": 0, "ones": 1, "map": map},
        {"status": "follower", "parties": 2, "name": 1, "parent_port": 1, "ones": 1},
    ]);
    assert_eq!(qle(&format!("{line} --json")).json(0)["outputs"], expected);
    assert_mentions(&qle(line).stdout, &["n = 2", "1 of the inputs is 1", "map of 1 link"]);
}

#[test]
fn views_that_no_machine_could_hold_are_refused_before_the_start() {
    qle("run --topology ring:1024 --algorithm quantum-2 --bound 4096")
        .assert_error(3, &["views could take"]);
}
