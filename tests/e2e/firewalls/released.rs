//! Runs that mix members of the released version with new members. `QLE_RELEASED` names the
//! released binary.

use std::process::Command;
use std::time::{Duration, Instant};

use super::run::*;
use crate::harness::*;
use crate::running::Running;

const RING: &str = "--topology ring:5 --seed 1";

fn released(run: &Run, host: usize, role: &str) -> Command {
    let binary = std::env::var_os("QLE_RELEASED")
        .expect("set QLE_RELEASED to the path of the released qle binary");
    assert!(std::path::Path::new(&binary).is_file(), "QLE_RELEASED names no file: {binary:?}");
    let mut command = run.lab.command(host, binary);
    command.arg(role).args(run.join.split_whitespace());
    command
}

/// The oracle and the parties in `old` run the released binary.
fn add_mixed(run: &mut Run, old: &[usize]) {
    run.oracle = Some(run.admit(released(run, ORACLE, "oracle")));
    for seat in 0..5 {
        if old.contains(&seat) {
            run.add_party_by(released(run, host(seat), "party"));
        } else {
            run.add_party("");
        }
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn released_members_and_new_ones_connect_to_each_other() {
    with_and_without_tls(|tls| {
        for relay in ["", "--relay"] {
            let mut run = Run::new(5, RING, &format!("{relay} {tls}"));
            // A released party has a new neighbour below it, one above it, and a released one.
            add_mixed(&mut run, &[1, 2]);
            let runtime = run.assert_elects();
            assert!(relay.is_empty() || runtime["relayed_links"] == 0, "{runtime}");
        }
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn new_parties_use_the_relay_beside_released_members() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(5, RING, &format!("--relay {tls}"));
        run.lab.cut_by_drop(host(3), host(4));
        add_mixed(&mut run, &[1, 2]);
        assert_eq!(run.assert_elects()["relayed_links"], 1);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_released_party_loses_its_seat_only_if_it_vanishes() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(5, RING, tls);
        // Party 0 sends no heartbeat either, and has been idle for longer.
        for seat in 0..2 {
            run.add_party_by(released(&run, host(seat), "party"));
        }
        run.lab.vanish(host(1));
        let vanished = Instant::now();
        let line = run.coordinator.says("party 1 ");
        assert!(line.contains("lost its seat") || line.contains("left"), "{line}");
        assert!(vanished.elapsed() < Duration::from_secs(17), "{:?}", vanished.elapsed());
        drop(run.parties.pop());
        run.lab.clear(host(1));
        run.add_all();
        assert_omits(&run.coordinator.received, &["party 0 left", "party 0 was silent"]);
        run.assert_elects();
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_released_party_finds_the_coordinators_own_oracle_and_keeps_no_clock() {
    let mut run = Run::new(5, RING, "--with-oracle --fault delay:ms=1");
    run.add_party_by(released(&run, host(0), "party"));
    run.add_parties();
    assert_eq!(run.assert_elects().get("emulated_s"), Some(&serde_json::Value::Null));
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_released_party_is_refused_under_decay() {
    let run = Run::new(5, RING, "--with-oracle --fault delay:ms=1 --fault decay:t2=10");
    let party = end(Running::spawn(&mut released(&run, host(0), "party")));
    assert_eq!(party.code, Some(3), "{party:?}");
    assert_mentions(&party.stderr, &["decay"]);
}
