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
fn all_graphs_gives_a_row_each() {
    let findings = qle("verify --all-graphs 3 --directed --algorithm quantum-2 --json").json(0);
    assert_eq!(findings["rows"].as_array().unwrap().len(), 6);
    assert_eq!(qle("verify --all-graphs 3").stdout.lines().count(), 1 + 3);
}

#[test]
fn what_cannot_be_followed_to_the_end_is_refused() {
    qle("verify --topology ring:4 --max-branches 10")
        .assert_error(3, &["10 branches", "probability of 0.", "--max-branches"]);
    qle("verify --fault drop:p=0.1").assert_error(2, &["drop:p=0.1", "timing", "qle sweep"]);
    qle("verify --topology directed-ring:3 --algorithm itai-rodeh")
        .assert_error(2, &["--max-rounds"]);
    qle("verify --outcomes prefer-one").assert_error(2, &["every result"]);
    qle("verify --angle-bits 40").assert_error(2, &["32 bits"]);
    qle("verify --all-graphs 9").assert_error(2, &["2 to 6"]);
}
