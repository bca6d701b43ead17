//! However a run ends, it leaves no process behind.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::*;

/// A run that is long enough to be still in progress when a test disturbs it.
const LONG_RUN: &str = "run --topology ring:4 --bound 600 --json";

pub struct Run {
    launcher: Child,
    logs: BufReader<ChildStderr>,
    pub oracle: u32,
    /// In the order of their seats.
    pub parties: Vec<u32>,
}

fn command_line(process: u32) -> Vec<String> {
    let text = std::fs::read_to_string(format!("/proc/{process}/cmdline")).unwrap_or_default();
    text.split_terminator('\0').map(String::from).collect()
}

pub fn signal(process: u32, signal: Signal) {
    kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

impl Run {
    /// Returns once round 1 begins.
    pub fn start(line: &str) -> Self {
        let mut launcher = command(line).env("QLE_LOG", "debug").spawn().unwrap();
        let mut logs = BufReader::new(launcher.stderr.take().unwrap());
        let (mut oracle, mut parties) = (0, Vec::new());
        for line in logs
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.contains("every link is up"))
        {
            let Some((_, process)) = line.split_once("process_id=") else { continue };
            if line.contains("Oracle") {
                oracle = process.parse().unwrap();
            } else {
                parties.push(process.parse().unwrap());
            }
        }
        assert!(oracle != 0 && parties.len() == 4);
        Self { launcher, logs, oracle, parties }
    }

    /// Waits for the launcher, and asserts that its processes follow within 5 s.
    pub fn end(mut self) -> Outcome {
        let mut outcome = Outcome::from(self.launcher.wait_with_output().unwrap());
        let deadline = Instant::now() + Duration::from_secs(5);
        for process in self.parties.into_iter().chain([self.oracle]) {
            // A process that has ended has no command line, even before it is reaped.
            while !command_line(process).is_empty() {
                assert!(Instant::now() < deadline, "process {process} is still there");
                std::thread::sleep(Duration::from_millis(10));
            }
        }
        self.logs.read_to_string(&mut outcome.stderr).unwrap();
        outcome
    }
}

#[test]
fn success_leaves_no_process() {
    assert_eq!(Run::start("run --topology ring:4 --json").end().json(0)["verdict"], "elected");
}

#[test]
fn parties_are_processes_with_one_command_line_and_ctrl_c_ends_them() {
    let run = Run::start(LONG_RUN);
    let lines: Vec<_> = run.parties.iter().map(|&party| command_line(party)).collect();
    signal(run.launcher.id(), Signal::INT);
    assert_eq!(lines[0][1..3], ["party", "--coordinator"]);
    assert!(lines[0][3].starts_with("127.0.0.1:") && lines[0].len() == 4);
    assert!(lines.iter().all(|line| *line == lines[0]));
    let outcome = run.end();
    assert_eq!((outcome.code, &*outcome.stdout), (Some(130), ""));
}

#[test]
fn a_killed_launcher_takes_its_processes_along() {
    let run = Run::start(LONG_RUN);
    signal(run.launcher.id(), Signal::KILL);
    assert_eq!(run.end().code, None);
}

#[test]
fn a_killed_party_is_named() {
    let run = Run::start(LONG_RUN);
    let victim = run.parties[2];
    signal(victim, Signal::KILL);
    let report = run.end().json(1);
    assert_eq!([&report["verdict"], &report["outputs"][2]["status"]], ["crashed", "crashed"]);
    assert_mentions(report["reason"].as_str().unwrap(), &["party 2", &victim.to_string(), "round"]);
}

#[test]
fn a_killed_oracle_is_named() {
    let run = Run::start(LONG_RUN);
    signal(run.oracle, Signal::KILL);
    let report = run.end().json(1);
    assert_eq!(report["verdict"], "crashed");
    assert_mentions(report["reason"].as_str().unwrap(), &["the oracle"]);
}

#[test]
fn a_frozen_party_stalls_the_run_and_is_named() {
    let run = Run::start(&format!("{LONG_RUN} --timeout 3"));
    signal(run.parties[1], Signal::STOP);
    let report = run.end().json(1);
    assert_eq!(report["verdict"], "stalled");
    assert_mentions(report["reason"].as_str().unwrap(), &["party 1 does not answer", "waits for"]);
}
