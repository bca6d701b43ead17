//! The emulated clock and physical noise, through the binary.

use crate::harness::*;

#[test]
fn report_and_clock_are_equal_over_tcp_and_in_one_process() {
    let faults = "--link-km 100 --fault delay:ms=2,jitter=1 --fault drop:p=0.1 --fault bandwidth:kbps=500 \
        --fault qubit-rate:hz=4000 --fault decay:t2=300,t1=900 --fault gate-noise:p=0.002 --fault readout:p=0.01";
    for scenario in
        ["ring:3 --seed 1", "ring:4 --seed 2", "directed-ring:4 --algorithm itai-rodeh --seed 3"]
    {
        let [tcp, one] = ["", "--in-process"].map(|mode| {
            let outcome = qle(&format!("run --json --topology {scenario} {faults} {mode}"));
            outcome.json(outcome.code.unwrap().min(1))
        });
        assert!(tcp["runtime"]["emulated_s"].as_f64().unwrap() > 0.01);
        assert_eq!(tcp["runtime"]["emulated_s"], one["runtime"]["emulated_s"], "{scenario}");
        assert_eq!(tcp["runtime"]["faults"]["decay"], one["runtime"]["faults"]["decay"]);
        assert_eq!(without_runtime(tcp), without_runtime(one));
    }
}

#[test]
fn the_summary_and_the_trace_show_the_clock() {
    let folder = folder_with(&[]);
    let outcome = qle_in(folder.path(), "run --topology path:2 --link-km 2000 --trace t");
    assert_mentions(&outcome.stdout, &["emulated   0.03 s"]);
    let lines = read_trace(&folder.path().join("t"));
    let times = |kind: &str| {
        let of_kind = lines.iter().filter(|line| line["type"] == kind && line["from"] != 1);
        Vec::from_iter(of_kind.map(|line| line["emulated_s"].as_f64().unwrap()))
    };
    assert_eq!(times("frame"), [0.0, 0.01, 0.02]);
    assert_eq!(times("settled"), [0.0, 0.01, 0.02, 0.03]);
    assert_eq!(times("measurement"), [0.02; 4]);
}

#[test]
fn a_sweep_writes_and_plots_the_time() {
    let folder = folder_with(&[]);
    let line = "sweep --runs 3 --vary delay.ms=1,50,500 --csv c --plot p --plot-key p95_emulated_s";
    assert_mentions(&qle_in(folder.path(), line).stdout, &["0.048 s", "2.4 s", "24 s"]);
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_mentions(
        &read("c"),
        &["failing_seed,mean_emulated_s,median_emulated_s", ",2.4,2.4,2.4,0,"],
    );
    assert_mentions(&read("p"), &["p95_emulated_s", "\n0.01\n", "\n1000\n"]);
    qle_in(folder.path(), "sweep --plot p --plot-key mean_round").assert_error(2, &["mean_rounds"]);
}

#[test]
fn abilene_keeps_its_places_in_every_format() {
    let folder = folder_with(&[]);
    let lengths = |file: &str| {
        let report = qle(&format!(
            "run --json --in-process --algorithm views --link-km geo --topology {file}"
        ));
        let links = report.json(0)["runtime"]["per_link"].as_array().unwrap().clone();
        Vec::from_iter(links.iter().map(|link| link["km"].as_f64().unwrap()))
    };
    let original = lengths("examples/abilene.yaml");
    assert_eq!(original[0].round(), 1146.0, "New York to Chicago");
    for name in ["a.yaml", "a.dot", "a.graphml"] {
        let copy = folder.path().join(name).display().to_string();
        assert_eq!(qle(&format!("topology examples/abilene.yaml --out {copy}")).code, Some(0));
        assert_eq!(lengths(&copy), original, "{name}");
    }
}

#[test]
fn bad_lengths_and_times_are_refused_with_the_cause() {
    let cases = [
        ("--link-km -1", "length in km cannot be `-1`"),
        ("--link-km geo", "party 0 has no longitude and latitude"),
        ("--topology path:2 --places [[0,95],[0,0]]", "latitude cannot be `95`"),
        ("--places [[0,0]]", "1 places for 5 parties"),
        ("--fault decay:t2=-1", "t2, in ms, cannot be `-1`"),
        ("--fault decay:t2=9,t1=4", "t2 is above twice t1"),
        ("--fault decay", "needs `t1` or `t2`"),
        ("--fault qubit-loss:db-per-km=0.2", "has no length"),
        ("examples/abilene.yaml --fault crash:party=Denvr,round=3", "did you mean `Denver`"),
    ];
    for (flags, cause) in cases {
        qle(&format!("run {flags}")).assert_error(2, &[cause]);
    }
    qle("verify --fault delay:ms=2,jitter=1").assert_error(2, &["cannot follow"]);
    let plain = "topology: {links: [[0, 1]], positions: [[0, 0], [1, 1]]}";
    run_yaml(plain, "--link-km geo").assert_error(2, &["no longitude"]);
    let idle = qle("run --in-process --fault decay:t2=5");
    assert_mentions(&idle.stderr, &["warning: no time passes"]);
}
