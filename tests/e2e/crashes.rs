//! Injected crashes and omissions.

use serde_json::json;

use crate::harness::*;

#[test]
fn the_summary_shows_each_election_and_the_crash_between() {
    let line = "run --topology petersen --on-crash reelect --fault crash:party=leader --seed 1";
    let report = qle(&format!("{line} --json")).json(0);
    let (first, second) = (&report["crashed_parties"][0], &report["leaders"][0]);
    let outcome = qle("run examples/reelection.yaml --seed 1");
    let rows: Vec<_> = outcome.stdout.lines().skip(2).take(4).collect();
    assert_mentions(
        rows[0],
        &["election 1  from round 1: 10 → ", &format!("party {first} wins after round 243")],
    );
    assert_eq!(rows[1], format!("crash       party {first} crashed in round 244"));
    assert_mentions(
        rows[2],
        &["election 2  from round 254: 9 → ", &format!("party {second} wins")],
    );
    assert_eq!(rows[3], format!("elected     party {second} is the leader"));
    assert_eq!((&*outcome.stderr, &report["elections"]), ("", &json!(2)));
}

#[test]
fn tcp_and_one_process_give_the_same_report() {
    let any = "--fault crash:party=any,rounds=1..30,partial=on";
    let cases = [
        ("--topology complete:5 --fault crash:party=leader".to_owned(), 0),
        (format!("--topology complete:5 {any} {any} {any}"), 0),
        (format!("--topology hypercube:3 --algorithm quantum-2 {any} {any}"), 0),
        (format!("--topology ring:5 {any} --fault drop:p=0.2 --fault reset:p=0.05"), 0),
        (format!("--topology ring:5 {any} --link-km 200 --fault decay:t2=1e9"), 0),
        ("--topology star:4 --fault crash:party=0,round=5".into(), 1),
        ("--topology ring:5 --fault omit:p=0.02".into(), 1),
    ];
    for (flags, code) in cases {
        for seed in 1..=3 {
            same_both_ways(&format!("--on-crash reelect --seed {seed} {flags}"), code);
        }
    }
    let report = same_both_ways("--topology ring:4 --seed 1 --fault omit:p=0.05", 1);
    assert_mentions(report["reason"].as_str().unwrap(), &["in round ", "was lost on link "]);
}

#[test]
fn a_partition_in_time_and_sampled_delays_take_the_same_emulated_time_both_ways() {
    let folder = folder_with(&[
        (
            "lab/s.yaml",
            "topology: ring:4\nfaults: ['delay:samples=ping.txt,scale=0.5', {kind: drop, p: 1, side: [0, 1], time: 10..300}]",
        ),
        (
            "lab/ping.txt",
            "64 bytes from a: icmp_seq=1 ttl=57 time=2.0 ms\n64 bytes from a: icmp_seq=2 ttl=57 time=6.0 ms\n",
        ),
    ]);
    let time = |mode| {
        let outcome = qle_in(folder.path(), &format!("run lab/s.yaml --seed 1 --json {mode}"));
        assert_eq!(outcome.stderr, "");
        outcome.json(0)["runtime"]["emulated_s"].as_f64().unwrap()
    };
    assert_eq!(time(""), time("--in-process"));
    assert!((0.32..0.38).contains(&time("--in-process")));

    assert_eq!(qle_in(folder.path(), "deploy compose lab/s.yaml --out out").code, Some(0));
    let deployed = std::fs::read_to_string(folder.path().join("out/scenario.yaml")).unwrap();
    assert_mentions(&deployed, &["samples=2+6"]);
    qle_in(folder.path(), "run lab/s.yaml --trace lab/ping.txt").assert_error(2, &["ping.txt"]);
}

#[test]
fn a_combination_that_cannot_work_is_refused_with_the_reason() {
    let cases = [
        ("--on-crash reelect --topology directed-ring:4 --algorithm quantum-2", "one-way links"),
        ("--on-crash reelect --algorithm views", "exact number of parties"),
        ("--on-crash reelect --census", "a census"),
        ("--on-crash reelect --program true", "--on-crash continue"),
        ("--on-crash continue", "--on-crash reelect"),
        ("--on-crash relect", "did you mean `reelect`"),
        ("--fault crash:party=leader", "--on-crash reelect"),
        ("--on-crash reelect --fault crash:party=leader,round=3", "leaving out the round"),
        ("--fault crash:party=1,election=2", "party=leader"),
        ("--fault crash:party=any,rounds=3..", "no end"),
        ("--fault crash:party=any,reaches=1", "partial=on"),
        ("--fault crash:party=0,reaches=2", "no link from party 0 to party 2"),
        ("--topology path:1 --fault crash:party=any --fault crash:party=any", "more such crashes"),
        ("--fault omit", "omit:p=0.1"),
        ("--fault cut:side=0+1+2+3+4", "every party"),
        ("--fault cut:side=0+9", "a seat cannot be `9`"),
        ("--fault cut:party=0,link=0-1", "only one of"),
        ("--fault cut:time=20", "FROM..TO"),
        ("--fault cut:time=20..20", "FROM below TO"),
        ("--fault delay:samples=missing.txt", "missing.txt: cannot read it"),
        ("--check agree", "no outputs to agree on"),
        ("--grace -1", "the grace"),
    ];
    for (flags, words) in cases {
        qle(&format!("run {flags}")).assert_error(2, &[words]);
    }
}

#[test]
fn a_trace_has_the_crash_the_alarm_and_the_new_election() {
    let folder = folder_with(&[]);
    for mode in ["", "--in-process"] {
        let line = format!(
            "run --topology ring:6 --on-crash reelect --fault crash:party=0,round=5 --trace t {mode}"
        );
        assert_eq!(qle_in(folder.path(), &line).code, Some(0));
        let trace = read_trace(&folder.path().join("t"));
        let of = |kind: &'static str| trace.iter().filter(move |line| line["type"] == kind);
        let crash = of("crash").next().unwrap();
        assert_eq!(json!([crash["round"], crash["seat"], crash["injected"]]), json!([5, 0, true]));
        assert!(of("alarm").all(|line| line["restart"] == 11));
        assert_eq!([of("alarm").count(), of("election").count(), of("won").count()], [5, 11, 1]);
        let settled: Vec<_> = of("settled").collect();
        let alarmed = json!(Vec::from_iter(settled[4..=10].iter().map(|line| &line["alarmed"])));
        let all = [1, 2, 3, 4, 5];
        assert_eq!(alarmed, json!([[], [1, 5], [1, 2, 4, 5], all, all, all, []]));
        assert_eq!(json!([settled[4]["crashed"], settled[5]["crashed"]]), json!([[], [0]]));
        assert_eq!(json!([settled[9]["election"], settled[10]["election"]]), json!([1, 2]));
        assert_eq!(settled.last().unwrap()["last"], true);
    }
}

#[test]
fn a_sweep_and_verify_give_commands_that_replay_a_failure() {
    let flags = "--topology ring:3 --on-crash reelect --fault crash:party=leader,partial=on --json";
    let swept = qle(&format!("sweep --runs 40 --seed 1 {flags}")).json(0);
    let verified = qle(&format!("verify {flags}")).json(1);
    for command in [&swept["rows"][0]["replay"], &verified["counterexample"]] {
        let line = command.as_str().unwrap().replace("qle run", "run --json");
        assert_eq!(qle(&line).json(1)["verdict"], "no-leader", "{line}");
    }
}
