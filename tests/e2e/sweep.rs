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
