//! A fault means what was asked for: flags beside a file, the words for parties, and defaults.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::*;

/// A ring whose parties are named 1 to 4, so that no name is its party's seat.
const FROM_ONE: &str = "topology: {links: [[0,1],[1,2],[2,3],[3,0]], labels: ['1','2','3','4']}\n";

const NAMED_RING: &str = "topology: [[ada, bob], [bob, cy], [cy, di], [di, ada]]\n";

const PING: &str = "64 bytes from a: icmp_seq=1 ttl=57 time=8.0 ms\n";

/// The faults of a run of this scenario, in order.
#[track_caller]
fn faults(yaml: &str, flags: &str) -> Value {
    let folder = folder_with(&[("s.yaml", yaml)]);
    let outcome = qle_in(folder.path(), &format!("run s.yaml --in-process --trace t {flags}"));
    assert!(matches!(outcome.code, Some(0 | 1)), "{outcome:?}");
    read_trace(&folder.path().join("t"))[0]["faults"].clone()
}

/// Runs a command that `qle` has printed, and returns its report.
#[track_caller]
fn replay(folder: &TempDir, command: &Value) -> Value {
    let words = shlex::split(command.as_str().unwrap()).unwrap();
    qle_in(folder.path(), &format!("{} --in-process --json", words[1..].join(" "))).json(1)
}

#[track_caller]
fn emulated_s(flags: &str) -> f64 {
    let report = qle(&format!("run path:2 --seed 1 --in-process --json {flags}")).json(0);
    report["runtime"]["emulated_s"].as_f64().unwrap()
}

#[test]
fn a_flag_keeps_the_noise_of_a_file_and_none_drops_it() {
    let successes = |flags: &str| {
        let line = format!("sweep examples/noise.yaml --runs 200 --json {flags}");
        qle(&line).json(0)["rows"][0]["success_rate"].as_f64().unwrap()
    };
    assert!(successes("") < 1.0);
    assert_eq!(successes("--fault delay:ms=1"), successes(""));
    assert_eq!(successes("--fault delay:ms=1 --fault none"), 1.0);
}

#[test]
fn a_flag_replaces_only_its_kind_on_the_same_links_and_takes_its_position() {
    let file = ["delay:ms=1,link=0-1", "drop:p=0.1,link=0-1", "delay:ms=2,party=2"];
    let yaml = format!("{NAMED_RING}faults: {}", json!(file));
    let with = |flags: &[&str]| faults(&yaml, &format!("--fault {}", flags.join(" --fault ")));
    for link in ["0-1", "1-0", "bob-ada", "seat:0-name:bob"] {
        let flag = format!("delay:ms=9,link={link}");
        assert_eq!(with(&[&flag]), json!([flag, file[1], file[2]]));
    }
    for flag in ["delay:ms=9,party=cy", "delay:ms=9,side=0+1+3"] {
        assert_eq!(with(&[flag]), json!([file[0], file[1], flag]));
    }
    for flag in ["delay:ms=9", "delay:ms=9,from=0,to=1", "delay:ms=9,link=1-2"] {
        assert_eq!(with(&[flag]), json!([file[0], file[1], file[2], flag]));
    }
    let [one, other] = ["delay:ms=8,link=0-1", "delay:ms=9,link=0-1"];
    assert_eq!(with(&[one, other]), json!([one, file[1], file[2], other]));
    assert_eq!(with(&[one, "none", other]), json!([one, other]));
    assert_eq!(with(&["none"]), json!([]));
}

#[test]
fn a_name_with_a_comma_survives_the_text_of_a_fault() {
    let network = "topology: [['Portland, OR', Boise], [Boise, Reno]]\n";
    let written =
        faults(&format!("{network}faults: [{{delay: {{party: 'Portland, OR', ms: 2}}}}]"), "");
    assert_eq!(written, json!(["delay:party=Portland, OR,ms=2"]));
    assert_eq!(faults(&format!("{network}faults: {written}"), ""), written);
}

#[test]
fn a_flag_replaces_only_the_crash_of_the_same_party() {
    let file = ["crash:party=1,round=2", "crash:party=any", "crash:party=leader"];
    let yaml = format!("{NAMED_RING}on-crash: reelect\nfaults: {}", json!(file));
    let with = |flag| faults(&yaml, &format!("--fault {flag}"));
    let flag = "crash:party=bob,round=3";
    assert_eq!(with(flag), json!([flag, file[1], file[2]]));
    let flag = "crash:party=any,round=3";
    assert_eq!(with(flag), json!([file[0], flag, file[2]]));
    for flag in ["crash:party=2", "crash:party=leader,election=2"] {
        assert_eq!(with(flag), json!([file[0], file[1], file[2], flag]));
    }
}

#[test]
fn each_row_of_a_sweep_compares_links_on_its_own_network() {
    let folder = folder_with(&[("s.yaml", "faults: ['delay:ms=100,link=0-1']")]);
    let line = "sweep s.yaml --fault delay:ms=1 --vary topology=path:2,path:3 --runs 1 --json";
    let rows = &qle_in(folder.path(), line).json(0)["rows"];
    assert_eq!(rows[0]["mean_emulated_s"], 0.003);
    assert!(rows[1]["mean_emulated_s"].as_f64().unwrap() > 0.1);
}

#[test]
fn a_replay_and_a_deployment_have_the_faults_of_the_file_and_of_the_flags() {
    let yaml = "topology: ring:4\nseed: 1\nfaults: ['bit-flip:p=0.2,link=0-1', \
                'bit-flip:p=0.2,link=1-2,name=mid', 'bit-flip:p=0.2,link=2-3']";
    let folder = folder_with(&[("s.yaml", yaml)]);
    let run = |line: &str| qle_in(folder.path(), line);
    let flags = "--fault bit-flip:p=0.2,link=3-0 --fault bit-flip:p=0.2,link=2-1";
    let sweep = run(&format!("sweep s.yaml {flags} --vary bit-flip.p=0.3 --runs 30 --json"));
    let command = &sweep.json(0)["rows"][0]["replay"];
    let replayed = replay(&folder, command);
    let edited =
        ["0-1", "1-2", "2-3", "0-3"].map(|link| format!("--fault bit-flip:p=0.3,link={link}"));
    let line = format!("run ring:4 --in-process --json --seed {}", replayed["seed"]);
    let expected = run(&format!("{line} {}", edited.join(" "))).json(1);
    assert_eq!(replayed["runtime"]["per_link"], expected["runtime"]["per_link"]);
    assert_eq!(without_runtime(replayed), without_runtime(expected));

    assert_eq!(run(&format!("deploy compose s.yaml {flags} --out out")).code, Some(0));
    let deployed = std::fs::read_to_string(folder.path().join("out/scenario.yaml")).unwrap();
    assert_eq!(faults(&deployed, ""), faults(yaml, flags));

    run(&format!("sweep s.yaml {flags} --vary mid.p=0,1"))
        .assert_error(2, &["has replaced the fault named `mid`", "name=mid"]);
    run(&format!("sweep s.yaml {flags},name=mid --vary mid.p=0,1 --runs 1 --json")).json(0);
}

#[test]
fn a_counterexample_has_only_the_failures_of_its_branch() {
    let yaml = "topology: path:2\nalgorithm: random-id\nid-bits: 1\nfaults: ['omit:p=0.001']";
    let folder = folder_with(&[("s.yaml", yaml)]);
    let findings = qle_in(folder.path(), "verify s.yaml --json").json(1);
    let command = &findings["counterexample"];
    assert_mentions(command.as_str().unwrap(), &["--fault none --branch"]);
    assert_eq!(replay(&folder, command)["runtime"]["faults"], json!({}));
}

#[test]
fn a_number_that_names_another_seat_is_refused_wherever_a_party_is_named() {
    for fault in [
        "crash:party=1",
        "pause:party=1,ms=1",
        "readout:p=0.1,party=1",
        "delay:ms=1,party=1",
        "delay:ms=1,link=0-1",
        "delay:ms=1,from=0,to=1",
        "delay:ms=1,from=1,to=0",
        "delay:ms=1,side=0+1",
        "crash:party=0,reaches=1",
    ] {
        run_yaml(FROM_ONE, &format!("--fault {fault}"))
            .assert_error(2, &["`1` is ambiguous", "seat:1", "name:1"]);
        let clear = fault.replace("ms=1", "ms=2").replace("=1", "=seat:1");
        let clear = clear.replace("-1", "-seat:1").replace("+1", "+name:2");
        assert_eq!(faults(FROM_ONE, &format!("--fault {clear}")), json!([clear]));
    }
    run_yaml(FROM_ONE, "--fault crash:party=4").assert_error(2, &["try: name:4"]);
    run_yaml(FROM_ONE, "--fault cut:link=0-seat:2").assert_error(2, &["0-seat:1, 0-seat:3"]);
}

#[test]
fn a_prefix_says_which_party_crashes() {
    let keywords = "topology: [[ada, Leader], [Leader, any], [any, ada]]\non-crash: reelect\n";
    let report = |network: &str, party: &str| {
        let yaml = format!("{network}seed: 1\nfaults: [{{kind: crash, party: {party}}}]");
        run_yaml(&yaml, "--in-process --json")
    };
    for (party, seat) in [("seat:1", 1), ("name:1", 0), ("name:4", 3), ("0", 0)] {
        assert_eq!(report(FROM_ONE, party).json(1)["crashed_parties"], json!([seat]));
    }
    assert_eq!(report("topology: ring:3\n", "name:1").json(1)["crashed_parties"], json!([1]));
    for (party, seat) in [("name:Leader", 1), ("name:any", 2)] {
        assert_eq!(report(keywords, party).json(0)["crashed_parties"], json!([seat]));
    }
    for (keyword, seat) in [("leader", "seat:1"), ("any", "seat:2")] {
        let clear = format!("keyword:{keyword}");
        for word in [keyword, &keyword.to_uppercase()] {
            report(keywords, word).assert_error(2, &["is ambiguous", &clear, seat]);
        }
        let unnamed = report("topology: [[0, 1], [1, 2], [2, 0]]\non-crash: reelect\n", keyword);
        let [named, unnamed] = [report(keywords, &clear), unnamed].map(|run| run.json(0));
        assert_eq!(named["crashed_parties"], unnamed["crashed_parties"]);
        assert_eq!(named["elections"], 2);
    }
}

#[test]
fn a_list_of_parties_that_is_also_a_name_is_refused() {
    let yaml = "topology: [[a, b], [b, a+b], [a+b, c]]";
    run_yaml(yaml, "--fault delay:ms=1,side=a+b").assert_error(2, &["seat:0+seat:1", "seat:2"]);
    for side in ["seat:0+seat:1", "seat:2", "name:a+b"] {
        let fault = format!("delay:ms=1,side={side}");
        assert_eq!(faults(yaml, &format!("--fault {fault}")), json!([fault]));
    }
}

#[test]
fn a_counterexample_replays_where_numbers_are_names() {
    let network = "topology: {links: [[0, 1]], labels: ['1', '0']}\n";
    for (fault, written, verdict) in [
        ("omit:p=0.1", "from=seat:", "aborted"),
        ("crash:party=name:0,round=2", "party=seat:1", "crashed"),
        ("crash:party=name:0,round=2,reaches=name:1", "reaches=seat:0", "crashed"),
    ] {
        let folder = folder_with(&[("s.yaml", &format!("{network}faults: ['{fault}']"))]);
        let findings = qle_in(folder.path(), "verify s.yaml --json").json(1);
        assert_mentions(findings["counterexample"].as_str().unwrap(), &[written]);
        assert_eq!(replay(&folder, &findings["counterexample"])["verdict"], verdict);
    }
}

#[test]
fn the_round_trips_of_ping_are_halved_unless_a_scale_is_given() {
    let folder = folder_with(&[("ping.txt", PING), ("column.txt", "8\n")]);
    let time = |words: &str| {
        let outcome = qle_in(folder.path(), &format!("run --in-process --json {words}"));
        assert_eq!(outcome.stderr, "");
        outcome.json(0)["runtime"]["emulated_s"].clone()
    };
    // An election on this network takes three rounds.
    assert_eq!(time("path:2 --fault delay:samples=ping.txt"), 0.012);
    assert_eq!(time("path:2 --fault delay:samples=ping.txt,scale=1"), 0.024);
    assert_eq!(time("path:2 --fault delay:samples=column.txt"), 0.024);
    let line = "deploy compose path:2 --fault delay:samples=ping.txt --out out";
    assert_eq!(qle_in(folder.path(), line).code, Some(0));
    assert_eq!(time("out/scenario.yaml"), 0.012);
}

#[test]
fn a_column_of_samples_is_chosen_by_name_and_a_deployment_keeps_its_values() {
    let folder = folder_with(&[("lab.csv", "Lab 2;;\nNr;Near;Far, slow (ms)\n1;2,5;8\n2;2,5;8\n")]);
    let run = |words: &str| qle_in(folder.path(), &format!("run --in-process --json {words}"));
    let time = |words: &str| run(words).json(0)["runtime"]["emulated_s"].clone();
    assert_eq!(time("path:2 --fault delay:samples=lab.csv,column=near,scale=2"), 0.015);
    let far = "path:2 --fault delay:samples=lab.csv,column=far,slow";
    assert_eq!(time(far), 0.024);
    assert_eq!(qle_in(folder.path(), &format!("deploy compose {far} --out out")).code, Some(0));
    assert_eq!(time("out/scenario.yaml"), 0.024);

    run("--fault delay:samples=lab.csv").assert_error(2, &["several columns", "`Near`"]);
    run("--fault delay:samples=1+2,column=near").assert_error(2, &["needs a file"]);
}

#[test]
fn t2_defaults_to_twice_t1() {
    let success = |keys: &str| {
        let line = format!("verify path:2 --link-km 2000 --json --fault decay:{keys}");
        qle(&line).json(1)["success_probability"].as_f64().unwrap()
    };
    assert_eq!(success("t1=100"), success("t1=100,t2=200"));
    assert!(success("t1=100") > success("t1=100,t2=100"));
}

#[test]
fn the_lower_of_two_limits_holds() {
    for limit in ["bandwidth:kbps", "qubit-rate:hz"] {
        let time = |values: &[&str]| {
            let flags = values.iter().map(|value| format!("--fault {limit}={value} "));
            emulated_s(&flags.collect::<String>())
        };
        for values in [["8", "16"], ["16", "8"], ["8", "8"], ["16,link=0-1", "8,party=1"]] {
            assert_eq!(time(&values), time(&["8"]), "{limit} {values:?}");
        }
        let in_turn = time(&["16,round=1", "8,round=2", "16,round=3"]);
        assert!(time(&["16"]) < in_turn && in_turn < time(&["8"]));
        assert_eq!(time(&["16", "8,round=2"]), in_turn);
        assert_eq!(time(&["16", "8,time=..1"]), time(&["8,round=1", "16,rounds=2.."]));

        let success = |flags: &str| {
            let line =
                format!("verify path:2 --json --fault decay:t2=500 --fault {limit}=8 {flags}");
            qle(&line).json(1)["success_probability"].clone()
        };
        assert_eq!(success(&format!("--fault {limit}=16")), success(""));
    }
}

#[test]
fn a_long_grace_is_cut_only_by_a_timeout_that_was_asked_for() {
    let warnings = |flags: &str| qle(&format!("run path:2 --in-process --grace 60 {flags}")).stderr;
    assert_eq!(warnings(""), "");
    assert_mentions(&warnings("--timeout 40"), &["the grace is cut to the timeout of 40 s"]);
}
