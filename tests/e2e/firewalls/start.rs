//! A link is made if either end can connect to the other. The error lists a link if neither can.

use std::time::{Duration, Instant};

use super::run::*;
use crate::harness::*;

const RING: &str = "--topology ring:4 --seed 1";

fn elects_with_firewalls(seats: usize, scenario: &str, firewalled: &[usize], tls: &str) {
    let mut run = Run::new(seats, scenario, tls);
    firewalled.iter().for_each(|&seat| run.lab.accept_no_connections(host(seat)));
    run.add_all();
    run.assert_elects();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn one_party_may_be_firewalled_whenever_it_joins() {
    with_and_without_tls(|tls| {
        for seat in [0, 2, 3] {
            elects_with_firewalls(4, RING, &[seat], tls);
        }
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn every_second_party_may_be_firewalled() {
    with_and_without_tls(|tls| {
        elects_with_firewalls(6, "--topology ring:6 --seed 2", &[0, 2, 4], tls);
        let directed = "--topology directed-ring:6 --algorithm quantum-2 --seed 3";
        elects_with_firewalls(6, directed, &[1, 3, 5], tls);
    });
}

/// Asserts that the error has a line for each link of `failed` and no other, and that the parties
/// at their ends are notified.
fn assert_lists(run: Run, failed: &[(usize, usize)]) {
    let joined = Instant::now();
    let outcome = end(run.coordinator);
    assert!(joined.elapsed() < Duration::from_secs(15), "{:?}", joined.elapsed());
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    let (_, error) = outcome.stderr.split_once("error:").unwrap();
    assert_mentions(error, &["--relay"]);
    for (one, other) in [(0, 1), (1, 2), (2, 3), (0, 3)] {
        let lines = error.lines().filter(|line| line.contains(&format!("link {one}-{other}: ")));
        assert_eq!(lines.count(), usize::from(failed.contains(&(one, other))), "{error}");
    }
    for (seat, party) in run.parties.into_iter().map(end).enumerate() {
        assert_eq!(party.code, Some(3), "{party:?}");
        if failed.iter().any(|&(one, other)| seat == one || seat == other) {
            assert_mentions(&party.stderr, &["cannot reach"]);
        }
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn links_between_firewalled_neighbours_are_listed() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, tls);
        (0..3).for_each(|seat| run.lab.accept_no_connections(host(seat)));
        run.add_all();
        assert_lists(run, &[(0, 1), (1, 2)]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_link_that_was_made_late_is_not_listed() {
    let mut run = Run::new(4, RING, "");
    [1, 2].into_iter().for_each(|seat| run.lab.accept_no_connections(host(seat)));
    run.add_all();
    assert_lists(run, &[(1, 2)]);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn client_isolation_without_the_relay_lists_every_link() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, &format!("--with-oracle {tls}"));
        run.isolate_members();
        run.add_parties();
        assert_lists(run, &[(0, 1), (1, 2), (2, 3), (0, 3)]);
    });
}

/// The neighbours of party 0 accept no connections, so they must find its true address.
fn run_where_only_party_0_accepts_connections(tls: &str) -> Run {
    let run = Run::new(4, RING, tls);
    [1, 3].into_iter().for_each(|seat| run.lab.accept_no_connections(host(seat)));
    run
}

#[test]
#[ignore = "needs root and network namespaces"]
fn members_on_the_coordinators_machine_may_join_by_loopback() {
    with_and_without_tls(|tls| {
        let mut run = run_where_only_party_0_accepts_connections(tls);
        let join = run.join.replace(&run.lab.address(COORDINATOR), "127.0.0.1");
        assert_mentions(&join, &["127.0.0.1:7400"]);
        run.oracle = Some(run.admit(run.lab.qle(COORDINATOR, &format!("oracle {join}"))));
        run.add_party_by(run.lab.qle(COORDINATOR, &format!("party {join}")));
        run.add_parties();
        run.assert_elects();
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_may_advertise_the_wrong_one_of_its_addresses() {
    with_and_without_tls(|tls| {
        let mut run = run_where_only_party_0_accepts_connections(tls);
        run.add_party(&format!("--advertise {}", run.lab.add_unreachable_address(host(0))));
        run.add_all();
        run.assert_elects();
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn the_oracle_may_advertise_the_wrong_one_of_its_addresses() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, tls);
        run.add_oracle(&format!("--advertise {}", run.lab.add_unreachable_address(ORACLE)));
        run.add_parties();
        run.assert_elects();
    });
}
