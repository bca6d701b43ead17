//! `--relay` relays only the connections that cannot be made directly.

use super::run::*;

const RING: &str = "--topology ring:4 --seed 1";

#[test]
#[ignore = "needs root and network namespaces"]
fn under_client_isolation_every_link_and_the_oracle_are_relayed() {
    with_and_without_tls(|tls| {
        for scenario in [RING, "--topology directed-ring:4 --algorithm quantum-2 --seed 2"] {
            let mut run = Run::new(4, scenario, &format!("--relay {tls}"));
            run.isolate_members();
            run.add_all();
            assert_eq!(run.assert_elects()["relayed_links"], 4);
        }
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn members_that_accept_no_connections_are_all_relayed() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, &format!("--relay {tls}"));
        (ORACLE..host(4)).for_each(|member| run.lab.accept_no_connections(member));
        run.add_all();
        assert_eq!(run.assert_elects()["relayed_links"], 4);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn isolated_parties_use_the_coordinators_own_oracle() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, &format!("--relay --with-oracle {tls}"));
        run.isolate_members();
        run.add_parties();
        assert_eq!(run.assert_elects()["relayed_links"], 4);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn streams_to_a_firewalled_oracle_are_relayed_and_not_counted() {
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, &format!("--relay {tls}"));
        run.lab.accept_no_connections(ORACLE);
        run.add_all();
        assert_eq!(run.assert_elects()["relayed_links"], 0);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn no_link_is_relayed_that_either_end_can_make() {
    with_and_without_tls(|tls| {
        for firewalled in [&[][..], &[0, 2]] {
            let mut run = Run::new(4, RING, &format!("--relay {tls}"));
            firewalled.iter().for_each(|&seat| run.lab.accept_no_connections(host(seat)));
            run.add_all();
            assert_eq!(run.assert_elects()["relayed_links"], 0, "{firewalled:?}");
        }
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn the_summary_lists_the_relayed_links() {
    with_and_without_tls(|tls| {
        let mut run = Run::with_summary(4, RING, &format!("--relay {tls}"));
        (0..3).for_each(|seat| run.lab.accept_no_connections(host(seat)));
        run.add_all();
        let outcome = end(run.coordinator);
        assert_eq!(outcome.code, Some(0), "{outcome:?}");
        let row = outcome.stdout.lines().find(|row| row.starts_with("relayed"));
        assert!(row.is_some_and(|row| row.contains("0-1, 1-2")), "{outcome:?}");
        assert_omits(row.unwrap(), &["2-3", "0-3"]);
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn recovery_hides_faults_on_relayed_links() {
    let faults = "--fault drop:p=0.2 --fault reset:p=0.05 --fault cut:link=1-2,round=4,ms=300";
    with_and_without_tls(|tls| {
        let mut run = Run::new(4, RING, &format!("--relay {faults} {tls}"));
        run.isolate_members();
        run.add_all();
        let runtime = run.assert_elects();
        assert_eq!(runtime["relayed_links"], 4);
        let fired = ["drop", "reset", "cut"].map(|kind| &runtime["faults"][kind]);
        for count in fired.into_iter().chain([&runtime["resends"], &runtime["reconnects"]]) {
            assert!(count.as_u64() > Some(0), "{runtime}");
        }
    });
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_relayed_link_that_is_cut_for_good_is_named() {
    with_and_without_tls(|tls| {
        let flags = format!("--relay --fault cut:link=1-2,round=4 --timeout 6 {tls}");
        let mut run = Run::new(4, RING, &flags);
        run.isolate_members();
        run.add_all();
        run.assert_fails("stalled", "link 1-2", &[1, 2]);
    });
}
