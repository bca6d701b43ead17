//! Before the start, a seat is kept only by a member that answers.

use std::time::Duration;

use rustix::process::Signal;

use super::run::*;
use crate::harness::*;
use crate::processes::signal;

const RING: &str = "--topology ring:3 --seed 1";

/// Party 0 has vanished and lost its seat. The oracle, which is as idle, has kept its own.
fn after_a_lid_closed(tls: &str) -> Run {
    let mut run = Run::new(3, RING, tls);
    run.add_oracle("");
    run.add_party("");
    run.lab.vanish(host(0));
    let line = run.coordinator.says("lost its seat");
    assert_mentions(&line, &["party 0 (ada) was silent for 10 s"]);
    run
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_that_vanishes_is_replaced() {
    with_and_without_tls(|tls| {
        let mut run = after_a_lid_closed(tls);
        let _asleep = run.parties.pop();
        run.add_party_by(run.lab.qle(host(3), &format!("party {}", run.join)));
        run.add_parties();
        run.assert_elects();
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_that_lost_its_seat_joins_again_when_it_wakes() {
    with_and_without_tls(|tls| {
        let mut run = after_a_lid_closed(tls);
        run.lab.clear(host(0));
        run.coordinator.says("party 0 (ada) joined");
        run.add_parties();
        run.assert_elects();
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn time_that_the_coordinator_slept_costs_no_seat() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(3, RING, tls);
        run.add_oracle("");
        run.add_party("");
        run.add_party("");
        signal(run.coordinator.id(), Signal::STOP);
        // How long the coordinator stays suspended.
        std::thread::sleep(Duration::from_secs(12));
        signal(run.coordinator.id(), Signal::CONT);
        run.add_parties();
        run.coordinator.says("round 1 begins");
        let received = &run.coordinator.received;
        assert_omits(received, &["lost its seat", " left"]);
        assert_eq!(received.matches("joined from").count(), 4, "{received}");
        run.assert_elects();
    });
}
