use serde_json::json;

use crate::harness::*;

#[test]
fn ring_4_is_exact_and_fair() {
    let findings = qle("verify --topology ring:4 --json").json(0);
    assert_eq!([&findings["exact"], &findings["counterexample"]], [&json!(true), &json!(null)]);
    assert_eq!(findings["leader_probability"], json!([0.25, 0.25, 0.25, 0.25]));
    assert_mentions(
        &qle("verify --topology ring:4").stdout,
        &["exact", "probability 1/4", "1: 5/16"],
    );
    assert_mentions(
        &qle("verify --topology ring:3 --algorithm coin-flip").stdout,
        &["not exact", "21/32", "qle run "],
    );
}

#[test]
fn a_counterexample_replays_over_real_processes() {
    for flags in [
        "--topology ring:3 --algorithm coin-flip",
        "--topology random:3 --ports shuffled --angle-bits 3",
        "--topology ring:2 --fault qubit-loss:p=0.1",
        "--topology ring:2 --algorithm quantum-2 --fault depolarize:p=0.1",
        "--all-graphs 3 --directed --algorithm coin-flip",
        "--topology ring:3 --fault depolarize:p=0.001 --max-faults 1",
    ] {
        let findings = qle(&format!("verify {flags} --json")).json(1);
        let failure = &findings.pointer("/rows/0").unwrap_or(&findings)["failure"];
        let command = findings["counterexample"].as_str().unwrap().replace('\'', "");
        let report = qle(&format!("{} --json", command.strip_prefix("qle ").unwrap())).json(1);
        assert_eq!(
            [&report["verdict"], &report["reason"]],
            [&failure["verdict"], &failure["reason"]]
        );
    }
}

#[test]
fn a_slow_link_is_followed_and_a_rare_failure_is_not_called_a_success() {
    assert_eq!(
        qle("verify --topology ring:3 --fault delay:ms=40000 --json").json(0)["exact"],
        true
    );
    let rare = qle("verify --topology ring:3 --angle-bits 32").stdout;
    assert_mentions(&rare, &["it fails with probability 1.0527e-20;"]);
}

#[test]
fn all_graphs_gives_a_row_each() {
    let findings = qle("verify --all-graphs 3 --directed --algorithm quantum-2 --json").json(0);
    assert_eq!(findings["rows"].as_array().unwrap().len(), 6);
    assert_eq!(qle("verify --all-graphs 3").stdout.lines().count(), 1 + 3);
}

#[test]
fn what_cannot_be_followed_to_the_end_is_refused() {
    qle("verify --fault delay:ms=3000 --timeout 2").assert_error(2, &["takes 3 s", "--timeout"]);
    qle("verify --fault drop:p=0.1").assert_error(2, &["drop:p=0.1", "timing", "qle sweep"]);
    qle("verify --topology directed-ring:3 --algorithm itai-rodeh")
        .assert_error(2, &["--max-rounds"]);
    qle("verify --outcomes prefer-one").assert_error(2, &["every result"]);
    qle("verify --angle-bits 40").assert_error(2, &["32 bits"]);
    qle("verify --all-graphs 9").assert_error(2, &["2 to 6"]);
}

#[test]
fn at_a_limit_it_prints_its_bounds_and_exits_3() {
    for (flags, limit, words) in [
        ("--topology ring:4 --max-branches 10", "max-branches", "10 branches"),
        (
            "--topology ring:3 --fault phase-flip:p=0.01 --memory-limit 1",
            "memory-limit",
            "memory limit",
        ),
    ] {
        let outcome = qle(&format!("verify {flags} --json"));
        assert_mentions(
            &outcome.stderr,
            &["error: ", words, "probability of 0.", &format!("--{limit}")],
        );
        let findings = outcome.json(3);
        assert_eq!([&findings["exact"], &findings["limit"]], [&json!(false), &json!(limit)]);
        assert!(findings["success_bounds"][0].as_f64().unwrap() > 0.0);
        assert_mentions(&qle(&format!("verify {flags}")).stdout, &["bounds", "so far"]);
    }
    let all = qle("verify --all-graphs 4 --max-branches 20 --json").json(3);
    assert_eq!([&all["exact"], &all["complete"], &all["rows"][0]["exact"]], [false, false, true]);
}

#[test]
fn few_faults_exit_1_with_a_failure_and_0_only_if_nothing_is_left_out() {
    let noisy = "verify --topology path:2 --fault phase-flip:p=0.1 --max-faults";
    assert_eq!(qle(&format!("{noisy} 0 --json")).json(3)["limit"], "max-faults");
    assert_eq!(qle(&format!("{noisy} 8 --json")).json(1)["complete"], true);
    assert_eq!(qle("verify --topology path:2 --max-faults 0 --json").json(0)["exact"], true);
    let once = qle(&format!("{noisy} 1"));
    assert_eq!(once.code, Some(1));
    assert_mentions(&once.stdout, &["weak at", "link 0-1, from 0, round 1", "50.000%"]);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_the_bounds_so_far() {
    use std::io::{BufRead, BufReader};

    let mut verify =
        command("verify --topology ring:12 --json").env("QLE_LOG", "info").spawn().unwrap();
    let mut logs = BufReader::new(verify.stderr.take().unwrap()).lines();
    assert!(logs.any(|line| line.unwrap().contains("a search begins")));
    crate::processes::signal(verify.id(), rustix::process::Signal::INT);
    let findings = Outcome::from(verify.wait_with_output().unwrap()).json(130);
    assert_eq!(
        [&findings["limit"], &findings["success_bounds"][1]],
        [&json!("interrupt"), &json!(1.0)]
    );
}
