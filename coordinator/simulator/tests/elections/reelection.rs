//! The survivors of a crash elect again.

use std::collections::BTreeSet;

use proptest::prelude::*;
use qle_proto::Seat;
use qle_report::{Milestone, Report, SeatStatus, Verdict};
use qle_scenario::Topology;

use crate::harness::*;
use crate::verification::{assert_near, explore};

const ALGORITHMS: [&str; 3] = ["quantum-1", "quantum-2", "quantum-2-sequential"];

#[test]
fn the_survivors_of_the_leader_elect_another() {
    for algorithm in ALGORITHMS {
        let line = format!("petersen algorithm={algorithm}");
        let first = elect(&line).leaders;
        let report = run(&format!("{line} on-crash=reelect fault=crash:party=leader"));
        assert_eq!((report.verdict, report.elections), (Verdict::Elected, 2), "{algorithm}");
        assert_eq!(report.crashed_parties, first);
        assert_ne!(report.leaders, first);
        assert_eq!((report.dirty_qubits, report.eligible_by_phase.last()), (0, Some(&1)));
    }
}

#[test]
fn rounds_are_as_the_scheme_counts_them() {
    // An election among at most 4 takes 27 rounds, then a roll call and 3 quiet rounds.
    let undisturbed = run("ring:4 on-crash=reelect");
    assert_eq!((undisturbed.rounds, undisturbed.elections), (31, 1));
    assert_eq!(undisturbed.leaders, elect("ring:4").leaders);
    let rounds = |fault| run(&format!("ring:4 on-crash=reelect fault={fault}")).rounds;
    assert_eq!(rounds("crash:party=1,round=5"), 5 + 3 + 31);
    assert_eq!(rounds("crash:party=leader"), 28 + 3 + 31);
}

#[test]
fn a_leader_that_crashes_in_the_quiet_rounds_leaves_none() {
    let leader = elect("ring:4").leaders[0];
    let report = run(&format!("ring:4 on-crash=reelect fault=crash:party={leader},round=29"));
    assert_eq!((report.verdict, report.elections), (Verdict::NoLeader, 1));
}

#[test]
fn each_leader_crash_takes_the_next_election() {
    let report =
        run(&format!("complete:4 on-crash=reelect{}", " fault=crash:party=leader".repeat(3)));
    assert_eq!((report.verdict, report.elections), (Verdict::Elected, 4));
    assert_eq!(report.crashed_parties.len(), 3);
}

#[test]
fn verify_gives_the_exact_values_of_reelection() {
    let named = explore("ring:4 on-crash=reelect fault=crash:party=1,round=5");
    assert!(named.exact);
    for (found, expected) in named.leader_probability.iter().zip([1.0, 0.0, 1.0, 1.0]) {
        assert_near(*found, expected / 3.0);
    }
    let leader = explore("ring:4 on-crash=reelect fault=crash:party=leader");
    assert!(leader.exact);
    assert_eq!(leader.leader_probability, [0.25; 4]);

    let line = "star:4 on-crash=reelect fault=crash:party=0,round=5";
    assert_eq!(Vec::from_iter(explore(line).verdict_probability), [(Verdict::Split, 1.0)]);
    assert_eq!(run(line).leaders, [1, 2, 3]);
}

/// The crashing leader reaches both neighbours in the roll call with probability 1/4. They then
/// raise no alarm.
#[test]
fn a_leader_that_answers_the_roll_call_in_full_is_not_replaced() {
    let line = "ring:3 on-crash=reelect fault=crash:party=leader,partial=on";
    assert_near(explore(line).verdict_probability[&Verdict::NoLeader], 0.25);
    let runs = (0..400).map(|seed| run(&format!("{line} seed={seed}")).verdict);
    assert_frequency(runs.filter(|&verdict| verdict == Verdict::NoLeader).count(), 400, 0.25);
}

#[test]
fn any_partial_crash_during_an_election_is_survived() {
    assert!(explore("ring:3 on-crash=reelect fault=crash:party=any,rounds=1..12,partial=on").exact);
    let second = "ring:3 algorithm=quantum-2 on-crash=reelect";
    assert!(explore(&format!("{second} fault=crash:party=any,rounds=1..6,partial=on")).exact);
}

#[test]
fn an_error_that_no_alarm_explains_is_reported() {
    let report = run("ring:3 algorithm=quantum-2 on-crash=reelect fault=tamper:p=1");
    assert_eq!((report.verdict, report.elections), (Verdict::Aborted, 1));
    assert!(!report.reason.unwrap().contains("halted"));
}

fn surviving_components(topology: &Topology, report: &Report) -> Vec<Vec<Seat>> {
    let mut left: BTreeSet<_> =
        topology.seats().filter(|seat| !report.crashed_parties.contains(&seat.0)).collect();
    let mut components = Vec::new();
    while let Some(first) = left.pop_first() {
        let mut component = vec![first];
        let mut done = 0;
        while let Some(&seat) = component.get(done) {
            let peers = topology.out_ports(seat).iter().map(|wire| wire.peer.seat);
            component.extend(peers.filter(|peer| left.remove(peer)));
            done += 1;
        }
        components.push(component);
    }
    components
}

/// Whether a crash has come in the roll call of an election, or in its quiet rounds.
fn has_late_crash(report: &Report) -> bool {
    let (mut ends, mut crashes) = (Vec::new(), Vec::new());
    for milestone in &report.milestones {
        match milestone {
            Milestone::Election(election) => ends.extend(election.winners.iter().map(|won| won.1)),
            Milestone::Crash { round, .. } => crashes.push(*round),
        }
    }
    let is_late =
        |round| ends.iter().any(|end| (end + 1..=end + report.parties as u64).contains(round));
    crashes.iter().any(is_late)
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn each_surviving_component_ends_with_one_leader_or_after_a_late_crash_none(
        network in connected_graph(7),
        options in any_options(),
        algorithm in prop::sample::select(&ALGORITHMS[..]),
        windows in prop::collection::vec((0.0..1.5_f64, 0..8_u64), 1..5),
    ) {
        let line = format!("{network} {options} algorithm={algorithm} on-crash=reelect");
        let length = run(&line).rounds as f64;
        let crashes = windows.iter().take(network.parties - 1).map(|(share, width)| {
            let first = (share * length) as u64 + 1;
            format!(" fault=crash:party=any,rounds={first}..{},partial=on", first + width)
        });
        let line = line + &String::from_iter(crashes);
        let report = run(&line);
        let mut all_leaders = 0;
        for component in surviving_components(&scenario(&line).topology, &report) {
            let with = |status| component.iter().filter(|seat| report.outputs[seat.index()].status == status).count();
            let leaders = with(SeatStatus::Leader);
            prop_assert_eq!(leaders + with(SeatStatus::Follower), component.len(), "{:?}", report.reason);
            prop_assert!(leaders == 1 || (leaders == 0 && has_late_crash(&report)), "{:?}", report.milestones);
            all_leaders += leaders;
        }
        let verdicts = [Verdict::NoLeader, Verdict::Elected, Verdict::Split];
        prop_assert_eq!(report.verdict, verdicts[all_leaders.min(2)]);
        prop_assert_eq!(report.dirty_qubits, 0);
    }
}
