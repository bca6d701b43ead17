//! A reason names what is at fault, and no healthy member.

use rustix::process::Signal;

use super::run::*;
use crate::harness::*;
use crate::processes::signal;

/// A run that would go on for 40 s, at next to no cost in processor time.
fn in_mid_run(tls: &str) -> Run {
    let flags = format!("--fault delay:ms=15 --timeout 5 {tls}");
    let mut run = Run::new(5, "--topology ring:5 --bound 30 --seed 1", &flags);
    run.reach_mid_run();
    run
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_that_is_cut_from_the_oracle_is_named() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.cut_by_drop(host(3), ORACLE);
        let words = format!("{} cannot reach the oracle", run.party(3));
        run.assert_fails("stalled", &words, &[3]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_whose_connections_to_the_oracle_are_reset_is_named() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.cut_by_reset(host(3), ORACLE);
        let words = format!("{} cannot reach the oracle", run.party(3));
        run.assert_fails("stalled", &words, &[3]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_killed_party_is_out_of_contact_and_is_named_by_its_address() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        assert_eq!(run.lab.processes(host(3)), [run.parties[3].id()]);
        signal(run.parties[3].id(), Signal::KILL);
        let party = run.party(3);
        let reason = run.assert_fails("crashed", &party, &[3]);
        assert_mentions(&reason, &["contact was lost"]);
        assert_omits(&reason, &["process", "the oracle"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_killed_oracle_is_out_of_contact_and_is_named_by_its_address() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        signal(run.oracle.as_ref().unwrap().id(), Signal::KILL);
        let oracle = format!("the oracle at {}", run.lab.address(ORACLE));
        let reason = run.assert_fails("crashed", &oracle, &[]);
        assert_mentions(&reason, &["contact was lost"]);
        assert_omits(&reason, &["process"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_that_is_told_to_stop_left_and_did_not_die() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        signal(run.parties[3].id(), Signal::TERM);
        let party = run.party(3);
        let reason = run.assert_fails("crashed", &party, &[3]);
        assert_mentions(&reason, &["left the run"]);
        assert_omits(&reason, &["died", "the oracle"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_that_vanishes_does_not_answer() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.vanish(host(3));
        let words = format!("{} does not answer", run.party(3));
        assert_omits(&run.assert_fails("stalled", &words, &[3]), &["died"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn an_oracle_that_vanishes_does_not_answer() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.vanish(ORACLE);
        let words = format!("the oracle at {} does not answer", run.lab.address(ORACLE));
        run.assert_fails("stalled", &words, &[]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_link_that_loses_every_packet_is_named() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.cut_by_drop(host(1), host(2));
        run.assert_fails("stalled", "link 1-2 is broken", &[1, 2]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_link_that_is_reset_for_good_is_named() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.cut_by_reset(host(1), host(2));
        run.assert_fails("stalled", "link 1-2 is broken", &[1, 2]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_coordinator_that_receives_nothing_suspects_itself() {
    with_and_without_tls(|tls| {
        let run = in_mid_run(tls);
        run.lab.vanish(COORDINATOR);
        let reason = run.assert_fails("stalled", "the coordinator may be the one cut off", &[]);
        assert_omits(&reason, &["died"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_coordinator_that_slept_past_the_timeout_says_so() {
    with_and_without_tls(|tls| {
        let mut run = in_mid_run(tls);
        signal(run.coordinator.id(), Signal::STOP);
        for member in run.parties.drain(..).chain(run.oracle.take()).map(end) {
            assert_eq!(member.code, Some(3), "{member:?}");
            assert_mentions(&member.stderr, &["the coordinator"]);
        }
        signal(run.coordinator.id(), Signal::CONT);
        let reason = run.assert_fails("stalled", "the coordinator was suspended for", &[]);
        assert_omits(&reason, &["died"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_hub_with_some_working_links_is_not_blamed() {
    let flags = "--fault delay:ms=15 --timeout 5";
    let mut run = Run::new(5, "--topology star:5 --bound 30 --seed 1", flags);
    run.reach_mid_run();
    (1..=2).for_each(|leaf| run.lab.cut_by_drop(host(0), host(leaf)));
    let reason = run.assert_fails("stalled", "broken", &[0, 1, 2]);
    assert_omits(&reason, &["cut off"]);
}

/// A trace makes so many batches that the queue to the oracle fills.
#[test]
#[ignore = "needs root and network namespaces"]
fn a_traced_party_that_is_cut_from_the_oracle_is_named() {
    let flags = "--fault delay:ms=2 --timeout 5 --trace /dev/null";
    let mut run = Run::new(5, "--topology ring:5 --bound 100 --seed 1", flags);
    run.reach_mid_run();
    run.lab.cut_by_drop(host(3), ORACLE);
    let words = format!("{} cannot reach the oracle", run.party(3));
    run.assert_fails("stalled", &words, &[3]);
}
