//! Parties that really die, or are out of reach, in a run that goes on without them.

use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::harness::*;
use crate::processes::{Run, signal};
use crate::running::*;

/// The delay makes this run last some seconds, at next to no cost in processor time.
const SLOW: &str = "--topology ring:4 --bound 6 --on-crash reelect --fault delay:ms=15";

fn statuses(report: &Value) -> Vec<&str> {
    let outputs = report["outputs"].as_array().unwrap().iter();
    outputs.map(|output| output["status"].as_str().unwrap()).collect()
}

/// Kills two of four parties at random moments. `QLE_KILLS` gives more runs for each algorithm.
#[test]
fn kill_9_at_any_moment_gives_a_true_verdict_and_leaves_no_process() {
    let runs = std::env::var("QLE_KILLS").map_or(8, |runs| runs.parse().unwrap());
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for algorithm in ["quantum-1", "quantum-2"] {
        let mut max_elections = 0;
        for seed in 0..runs {
            let run = Run::start(&format!(
                "run --json --topology complete:4 --bound 6 --algorithm {algorithm} --seed {seed} \
                 --on-crash reelect --fault delay:ms=4,jitter=4"
            ));
            let first = rng.random_range(0..4);
            let victims = [first, (first + rng.random_range(1..4)) % 4];
            for victim in victims {
                std::thread::sleep(Duration::from_millis(rng.random_range(0..300)));
                // The run may be over.
                let _ =
                    kill_process(Pid::from_raw(run.parties[victim] as i32).unwrap(), Signal::KILL);
            }
            let outcome = run.end();
            let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
            let statuses = statuses(&report);
            for (seat, &status) in statuses.iter().enumerate() {
                let is_victim = status == "crashed" && victims.contains(&seat);
                assert!(is_victim || ["leader", "follower"].contains(&status), "{report}");
            }
            match statuses.iter().filter(|&&status| status == "leader").count() {
                1 => assert_eq!((outcome.code, &report["verdict"]), (Some(0), &json!("elected"))),
                // The leader has died after its roll call. The survivors had already counted it as
                // present.
                0 => assert_eq!((outcome.code, &report["verdict"]), (Some(1), &json!("no-leader"))),
                _ => panic!("{report}"),
            }
            assert_eq!(report["dirty_qubits"], 0, "{report}");
            max_elections = max_elections.max(report["elections"].as_u64().unwrap());
        }
        assert_eq!(max_elections, 3, "no party of {algorithm} died during a re-election");
    }
}

#[test]
fn an_exit_that_the_launcher_sees_needs_no_grace() {
    let run = Run::start(&format!("run {SLOW} --grace 3000 --timeout 3000"));
    signal(run.parties[2], Signal::KILL);
    let outcome = run.end();
    assert_eq!(outcome.code, Some(0), "{outcome:?}");
    assert_mentions(&outcome.stderr, &["party 2 died; the others go on"]);
    assert_mentions(&outcome.stdout, &["crash       party 2 died", "election 2"]);
}

#[test]
fn the_death_of_the_oracle_still_ends_the_run() {
    let run = Run::start(&format!("run --json {SLOW}"));
    signal(run.oracle, Signal::KILL);
    assert_mentions(run.end().json(1)["reason"].as_str().unwrap(), &["the oracle", "died"]);
}

/// The oracle, and the parties in the order of their seats, once the run is under way.
fn under_way(coordinator: &mut Running, join: &str) -> (Running, Vec<Running>) {
    let party = |seat| Running::start(&format!("party {join} --seat {seat}"));
    let all = (Running::start(&format!("oracle {join}")), (0..4).map(party).collect());
    coordinator.says("round 1 begins");
    all
}

#[test]
fn by_hand_a_goodbye_is_proof_at_once_and_a_closed_stream_after_the_grace() {
    let cases = [
        (Signal::TERM, "--grace 3000 --timeout 3000", "party 1 left the run"),
        (Signal::KILL, "--grace 0.5", "contact was lost with party 1"),
        (Signal::KILL, "--timeout 2", "contact was lost with party 1"),
    ];
    for (how, flags, words) in cases {
        let (mut coordinator, join) = coordinator(&format!("{SLOW} {flags}"));
        let (_oracle, mut parties) = under_way(&mut coordinator, &join);
        let victim = parties.remove(1);
        signal(victim.id(), how);
        coordinator.says(words);
        let report = coordinator.end().json(0);
        assert_eq!(json!([report["crashed_parties"], report["elections"]]), json!([[1], 2]));
        assert!(parties.into_iter().all(|party| party.end().code == Some(0)));
    }
}

#[test]
fn a_closed_stream_ends_a_run_as_lost_contact() {
    let (mut coordinator, join) = coordinator("--topology ring:4 --bound 600 --grace 0.5");
    let (_oracle, mut parties) = under_way(&mut coordinator, &join);
    drop(parties.remove(1));
    let report = coordinator.end().json(1);
    assert_eq!(report["verdict"], "crashed");
    let reason = report["reason"].as_str().unwrap();
    assert!(
        reason.starts_with("contact was lost with party 1") && !reason.contains("died"),
        "{reason}"
    );
}

#[test]
fn a_dead_partys_seat_is_not_given_away() {
    let (mut coordinator, join) =
        coordinator(&format!("{SLOW} --grace 0 --fault pause:party=0,round=60"));
    let (_oracle, mut parties) = under_way(&mut coordinator, &join);
    drop(parties.remove(1));
    coordinator.says("the others go on");
    Running::start(&format!("party {join}")).end().assert_error(3, &["all 4 seats are taken"]);
}

#[test]
fn a_party_that_stays_drops_out_of_one_run_only() {
    let address = vacant_address(40);
    let _all = members(3, &format!("--coordinator {address} --stay --token t"));
    let runs = [
        ("--fault crash:party=1,round=2", "crashed"),
        ("--on-crash reelect --fault crash:party=leader", "elected"),
        ("", "elected"),
    ];
    for (flags, verdict) in runs {
        let (coordinator, _) = coordinator(&format!(
            "--listen {address} --token t --wait 30 --topology ring:3 {flags}"
        ));
        let report: Value = serde_json::from_str(&coordinator.end().stdout).unwrap();
        assert_eq!(report["verdict"], verdict, "{report}");
    }
}
