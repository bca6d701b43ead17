//! Algorithms that see lost messages and crashes, and the check of their outputs.

use qle_algorithms::gates::HADAMARD;
use qle_algorithms::{Algorithm, Message, Node, Output, Result};
use qle_report::Verdict;
use qle_simulator::verify::{self, Findings, Limits};

use crate::harness::*;
use crate::verification::{assert_near, explore, explore_with};

const CONTINUE: &str = "algorithm=program on-crash=continue";

fn output(value: impl ToString) -> Result<Output> {
    let mut output = Output::default();
    output.value = Some(value.to_string());
    Ok(output)
}

/// Floods the smallest input for this many rounds.
struct FloodSet(usize);

impl Algorithm for FloodSet {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let mut least = u8::from(node.knowledge().input == Some(true));
        for _ in 0..self.0 {
            let ports = 0..node.knowledge().ports.outward();
            let incoming = node.exchange(ports.map(|_| Message::classical(vec![least])).collect());
            least =
                incoming.await?.into_iter().flat_map(|message| message.bytes).fold(least, u8::min);
        }
        output(least)
    }
}

/// Sends half of a Bell pair on port 1 in each of two rounds, and outputs what arrived on port 1.
struct Witness;

impl Algorithm for Witness {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let mut seen = Vec::new();
        for _ in 0..2 {
            let (near, far) = (node.allocate(), node.allocate());
            node.apply(&HADAMARD, &near);
            node.not(&far, [near.is(true)]);
            let Message { mut qubits, lost, crashed, .. } =
                node.exchange(vec![Message::quantum([far])]).await?.remove(0);
            seen.push(match (qubits.len(), lost, crashed) {
                (1, false, false) => "qubit",
                (0, true, false) => "lost",
                (0, false, true) => "crashed",
                _ => "impossible",
            });
            qubits.push(near);
            node.measure(qubits).await?;
        }
        output(format!("{seen:?}"))
    }
}

fn violation(findings: &Findings) -> f64 {
    findings.verdict_probability.get(&Verdict::Violated).copied().unwrap_or(0.0)
}

#[test]
fn a_party_sees_each_loss_and_each_crash_and_no_qubit_is_dirty() {
    let outputs = |fault| {
        let report = run_with(&format!("path:2 {CONTINUE} fault={fault}"), &Witness);
        assert_eq!(
            (report.verdict, report.dirty_qubits, report.elections),
            (Verdict::Completed, 0, 1)
        );
        report.program_outputs().unwrap()
    };
    assert_eq!(outputs("omit:p=1,from=0,to=1,round=1"), r#"[["qubit","qubit"],["lost","qubit"]]"#);
    assert_eq!(outputs("crash:party=0,round=1"), r#"[null,["crashed","crashed"]]"#);
    assert_eq!(outputs("crash:party=0,round=1,reaches=1"), r#"[null,["qubit","crashed"]]"#);
}

#[test]
fn verify_gives_the_exact_values_of_floodset() {
    let line = |rounds| {
        format!(
            "complete:3 inputs=0,1,1 {CONTINUE} check=agree fault=crash:party=any,{rounds},partial=on"
        )
    };
    assert_near(violation(&explore_with(&line("round=1"), &FloodSet(1))), 1.0 / 6.0);
    assert!(explore_with(&line("rounds=1..2"), &FloodSet(2)).exact);
    let lossy = format!("path:2 inputs=0,1 {CONTINUE} check=agree fault=omit:p=0.1");
    assert_near(violation(&explore_with(&lossy, &FloodSet(1))), 0.1);
}

#[test]
fn runs_fail_as_often_as_verify_says_and_its_failure_is_replayed() {
    let faults = [
        "fault=crash:party=any,rounds=1..2,partial=on fault=crash:party=any,rounds=1..2,partial=on",
        "fault=omit:p=0.6,party=0 fault=crash:party=any,rounds=1..3",
        "fault=omit:p=0.7,time=..15,side=0+3 link-km=2000",
    ];
    for faults in faults {
        let line = format!("complete:4 inputs=0,1,1,1 {CONTINUE} check=agree {faults}");
        let findings = explore_with(&line, &FloodSet(2));
        let runs = (0..3000).map(|seed| run_with(&format!("{line} seed={seed}"), &FloodSet(2)));
        let violated = runs.filter(|report| report.verdict == Verdict::Violated).count();
        assert_frequency(violated, 3000, violation(&findings));

        let failure = findings.failure.unwrap();
        let mut replay = settings(&format!("{line} seed=99"));
        replay.fix_failures(&failure.faults.unwrap()).unwrap();
        let report = run_on(&replay.resolve().unwrap(), Setup::of(&FloodSet(2)));
        assert_eq!((report.verdict, report.reason), (failure.verdict, Some(failure.reason)));
    }
}

#[test]
fn a_replay_keeps_the_oracles_choices_apart_from_the_crashes() {
    let line =
        "ring:3 algorithm=coin-flip on-crash=reelect fault=crash:party=any,rounds=2..4,partial=on";
    let failure = explore(line).failure.unwrap();
    for seed in 0..20 {
        let mut replay = settings(&format!("{line} seed={seed} branch={}", failure.branch));
        replay.fix_failures(failure.faults.as_ref().unwrap()).unwrap();
        let scenario = replay.resolve().unwrap();
        let report = run_on(&scenario, Setup::of(&scenario.algorithm));
        assert_eq!(report.reason.as_ref(), Some(&failure.reason));
    }
}

#[test]
fn max_faults_counts_omissions() {
    let line = format!("path:2 inputs=0,1 {CONTINUE} check=agree fault=omit:p=0.1");
    let limits = Limits { max_faults: Some(1), ..Limits::default() };
    let scenario = verify::scenario(&settings(&line)).unwrap();
    let findings =
        verify::explore(&scenario, Setup::of(&FloodSet(2)), limits, &mut |_| true).unwrap();
    // A violation needs the loss of both messages from party 0.
    assert!(!findings.complete && findings.failure.is_none());
    assert_near(findings.success_probability, 0.9_f64.powi(4) + 0.4 * 0.9_f64.powi(3));
}

#[test]
fn a_built_in_algorithm_aborts_on_a_lost_message() {
    for line in ["ring:4", "ring:4 algorithm=quantum-2", "ring:4 on-crash=reelect"] {
        let report = run(&format!("{line} fault=omit:p=1,from=2,to=1,round=3"));
        assert_eq!(report.verdict, Verdict::Aborted);
        let reason =
            "in round 3, party 1 cannot go on, as the message from party 2 was lost on link 1-2";
        assert_eq!(report.reason.unwrap(), reason);
    }
    // Each of the 2 parties gets a frame in each of 3 rounds.
    assert_near(explore("path:2 fault=omit:p=0.1").success_probability, 0.9_f64.powi(6));
}

#[test]
fn by_default_a_crash_ends_every_branch_that_reaches_it() {
    let findings = explore("path:2 fault=crash:party=any,rounds=2..5");
    assert_near(findings.verdict_probability[&Verdict::Crashed], 0.5);
    let report = run("ring:4 fault=crash:party=2,round=3");
    assert_eq!((report.verdict, report.crashed_parties), (Verdict::Crashed, vec![2]));
}

#[test]
fn a_run_with_no_survivor_is_no_success() {
    let faults = "fault=crash:party=any fault=crash:party=any";
    let report = run_with(&format!("path:2 {CONTINUE} check=agree {faults}"), &FloodSet(1));
    assert_eq!((report.verdict, report.crashed_parties), (Verdict::Crashed, vec![0, 1]));
}

#[test]
fn parties_on_one_way_links_go_on_without_a_neighbour() {
    let line = format!("directed-ring:4 inputs=1,0,1,1 {CONTINUE} fault=crash:party=3,round=2");
    assert_eq!(run_with(&line, &FloodSet(200)).program_outputs().unwrap(), "[1,0,0,null]");
}
