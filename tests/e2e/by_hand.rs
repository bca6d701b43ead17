//! A coordinator, an oracle and parties, each started by itself.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::process::Signal;

use crate::harness::*;
use crate::processes::signal;
use crate::running::*;

/// Asserts that every member ends well, that one says it leads, and that the report is `qle run`'s.
pub fn assert_elects(coordinator: Running, members: Vec<Running>, scenario: &str) {
    let expected = qle(&format!("run --json --in-process {scenario}")).json(0);
    assert_eq!(without_runtime(coordinator.end().json(0)), without_runtime(expected));
    let outcomes: Vec<_> = members.into_iter().map(Running::end).collect();
    assert!(
        outcomes.iter().all(|member| member.code == Some(0) && member.stdout.contains("elected")),
        "{outcomes:?}"
    );
    assert_eq!(outcomes.iter().filter(|member| member.stdout.contains("is the leader")).count(), 1);
}

#[test]
fn members_may_come_first_and_a_second_run_follows_at_once() {
    let address = vacant_address(2);
    for scenario in
        ["--topology ring:3 --seed 1", "--topology path:3 --seed 2 --algorithm quantum-2"]
    {
        let mut early = members(3, &format!("--coordinator {address} --token t"));
        early.iter_mut().for_each(|member| drop(member.says("waiting for the coordinator")));
        assert_elects(
            coordinator(&format!("--listen {address} --token t {scenario}")).0,
            early,
            scenario,
        );
    }
}

#[test]
fn host_names_ipv6_variables_and_tls_work() {
    let scenario = "--topology ring:3 --seed 4";
    let has_ipv6 = TcpListener::bind("[::1]:0").is_ok();
    for listen in
        ["localhost:0 --advertise localhost --tls"].into_iter().chain(has_ipv6.then_some("[::1]:0"))
    {
        let (coordinator, join) = coordinator(&format!("{scenario} --listen {listen}"));
        let mut all = members(2, &join);
        let words: Vec<_> = join.split_whitespace().collect();
        let variables =
            words.chunks(2).map(|pair| (pair[0].replace("--", "QLE_").to_uppercase(), pair[1]));
        all.push(Running::spawn(command("party").envs(variables)));
        assert_elects(coordinator, all, scenario);
    }
    assert_eq!(qle("run --tls --json").json(0)["verdict"], "elected");
}

#[test]
fn a_party_that_leaves_frees_its_seat_and_one_too_many_is_refused() {
    let scenario = "--topology ring:2 --seed 1 --timeout 5";
    let (mut coordinator, join) = coordinator(scenario);
    let party = || Running::start(&format!("party {join}"));
    let leaver = party();
    assert_mentions(&coordinator.says("party 0 joined"), &["1 of 2 parties", "2 missing"]);
    signal(leaver.id(), Signal::TERM);
    assert_eq!(leaver.end().code, Some(130));
    coordinator.says("party 0 left");
    let mut all = vec![party(), party()];
    coordinator.says("2 of 2 parties");
    party().end().assert_error(3, &["all 2 seats are taken"]);
    all.extend(members(0, &join));
    assert_elects(coordinator, all, scenario);
}

#[test]
fn waiting_has_an_end_on_both_sides() {
    let (coordinator, _) = coordinator("--wait 0.3");
    assert_mentions(
        coordinator.end().json(1)["reason"].as_str().unwrap(),
        &["0 of 5 parties and no oracle"],
    );
    let alone = qle(&format!("party --wait 0.3 --coordinator {}", vacant_address(3)));
    assert_eq!(alone.code, Some(3));
    assert_mentions(
        &alone.stderr,
        &["cannot join the coordinator at 127.0.0.3", "refused", "--wait"],
    );
}

#[test]
fn an_address_that_cannot_be_reached_is_named() {
    let (coordinator, join) = coordinator("--topology ring:2");
    let wrong = vacant_address(4);
    let all = members(2, &format!("{join} --advertise {wrong}"));
    for outcome in [coordinator].into_iter().chain(all).map(Running::end) {
        assert_eq!(outcome.code, Some(3));
        assert_mentions(&outcome.stderr, &["cannot reach", &wrong, "--advertise"]);
    }
}

#[test]
fn whoever_is_killed_the_others_end_with_the_cause() {
    for (victim, cause) in [
        (0, "lost the coordinator"),
        (1, "the oracle, process"),
        (2, "contact was lost with party"),
    ] {
        let mut coordinator = Running::spawn(
            command("coordinator --listen 127.0.0.1:0 --topology ring:3 --bound 900 --timeout 2")
                .env("QLE_LOG", "info"),
        );
        let mut all = members(3, &coordinator.join_flags());
        coordinator.says("every link is up");
        all.insert(0, coordinator);
        drop(all.remove(victim));
        for outcome in all.into_iter().map(Running::end) {
            assert_eq!(outcome.code, Some(if victim == 0 { 3 } else { 1 }));
            assert_mentions(&(outcome.stdout + &outcome.stderr), &[cause]);
        }
    }
}

/// Passes connections on to `target`, and breaks each once `budget` bytes have gone to it.
fn flaky_proxy(target: String, budget: u64) -> (String, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, breaks) =
        (listener.local_addr().unwrap().to_string(), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&breaks);
    let pump = |from: &TcpStream, to: &TcpStream, budget, breaks: Arc<AtomicUsize>| {
        let (from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
        to.set_nodelay(true).unwrap();
        std::thread::spawn(move || {
            let spent = std::io::copy(&mut (&from).take(budget), &mut to)
                .is_ok_and(|bytes| bytes == budget);
            breaks.fetch_add(spent.into(), Ordering::Relaxed);
            let _ = (to.flush(), to.shutdown(Shutdown::Both), from.shutdown(Shutdown::Both));
        });
    };
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            if let Ok(server) = TcpStream::connect(&target) {
                pump(&client, &server, budget, Arc::clone(&counted));
                pump(&server, &client, u64::MAX, Arc::clone(&counted));
            }
        }
    });
    (address, breaks)
}

#[test]
fn streams_to_the_oracle_and_the_coordinator_resume_after_breaks() {
    let scenario = "--topology ring:3 --bound 12 --seed 7";
    let (coordinator, join) = coordinator(scenario);
    let (to_coordinator, coordinator_breaks) =
        flaky_proxy(value_in(&join, "--coordinator").into(), 400);
    let listen = vacant_address(5);
    let (to_oracle, oracle_breaks) = flaky_proxy(listen.clone(), 9000);
    let mut all =
        vec![Running::start(&format!("oracle {join} --listen {listen} --advertise {to_oracle}"))];
    let party =
        format!("party --coordinator {to_coordinator} --token {}", value_in(&join, "--token"));
    all.extend((0..3).map(|_| Running::start(&party)));
    assert_elects(coordinator, all, scenario);
    assert!(
        oracle_breaks.load(Ordering::Relaxed) >= 6
            && coordinator_breaks.load(Ordering::Relaxed) >= 1
    );
}
