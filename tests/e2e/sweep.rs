use crate::harness::*;

#[test]
fn a_grid_gives_rows_a_table_and_a_plot_in_which_text_stays_text() {
    let folder = folder_with(&[("=<b>&.yaml", "topology: [[0, 1]]")]);
    let line = "sweep --runs 50 --seed 1 --fault phase-flip --vary phase-flip.p=0,0.5 --vary topology==<b>&.yaml,ring:3 --csv t.csv --plot t.svg --json";
    let sweep = qle_in(folder.path(), line).json(0);
    let rows = sweep["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 4);
    assert_eq!(
        [&rows[1]["success_rate"], &rows[1]["mean_rounds"], &rows[1]["interval"][1]],
        [1.0, 12.0, 1.0]
    );
    assert_eq!(qle(&rows[3]["replay"].as_str().unwrap()["qle ".len()..]).code, Some(1));

    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_mentions(
        &read("t.csv"),
        &["phase-flip.p,topology,runs,success_rate,", "\n0,'=<b>&.yaml,50,1,"],
    );
    assert_mentions(&read("t.svg"), &["success rate", "phase-flip.p", "Wilson", "&lt;b&gt;&amp;"]);
}

#[test]
fn exact_rows_reach_any_failure_rate() {
    let folder = folder_with(&[]);
    let flags =
        "--topology path:2 --algorithm quantum-2 --fault phase-flip --vary phase-flip.p=1e-20,0.1";
    let sweep = |more: &str| qle_in(folder.path(), &format!("sweep --exact {flags} {more}"));
    let rows = &sweep("--csv t.csv --plot t.svg --plot-key failure_rate --json").json(0)["rows"];
    assert_eq!(
        [&rows[0]["failure_rate"], &rows[1]["failure_rate"], &rows[1]["success_rate"]],
        [1e-20, 0.09, 0.91]
    );
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_mentions(
        &read("t.csv"),
        &["failure_rate,failure_low,failure_high", ",1e-20,1e-20,1e-20,"],
    );
    assert_mentions(&read("t.svg"), &["exact, over all branches", "1e-20"]);

    let bounded = &sweep("--max-faults 0 --json").json(0)["rows"][1];
    assert!(bounded["complete"] == false && bounded.get("mean_rounds").is_none());
    assert_eq!(sweep("--max-branches 2 --json").json(3)["rows"].as_array().unwrap().len(), 2);
    sweep("--fault drop:p=0.1").assert_error(2, &["drop:p=0.1", "timing"]);
    sweep("--runs 5").assert_error(2, &["--runs"]);
    qle("sweep --max-faults 1").assert_error(2, &["--exact"]);
}

#[test]
fn a_name_varies_one_fault_and_a_kind_may_not_overwrite_values_that_differ() {
    let sweep = |second: &str, key: &str| {
        qle(&format!(
            "sweep --json --runs 1 --topology path:2 --fault delay:ms=10,name=Near_1 \
             --fault delay:ms={second} --vary {key}=1,2"
        ))
    };
    let times = |outcome: &Outcome| {
        [0, 1].map(|row| outcome.json(0)["rows"][row]["mean_emulated_s"].clone())
    };
    let named = sweep("100", "near_1.ms");
    assert_eq!((times(&named), &*named.stderr), ([0.303.into(), 0.306.into()], ""));
    sweep("100", "delay.ms").assert_error(2, &["10, 100", "name=NAME", "--vary NAME.ms"]);
    sweep("100,jitter=1", "delay.jitter").assert_error(2, &["none, 1"]);
    let both = sweep("10.0", "delay.ms");
    assert_eq!((times(&both), &*both.stderr), ([0.006.into(), 0.012.into()], ""));
    sweep("100", "neer_1.ms").assert_error(2, &["did you mean `near-1`"]);
}

#[test]
fn rows_that_share_seeds_are_refused() {
    let sweep = |flags: &str| qle(&format!("sweep --topology path:2 {flags}"));
    sweep("--vary seed=1,2,3").assert_error(2, &["share 99 of their 100", "--vary seed=1,101,201"]);
    sweep("--vary seed=0,18446744073709551615 --runs 2").assert_error(2, &["share 1 of"]);
    sweep("--vary seed=7,7 --vary bound=2,3").assert_error(2, &["share 100 of"]);
    for flags in [
        "--vary seed=1,101,201",
        "--vary seed=1,101 --vary bound=2,3",
        "--vary seed=1",
        "--vary seed=1,2 --runs 1",
        "--vary seed=1,2 --exact",
        "--vary bound=2,3",
    ] {
        let outcome = sweep(flags);
        assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""), "{flags}");
    }
}

/// The x of each marker of a sweep's plot, and the whole SVG.
fn plotted(flags: &str) -> (Vec<f64>, String) {
    let folder = folder_with(&[]);
    qle_in(folder.path(), &format!("sweep --topology path:2 --seed 1 --json --plot p.svg {flags}"))
        .json(0);
    let svg = std::fs::read_to_string(folder.path().join("p.svg")).unwrap();
    let x = |circle: &str| circle.split('"').next().unwrap().parse().unwrap();
    (svg.split("<circle cx=\"").skip(1).map(x).collect(), svg)
}

#[test]
fn numbers_get_a_numeric_axis_and_0_stands_behind_a_break_on_a_logarithmic_one() {
    let (xs, svg) = plotted("--vary phase-flip.p=0,0.01,0.02,0.5");
    let share = |index: usize| (xs[index] - xs[0]) / (xs[3] - xs[0]);
    assert!((share(1) - 0.02).abs() < 0.002 && (share(2) - 0.04).abs() < 0.002, "{xs:?}");
    assert!(!svg.contains("<polygon"));

    let (xs, svg) = plotted("--vary phase-flip.p=0,0.001,0.01,0.1");
    assert!(xs[0] < xs[1] && ((xs[2] - xs[1]) - (xs[3] - xs[2])).abs() <= 1.0, "{xs:?}");
    assert_eq!(svg.matches("<polygon").count(), 1);
}

#[test]
fn bad_input_is_found_before_the_work_starts() {
    let cases: &[(&str, &[&str])] = &[
        ("--csv nowhere/t.csv", &["cannot write nowhere/t.csv"]),
        ("--vary colour=1,2", &["unknown key `colour`"]),
        ("--vary drop.p=0.1,7", &["`7`"]),
        ("--vary bound=9,2", &["bound 2 is below"]),
        ("--vary bound", &["no `=`"]),
        ("--fault drop", &["needs `p`"]),
    ];
    for (flags, words) in cases {
        qle(&format!("sweep --runs 1000000000 {flags}")).assert_error(2, words);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_keeps_the_finished_rows() {
    use std::io::{BufRead, BufReader};

    let mut sweep = command("sweep --runs 4 --vary bound=5,4000 --json")
        .env("QLE_LOG", "info")
        .spawn()
        .unwrap();
    let mut logs = BufReader::new(sweep.stderr.take().unwrap()).lines();
    assert!(logs.any(|line| line.unwrap().contains("a row is finished")));
    crate::processes::signal(sweep.id(), rustix::process::Signal::INT);
    let report = Outcome::from(sweep.wait_with_output().unwrap()).json(130);
    assert_eq!((report["rows"].as_array().unwrap().len(), &report["complete"]), (1, &false.into()));
}

#[test]
fn costs_are_means_over_the_runs_that_finished() {
    let line = "sweep ring:4 --json --link-km 100 --vary erase.p=0,0.01,0.1 --seed 1 --runs 200";
    let rows = qle(line).json(0)["rows"].clone();
    assert_eq!([&rows[0]["finished_runs"], &rows[2]["finished_runs"]], [200, 0]);
    assert_eq!(rows[1]["finished_runs"], rows[1]["verdicts"]["elected"]);
    for key in ["mean_rounds", "mean_qubits_sent", "mean_emulated_s", "p95_emulated_s"] {
        assert!(rows[0][key].as_f64() > Some(0.0) && rows[1][key] == rows[0][key], "{key}");
        assert!(rows[2][key].is_null(), "{key}");
    }

    let line = "sweep ring:2 --json --exact --link-km 100 --vary erase.p=0,0.1,1";
    let rows = qle(line).json(0)["rows"].clone();
    assert_eq!(rows[1]["finished_probability"], 0.43046721);
    for key in ["mean_rounds", "mean_qubits_sent", "mean_classical_bytes", "mean_emulated_s"] {
        assert!(rows[0][key].as_f64() > Some(0.0) && rows[1][key] == rows[0][key], "{key}");
        assert!(rows[2][key].is_null(), "{key}");
    }
}
