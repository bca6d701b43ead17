//! Temporary outages in mid-run, which must not change the report.

use std::time::Duration;

use super::run::*;
use crate::harness::*;
use crate::lab::Lab;

/// The delay makes this run last about 6 s, at next to no cost in processor time.
const SCENARIO: &str = "--topology ring:4 --bound 10 --seed 1";
const SLOWLY: &str = "--fault delay:ms=25";

fn connections(lab: &Lab, from: usize, to: usize) -> usize {
    let filter = ["-Htn", "state", "established", "dst", &lab.address(to)];
    let listing = Outcome::from(lab.command(from, "ss").args(filter).output().unwrap());
    assert_eq!(listing.code, Some(0), "{listing:?}");
    listing.stdout.lines().count()
}

/// Resets the traffic between two hosts until one has no connection left. The rules stay.
fn break_connections(lab: &Lab, one: usize, other: usize) {
    assert!(connections(lab, one, other) > 0);
    lab.cut_by_reset(one, other);
    let is_broken = || connections(lab, one, other) == 0 || connections(lab, other, one) == 0;
    wait_until("the connections break", is_broken);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_broken_link_is_restored_by_whichever_end_can_connect() {
    with_and_without_tls(|tls| {
        for (firewalled, other) in [(host(1), host(2)), (host(2), host(1))] {
            let mut run = Run::new(4, SCENARIO, &format!("{SLOWLY} {tls}"));
            run.reach_mid_run();
            break_connections(&run.lab, firewalled, other);
            // The other end's rule keeps the link down until the firewall stands.
            run.lab.clear(firewalled);
            run.lab.accept_no_connections(firewalled);
            run.lab.clear(other);
            let runtime = run.assert_elects();
            assert!(runtime["reconnects"].as_u64() > Some(0), "{runtime}");
        }
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn five_seconds_of_resets_from_the_coordinators_host_end_no_one() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, SCENARIO, &format!("{SLOWLY} {tls}"));
        run.reach_mid_run();
        run.lab.reset_connections(COORDINATOR);
        wait_until("a party is cut off", || connections(&run.lab, host(0), COORDINATOR) == 0);
        // The length of the outage.
        std::thread::sleep(Duration::from_secs(5));
        run.lab.clear(COORDINATOR);
        run.assert_elects();
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn six_seconds_of_resets_at_a_partys_host_do_not_end_it() {
    for on_crash in ["stop", "reelect"] {
        let mut run = Run::new(4, &format!("{SCENARIO} --on-crash {on_crash}"), SLOWLY);
        run.reach_mid_run();
        run.lab.reset_connections(host(2));
        wait_until("it is cut off", || connections(&run.lab, COORDINATOR, host(2)) == 0);
        // The length of the outage.
        std::thread::sleep(Duration::from_secs(6));
        run.lab.clear(host(2));
        run.assert_elects();
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_party_that_is_back_after_the_grace_is_not_let_in_again() {
    let mut run = Run::new(4, SCENARIO, &format!("{SLOWLY} --on-crash reelect --grace 1"));
    run.reach_mid_run();
    run.lab.reset_connections(host(2));
    run.coordinator.says("contact was lost with party 2");
    run.lab.clear(host(2));
    let returned = end(run.parties.remove(2));
    assert_eq!(returned.code, Some(1), "{returned:?}");
    assert_mentions(&returned.stdout, &["the run went on without it"]);
    let report = end(run.coordinator).json(0);
    assert_eq!((&report["crashed_parties"][0], &report["elections"]), (&2.into(), &2.into()));
}

#[test]
#[ignore = "needs root and network namespaces"]
fn relayed_links_resume_after_a_party_loses_the_relay() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, SCENARIO, &format!("--relay {SLOWLY} {tls}"));
        run.isolate_members();
        run.reach_mid_run();
        let before = connections(&run.lab, host(1), COORDINATOR);
        run.lab.cut_by_reset(host(1), COORDINATOR);
        wait_until("a connection breaks", || connections(&run.lab, host(1), COORDINATOR) < before);
        // The length of the outage: many rounds, so that it affects both links.
        std::thread::sleep(Duration::from_secs(1));
        run.lab.clear(host(1));
        run.lab.reach_only(host(1), COORDINATOR);
        run.lab.clear(COORDINATOR);
        let runtime = run.assert_elects();
        assert_eq!(runtime["relayed_links"], 4);
        assert!(runtime["reconnects"].as_u64() > Some(0), "{runtime}");
    });
}
