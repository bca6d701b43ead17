//! What a member may ask for, and what it and the coordinator say of it.

use qle_grpc::coordinator_client::CoordinatorClient;
use qle_proto::wire::{self, update};
use rustix::process::Signal;

use crate::admission::{address_in, call, dial};
use crate::by_hand::assert_elects;
use crate::harness::*;
use crate::processes::signal;
use crate::running::*;

const RING: &str = "--topology ring:3 --seed 1";

/// An escape sequence, a line break, a bell and a control character beyond ASCII.
const NAME_WITH_CONTROLS: &str = "a\x1b[2Jb\nc\x07d\u{9b}e";
const SANITIZED_NAME: &str = "a [2Jb c d e";

fn party(join: &str, flags: &str) -> Running {
    Running::start(&format!("party {join} {flags}"))
}

/// The parties in the order of their seats, and then the oracle.
fn seated(join: &str) -> Vec<Running> {
    (0..3).map(|seat| party(join, &format!("--seat {seat}"))).chain(members(0, join)).collect()
}

#[test]
fn names_are_shown_and_change_no_report() {
    let (mut coordinator, join) = coordinator(RING);
    let mut all = Vec::new();
    for (seat, name) in ["ada", "ada", &"é".repeat(40)].into_iter().enumerate() {
        all.push(party(&join, &format!("--name {name}")));
        let line = coordinator.says("joined from");
        assert_mentions(&line, &[&format!("party {seat} ({name}) joined from 127.0.0.1:")]);
    }
    all.extend(members(0, &join));
    assert_elects(coordinator, all, RING);
}

#[test]
fn a_name_does_not_enter_the_labels() {
    let folder = folder_with(&[("pair.dot", "graph { north -- south }")]);
    let file = folder.path().join("pair.dot");
    let (coordinator, join) = coordinator(&format!("--topology {}", file.display()));
    let _all = (members(0, &join), party(&join, "--name ada"), party(&join, "--name bob"));
    assert_eq!(coordinator.end().json(0)["labels"], serde_json::json!(["north", "south"]));
}

#[test]
fn a_name_of_41_characters_is_refused() {
    let line = format!("party --wait 1 --coordinator {}", vacant_address(20));
    qle(&format!("{line} --name {}", "a".repeat(41))).assert_error(2, &["40"]);
}

#[test]
fn control_characters_in_a_name_become_spaces() {
    let (mut coordinator, join) = coordinator(&format!("{RING} --fault crash:party=0,round=2"));
    let named =
        Running::spawn(command(&format!("party {join}")).args(["--name", NAME_WITH_CONTROLS]));
    let shown = format!("party 0 ({SANITIZED_NAME})");
    assert_mentions(&coordinator.says("joined from"), &[&shown]);
    let others = members(2, &join);
    let outcome = coordinator.end();
    assert_mentions(outcome.json(1)["reason"].as_str().unwrap(), &[&shown]);
    for outcome in others.into_iter().chain([named]).map(Running::end).chain([outcome]) {
        let text = outcome.stdout + &outcome.stderr;
        assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
    }
}

#[tokio::test]
async fn control_characters_from_another_client_become_spaces() {
    let (mut coordinator, join) = coordinator(RING);
    let hello = wire::Hello {
        peer: Some(wire::Peer { address: vacant_address(21), ..Default::default() }),
        name: NAME_WITH_CONTROLS.into(),
        ..Default::default()
    };
    let mut client = CoordinatorClient::new(dial(address_in(&join)).await);
    let hello =
        call(update::Kind::Hello(hello).into(), &[("qle-secret", value_in(&join, "--token"))]);
    let _orders = client.join_as_party(hello).await.unwrap();
    assert_mentions(&coordinator.says("joined from"), &[&format!("party 0 ({SANITIZED_NAME})")]);
}

#[test]
fn a_party_gets_the_seat_that_it_asks_for_and_others_fill_the_rest() {
    let (mut coordinator, join) = coordinator(RING);
    let mut all = Vec::new();
    for (flags, seat) in [("--seat 1", 1), ("", 0), ("", 2)] {
        all.push(party(&join, flags));
        assert_mentions(&coordinator.says("joined from"), &[&format!("party {seat} joined")]);
    }
    all.extend(members(0, &join));
    assert_elects(coordinator, all, RING);
}

#[test]
fn a_seat_that_is_out_of_range_or_taken_is_refused_and_the_run_goes_on() {
    let (mut coordinator, join) = coordinator(RING);
    let mut all = vec![party(&join, "--seat 1")];
    coordinator.says("party 1 joined");
    party(&join, "--seat 7").end().assert_error(3, &["there is no seat 7"]);
    party(&join, "--seat 3").end().assert_error(3, &["there is no seat 3"]);
    party(&join, "--seat 1").end().assert_error(3, &["seat 1 is taken"]);
    all.extend(members(2, &join));
    assert_elects(coordinator, all, RING);
}

#[test]
fn members_that_stay_take_part_in_run_after_run() {
    let address = vacant_address(22);
    let all = members(3, &format!("--coordinator {address} --stay --token t"));
    for scenario in [RING, "--topology path:3 --seed 2 --algorithm quantum-2"] {
        let (coordinator, _) =
            coordinator(&format!("--listen {address} --token t --wait 30 {scenario}"));
        let expected = qle(&format!("run --json --in-process {scenario}")).json(0);
        assert_eq!(without_runtime(coordinator.end().json(0)), without_runtime(expected));
    }
    // Once they wait for a third run, they have printed the second's result.
    let (mut third, _) = coordinator(&format!("--listen {address} --token t --topology ring:4"));
    all.iter().for_each(|_| drop(third.says("joined from")));
    let mut leaders = 0;
    for member in all {
        signal(member.id(), Signal::TERM);
        let outcome = member.end();
        assert_eq!(outcome.stdout.matches("elected").count(), 2, "{outcome:?}");
        leaders += outcome.stdout.matches("is the leader").count();
    }
    assert_eq!(leaders, 2);
}

#[test]
fn a_party_says_what_it_measured_in_each_phase_and_whether_it_is_eligible() {
    let folder = folder_with(&[]);
    let path = folder.path().join("trace");
    let expected = qle(&format!("run --json --in-process {RING} --trace {}", path.display()));
    let (report, trace) = (expected.json(0), read_trace(&path));
    let (_coordinator, join) = coordinator(RING);
    let mut eligible = [0, 0];
    for (seat, party) in seated(&join).into_iter().map(Running::end).take(3).enumerate() {
        let lines: Vec<_> = party.stderr.lines().filter(|line| line.contains("phase ")).collect();
        assert_eq!(lines.len(), eligible.len(), "{party:?}");
        let mut said = String::new();
        for (phase, line) in lines.iter().enumerate() {
            let (start, status) = line.rsplit_once("; ").unwrap();
            let (_, bits) = start.split_once(&format!("phase {}: measured ", phase + 1)).unwrap();
            said.extend(bits.matches(['0', '1']));
            assert!(["still eligible", "no longer eligible"].contains(&status), "{line}");
            eligible[phase] += usize::from(status == "still eligible");
        }
        let measured: String = trace
            .iter()
            .filter(|event| event["type"] == "measurement" && event["seat"] == seat)
            .flat_map(|event| event["bits"].as_array().unwrap())
            .map(ToString::to_string)
            .collect();
        assert_eq!(said, measured, "{party:?}");
        assert_eq!(lines[1].ends_with("still eligible"), report["leaders"][0] == seat);
    }
    assert_eq!(report["eligible_by_phase"], serde_json::json!(eligible));
}

#[test]
fn a_coordinator_with_its_own_oracle_needs_only_parties() {
    for flags in ["", "--tls --token t"] {
        let (coordinator, join) = coordinator(&format!("{RING} --with-oracle --wait 30 {flags}"));
        let parties = (0..3).map(|_| party(&join, &flags.replace("--tls", ""))).collect();
        assert_elects(coordinator, parties, RING);
    }
}

#[test]
fn a_party_that_is_told_to_stop_left_and_did_not_die() {
    let (mut coordinator, join) = coordinator(&format!("{RING} --bound 900"));
    let early = party(&join, "--name ada");
    coordinator.says("party 0 (ada) joined");
    signal(early.id(), Signal::TERM);
    coordinator.says("party 0 (ada) left");

    let late = party(&join, "--name bob --seat 1");
    coordinator.says("party 1 (bob) joined");
    let _others = members(2, &join);
    coordinator.says("round 1 begins");
    let named = format!("party 1 (bob), process {}, left the run", late.id());
    signal(late.id(), Signal::TERM);
    assert_eq!(late.end().code, Some(130));
    let report = coordinator.end().json(1);
    let reason = report["reason"].as_str().unwrap();
    assert_eq!(report["verdict"], "crashed", "{reason}");
    assert_mentions(reason, &[&named]);
    assert!(!reason.contains("died"), "{reason}");
}
