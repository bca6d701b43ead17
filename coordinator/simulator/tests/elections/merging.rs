//! Merging states changes no result.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use qle_algorithms::gates::HADAMARD;
use qle_algorithms::{Algorithm, Message, Node, Output, Qubit, Result, Status, phases};
use qle_proto::wire::OutcomePolicy;
use qle_quantum_oracle::{Forms, Seeded};
use qle_report::Verdict;
use qle_simulator::simulate;
use qle_simulator::verify::{self, Limits};
use qle_sweep as sweep;

use crate::harness::*;
use crate::plain_search::{self, assert_agrees, assert_close};
use crate::random_program::RandomProgram;
use crate::verification::{explore, explore_with};

const MAX_PLAIN_BRANCHES: usize = 700;

/// Any noise that causes errors at so few places that the plain search can finish.
pub fn any_noise() -> impl Strategy<Value = String> {
    let kinds = ["bit-flip", "phase-flip", "depolarize", "qubit-loss"];
    let on_link =
        (prop::sample::select(kinds.to_vec()), prop::sample::select(&[0.1, 0.7, 1.0][..]), 1..3)
            .prop_map(|(kind, p, round)| format!("fault={kind}:p={p},from=0,to=1,round={round}"));
    let at_party = prop::sample::select(
        &[
            "fault=readout:p=0.2,party=1",
            "fault=gate-noise:p=0.1,party=0,round=2",
            "link-km=200 fault=decay:t2=3,party=1,round=1",
            "fault=bandwidth:kbps=100 fault=decay:t2=2,t1=5,party=0,round=2",
        ][..],
    );
    prop_oneof![2 => Just(String::new()), 4 => on_link, 3 => at_party.prop_map(String::from)]
}

pub fn any_small_network() -> impl Strategy<Value = String> {
    let networks =
        ["path:2", "path:2 inputs=0,1", "ring:3", "path:3", "directed-ring:3 inputs=0,0,1"];
    prop::sample::select(networks.to_vec()).prop_map(String::from)
}

pub fn any_program() -> impl Strategy<Value = RandomProgram> {
    (any::<u64>(), prop::bool::weighted(0.8), any::<bool>()).prop_map(
        |(seed, forgets, outlives_neighbours)| RandomProgram { seed, forgets, outlives_neighbours },
    )
}

/// Counts the cases that were small enough, and those in which states were merged.
#[derive(Default)]
struct Comparisons([Cell<u32>; 2]);

impl Comparisons {
    fn compare(&self, line: &str, algorithm: &impl Algorithm) {
        // A limit that is enough for the plain search is enough here.
        let limits = Limits { max_states: MAX_PLAIN_BRANCHES as u64, ..Limits::default() };
        let findings =
            verify::explore(&scenario(line), Setup::of(algorithm), limits, &mut |_| true).unwrap();
        if !findings.complete || findings.branches > limits.max_states {
            return;
        }
        let branches =
            plain_search::branches(&scenario(line), algorithm, MAX_PLAIN_BRANCHES).unwrap();
        assert_agrees(&findings, &branches, line);
        self.0[0].update(|count| count + 1);
        self.0[1].update(|count| count + u32::from(findings.states < findings.branches));
    }
}

#[test]
fn the_algorithms_give_what_the_plain_search_gives() {
    let runs = [
        "path:2",
        "path:2 bound=3",
        "ring:3",
        "path:3 ports=shuffled census=on",
        "ring:3 max-rounds=7",
        "path:3 algorithm=quantum-2",
        "directed-ring:3 algorithm=quantum-2",
        "path:2 algorithm=quantum-2-sequential bound=3",
        "path:2 algorithm=quantum-2 bound=3",
        "ring:3 algorithm=coin-flip",
    ];
    let angles = prop::sample::select(&["", "angle-bits=2", "angle-bits=5"][..]);
    let cases = (prop::sample::select(runs.to_vec()), angles, any_noise());
    let comparisons = Comparisons::default();
    let compare = |(run, angles, noise): (&str, &str, String)| {
        let line = format!("{run} {} {noise}", if run.contains("coin") { "" } else { angles });
        comparisons.compare(&line, &scenario(&line).algorithm);
        Ok(())
    };
    TestRunner::new(seeded(50)).run(&cases, compare).unwrap();
    let line = "directed-ring:3 algorithm=itai-rodeh max-rounds=4";
    comparisons.compare(line, &scenario(line).algorithm);
    assert!(comparisons.0[0].get() >= 25 && comparisons.0[1].get() >= 15, "{:?}", comparisons.0);
}

#[test]
fn random_programs_give_what_the_plain_search_gives() {
    let comparisons = Comparisons::default();
    let compare = |(network, program, noise): (String, RandomProgram, String)| {
        // A program's neighbours may outlive it, and then the oracle discards what they send it.
        let named =
            if program.outlives_neighbours { "program=unused" } else { "algorithm=coin-flip" };
        comparisons.compare(&format!("{network} {noise} {named}"), &program);
        Ok(())
    };
    TestRunner::new(seeded(200))
        .run(&(any_small_network(), any_program(), any_noise()), compare)
        .unwrap();
    assert!(comparisons.0[0].get() >= 120 && comparisons.0[1].get() >= 50, "{:?}", comparisons.0);
}

#[test]
fn every_form_of_the_state_gives_the_same_findings() {
    let line = "ring:3 fault=phase-flip:p=0.1,from=0,to=1,round=2";
    let scenario = scenario(line);
    let branches = plain_search::branches(&scenario, &scenario.algorithm, 10_000).unwrap();
    for forms in [Forms::Listed, Forms::Symbolic, Forms::Stabilizer] {
        let setup = Setup { forms, ..Setup::of(&scenario.algorithm) };
        let findings = verify::explore(&scenario, setup, Limits::default(), &mut |_| true);
        assert_agrees(&findings.unwrap(), &branches, line);
    }
}

#[test]
fn an_exact_row_has_the_means_of_the_plain_search() {
    let line =
        "ring:3 algorithm=quantum-2 fault=bandwidth:kbps=100 fault=bit-flip:p=0.1,from=0,to=1";
    let branches =
        plain_search::branches(&scenario(line), &scenario(line).algorithm, 10_000).unwrap();
    let row =
        sweep::grid(&settings(line), &[]).unwrap()[0].search(Limits::default(), |_| true).unwrap();
    for key in [
        "rounds",
        "quantum_rounds",
        "qubits_sent",
        "classical_messages",
        "classical_bytes",
        "dirty_qubits",
        "emulated_s",
    ] {
        let weighted = |branch: &plain_search::Branch| {
            let report = serde_json::to_value(&branch.report).unwrap();
            branch.probability
                * report.get(key).unwrap_or(&report["runtime"][key]).as_f64().unwrap()
        };
        assert_close(
            row.figure(&format!("mean_{key}")).unwrap().0,
            branches.iter().map(weighted).sum(),
            key,
        );
    }
}

/// Tosses a coin, and in the next phase reads the result back. The variant says where it is kept.
#[derive(Clone, Copy, Hash)]
enum Keeper {
    InAPhase,
    InItsMemory,
    Nowhere,
}

impl Algorithm for Keeper {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        #[derive(Hash)]
        struct Memory(Keeper, Option<Qubit>, bool);

        async fn toss(node: &mut impl Node, Memory(keeper, kept, bit): &mut Memory) -> Result<()> {
            let (coin, qubit) = (node.allocate(), node.allocate());
            node.apply(&HADAMARD, &coin);
            match (*keeper, node.measure(vec![coin]).await?[0]) {
                (Keeper::InAPhase, true) => node.not(&qubit, []),
                (Keeper::InItsMemory, true) => *bit = true,
                _ => {}
            }
            node.apply(&HADAMARD, &qubit);
            *kept = Some(qubit);
            node.exchange(vec![Message::default()]).await.map(drop)
        }

        let mut memory = Memory(*self, None, false);
        phases(node, &mut memory, |memory| memory.1.is_none(), toss).await?;
        node.exchange(vec![Message::default()]).await?;
        let qubit = memory.1.unwrap();
        node.apply(&HADAMARD, &qubit);
        let bit = node.measure(vec![qubit]).await?[0] ^ memory.2;
        // One more fork, which is taken once for each state that was kept apart.
        let coin = node.allocate();
        node.apply(&HADAMARD, &coin);
        node.measure(vec![coin]).await?;
        Ok(if bit { Status::Eligible } else { Status::Ineligible }.into())
    }
}

#[test]
fn states_that_differ_only_in_a_relative_phase_or_in_one_memory_are_kept_apart() {
    for keeper in [Keeper::InAPhase, Keeper::InItsMemory] {
        let findings = explore_with("path:2", &keeper);
        assert_eq!((findings.states, findings.branches), (16, 16));
        let expected = [(Verdict::Elected, 0.5), (Verdict::Split, 0.25), (Verdict::NoLeader, 0.25)];
        assert_eq!(findings.verdict_probability, expected.into());
    }
    let findings = explore_with("path:2", &Keeper::Nowhere);
    assert_eq!((findings.states, findings.branches), (7, 16));
}

/// The party with the input 1 leads. The planted bug is that all parties lead if every coin in four
/// phases was a 1.
struct Planted;

impl Algorithm for Planted {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        async fn phase(node: &mut impl Node, (left, all_ones): &mut (u8, bool)) -> Result<()> {
            let (knowledge, coin) = (node.knowledge(), node.allocate());
            node.apply(&HADAMARD, &coin);
            *all_ones &= node.measure(vec![coin]).await?[0];
            for _ in 1..knowledge.size.bound() {
                let message = |_| Message::classical(vec![u8::from(*all_ones)]);
                let received =
                    node.exchange((0..knowledge.ports.outward()).map(message).collect()).await?;
                *all_ones &= received.iter().all(|message| message.bytes == [1]);
            }
            *left -= 1;
            Ok(())
        }

        let mut memory = (4, true);
        phases(node, &mut memory, |memory| memory.0 > 0, phase).await?;
        let leads = memory.1 || node.knowledge().input == Some(true);
        Ok(if leads { Status::Eligible } else { Status::Ineligible }.into())
    }
}

#[test]
fn a_fault_on_one_rare_branch_of_seven_parties_is_caught() {
    let line = "ring:7 inputs=0,0,0,1,0,0,0";
    let findings = explore_with(line, &Planted);
    assert_eq!((findings.exact, findings.failing_branches, findings.branches), (false, 1, 1 << 28));
    assert_close(findings.failure_probability, 0.5_f64.powi(28), line);
    assert_eq!(findings.failure.unwrap().branch, "1".repeat(28));
    let mut random = Seeded::new(0, OutcomePolicy::Random).following(&[true; 28]);
    assert_eq!(
        simulate(&scenario(line), Setup::of(&Planted), &mut random, &mut ()).unwrap().verdict,
        Verdict::Split
    );
}

#[test]
fn the_counts_of_branches_are_the_known_ones_until_they_stop() {
    let exact = explore("ring:5");
    assert_eq!((exact.branches, exact.branches_capped, exact.states), (36_640, false, 880));
    let noisy = explore("ring:3 fault=phase-flip:p=0.01");
    assert_eq!(
        (noisy.branches, noisy.failing_branches, noisy.branches_capped),
        (u64::MAX, u64::MAX, true)
    );
    assert_eq!((noisy.success_probability, noisy.complete), (0.925_135_779_157, true));
}
