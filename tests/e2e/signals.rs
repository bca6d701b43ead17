//! A signal ends a command with exit 130, and costs no finished work.

use std::process::{Command, Stdio};

use rustix::process::Signal;
use tokio::signal::unix::SignalKind;

use crate::harness::*;
use crate::processes::signal;
use crate::running::Running;

/// A sweep whose second row takes far longer than any test.
const SWEEP: &str = "sweep --runs 4 --vary bound=5,4000 --csv t.csv --plot t.svg";

/// Gives the processes that this one starts the default action for SIGHUP, also under `nohup`.
/// A child inherits that a signal is ignored, but not that it has a handler.
fn stop_ignoring_hangups() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    let _context = runtime.enter();
    drop(tokio::signal::unix::signal(SignalKind::hangup()).unwrap());
}

#[test]
fn every_stop_signal_ends_a_run_in_one_process_with_130() {
    stop_ignoring_hangups();
    for stop in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mut command = command("run --in-process --topology path:1 --json");
        let program = r#"sh -c 'while true; do echo going >&2; echo {\"op\":\"round\"}; read line; sleep 0.01; done'"#;
        let mut run = Running::spawn(command.args(["--program", program]));
        run.says("going");
        signal(run.id(), stop);
        let outcome = run.end();
        assert_eq!((outcome.code, &*outcome.stdout), (Some(130), ""), "{stop:?}");
        assert_mentions(&outcome.stderr, &["interrupted"]);
    }
}

#[test]
fn a_hangup_keeps_a_sweeps_rows_although_nothing_can_be_printed() {
    stop_ignoring_hangups();
    let folder = folder_with(&[]);
    let unwritable = std::fs::File::create("/dev/full").unwrap();
    let mut command = command(SWEEP);
    let mut sweep = Running::spawn(
        command.current_dir(folder.path()).env("QLE_LOG", "info").stdout(unwritable),
    );
    sweep.says("a row is finished");
    signal(sweep.id(), Signal::HUP);
    assert_eq!(sweep.end().code, Some(130));
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("t.csv").lines().count(), 2);
    assert_mentions(&read("t.svg"), &["</svg>"]);
}

#[test]
fn under_nohup_a_hangup_stays_ignored() {
    let mut nohup = Command::new("nohup");
    nohup
        .arg(env!("CARGO_BIN_EXE_qle"))
        .args("sweep --json --runs 4 --vary bound=5,60,5".split(' '));
    nohup.env("QLE_LOG", "info").stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut sweep = Running::spawn(&mut nohup);
    sweep.says("a row is finished");
    signal(sweep.id(), Signal::HUP);
    assert_eq!(sweep.end().json(0)["complete"], true);
}
