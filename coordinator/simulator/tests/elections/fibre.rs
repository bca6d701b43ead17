//! Qubits that are erased, links that teleport, and memories.

use qle_algorithms::gates::{HADAMARD, Matrix};
use qle_algorithms::{Algorithm, Message, Node, Output, Result};
use qle_report::Verdict;

use crate::harness::*;
use crate::verification::{assert_near, explore, explore_with};

const PAIR: &str = "path:2 inputs=1,0 algorithm=program";

/// The party with the input 1 sends halves of this many Bell pairs in one frame. Both parties probe
/// their half of the first pair, if they have it.
struct Pairs(usize);

impl Algorithm for Pairs {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let (mut kept, mut sent) = (Vec::new(), Vec::new());
        for _ in 0..self.0 * usize::from(node.knowledge().input == Some(true)) {
            let (near, far) = (node.allocate(), node.allocate());
            node.apply(&HADAMARD, &near);
            node.not(&far, [near.is(true)]);
            kept.push(near);
            sent.push(far);
        }
        let Message { qubits, erased, .. } =
            node.exchange(vec![Message::quantum(sent)]).await?.remove(0);
        kept.extend(qubits);
        if !erased.contains(&0) {
            node.probe("pair", vec![kept.remove(0)]);
        }
        node.measure(kept).await?;
        let mut output = Output::default();
        output.value = Some(format!("{erased:?}"));
        Ok(output)
    }
}

/// Prepares a qubit with this gate, waits for 10 ms, and probes it.
struct Held(Matrix<2>);

impl Algorithm for Held {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let qubit = node.allocate();
        node.apply(&self.0, &qubit);
        node.wait(10.0);
        node.probe("held", vec![qubit]);
        node.wait(1000.0);
        Ok(Output::default())
    }
}

#[test]
fn a_pair_crosses_50_km_one_time_in_ten_and_is_then_perfect() {
    let findings = explore_with(&format!("{PAIR} link-km=50 fault=erase:db-per-km=0.2"), &Pairs(1));
    let pair = &findings.probes["pair"];
    assert_eq!(
        (pair.probability, pair.probe.fidelity, &pair.probe.seats[..]),
        (0.1, 1.0, &[0, 1][..])
    );
    // The sender does not know of the loss, and is left with a mixed qubit.
    let alone = &pair.others[0];
    assert_eq!((alone.probability, &alone.probe.seats[..]), (0.9, &[0][..]));
    assert_eq!(alone.probe.density_matrix, [[[0.5, 0.0], [0.0; 2]], [[0.0; 2], [0.5, 0.0]]]);
}

#[test]
fn the_receiver_learns_which_qubits_are_missing_and_none_is_dirty() {
    let line = format!("{PAIR} fault=erase:p=1,qubit=2 fault=erase:p=1,qubit=4");
    let report = run_with(&line, &Pairs(5));
    assert_eq!(report.program_outputs().unwrap(), "[[],[1,3]]");
    assert_eq!(
        (report.dirty_qubits, report.runtime.faults["erase"], report.probes["pair"].fidelity),
        (0, 2, 1.0)
    );
    let many = run_with(&format!("{PAIR} link-km=50 fault=erase:db-per-km=0.2"), &Pairs(4000));
    assert_frequency(many.runtime.faults["erase"] as usize, 4000, 0.9);
}

#[test]
fn a_built_in_algorithm_aborts_on_an_erased_qubit_and_verify_replays_that() {
    let line = "path:2 fault=erase:p=0.1";
    let findings = explore(line);
    assert_near(findings.success_probability, 0.9_f64.powi(8));
    let failure = findings.failure.unwrap();
    assert!(
        failure.reason.contains("was erased on link 0-1") && failure.reason.contains("teleport")
    );
    let mut replay = settings(&format!("{line} branch={}", failure.branch));
    replay.fix_failures(&failure.faults.unwrap()).unwrap();
    let scenario = replay.resolve().unwrap();
    let report = run_on(&scenario, Setup::of(&scenario.algorithm));
    assert_eq!((report.verdict, report.reason), (Verdict::Aborted, Some(failure.reason)));
}

/// The mean of the largest of s geometric counts, after Bernardes, Praxmeyer and van Loock.
fn published_mean(segments: i32, p: f64) -> f64 {
    let choose =
        |k: i32| (1..=k).map(|i| f64::from(segments - k + i) / f64::from(i)).product::<f64>();
    let term = |k| choose(k) * (-1_f64).powi(k + 1) / -(f64::from(k) * (-p).ln_1p()).exp_m1();
    (1..=segments).map(term).sum()
}

#[test]
fn a_chain_of_repeaters_takes_as_long_as_the_published_formula_says() {
    const QUBITS: usize = 20_000;
    assert!((published_mean(2, 0.1) - 14.7368).abs() < 5e-5);
    let cases = [
        (100.0, "spacing=50", 2, 0.1),
        (20.0, "db-per-km=0", 1, 1.0),
        (
            400.0,
            "spacing=41,modes=3,efficiency=0.5",
            10,
            1.0 - (1.0 - 0.5 * 10_f64.powf(-0.8)).powi(3),
        ),
        (1.1, "spacing=0.1,efficiency=1e-9,db-per-km=0", 11, 1e-9),
    ];
    for (km, keys, segments, p) in cases {
        let report =
            run_with(&format!("{PAIR} link-km={km} fault=teleport:{keys}"), &Pairs(QUBITS));
        let link = &report.runtime.per_link[0];
        assert_eq!((link.repeaters, link.fidelity), (Some(segments as u32 - 1), Some(1.0)));
        // The standard deviation of one count is below its mean.
        let attempts = link.attempts.unwrap() as f64;
        let error = attempts / QUBITS as f64 / published_mean(segments, p) - 1.0;
        assert!(error.abs() < 4.0 / (QUBITS as f64).sqrt(), "{keys}: {error}");
        let expected_s = (attempts * km / f64::from(segments) + km) / 200_000.0;
        assert!((report.runtime.emulated_s.unwrap() / expected_s - 1.0).abs() < 1e-9, "{keys}");
    }
}

#[test]
fn one_qubit_takes_4_1842_ms_over_100_km() {
    let line = format!("{PAIR} link-km=100 fault=teleport:spacing=50");
    let time =
        |seed| run_with(&format!("{line} seed={seed}"), &Pairs(1)).runtime.emulated_s.unwrap();
    // The standard deviation of one run is 2.7 ms.
    let mean_ms = 1000.0 * (0..10_000).map(time).sum::<f64>() / 10_000.0;
    assert!((mean_ms - 4.1842).abs() < 4.0 * 0.027, "{mean_ms}");
}

#[test]
fn swapping_multiplies_the_noise_of_the_segments() {
    let line = format!("{PAIR} link-km=200 fault=teleport:spacing=50,fidelity=0.99");
    assert_near(explore_with(&line, &Pairs(1)).probes["pair"].probe.fidelity, 0.960_792_912_6);
    let report = run_with(&line, &Pairs(4000));
    assert_near(report.runtime.per_link[0].fidelity.unwrap(), 0.960_792_912_6);
    assert_eq!(report.runtime.faults["teleport"], 4000);
    assert_frequency(report.runtime.faults["depolarize"] as usize, 4000, 1.0 - 0.960_792_912_6);
}

#[test]
fn perfect_repeaters_change_only_the_time_of_an_election() {
    for algorithm in ["quantum-1", "quantum-2"] {
        let line = format!("ring:5 link-km=2000 algorithm={algorithm}");
        let (direct, teleported) =
            (elect(&line), elect(&format!("{line} fault=teleport:spacing=50")));
        assert_eq!((&direct.leaders, direct.rounds), (&teleported.leaders, teleported.rounds));
        assert!(teleported.runtime.emulated_s > direct.runtime.emulated_s);
        assert!(teleported.idle_faults.is_empty());
    }
    assert!(explore("ring:3 link-km=2000 fault=teleport:spacing=50").exact);
}

#[test]
fn a_qubit_decays_while_it_waits_for_its_pair() {
    // Each attempt succeeds and takes 1 ms. The corrections take 2 ms more. Both halves of the pair
    // age during that time.
    let line = format!("{PAIR} link-km=400 fault=teleport:spacing=200,db-per-km=0");
    for place in ["everywhere", "memory"] {
        let line = format!("{line} fault=decay:t2=3,where={place},party=1");
        let is_flipped = |seed: &u32| {
            run_with(&format!("{line} seed={seed}"), &Pairs(1)).probes["pair"].fidelity < 0.5
        };
        assert_frequency((0..3000).filter(is_flipped).count(), 3000, (1.0 - (-1_f64).exp()) / 2.0);
    }
}

#[test]
fn t2_may_be_up_to_twice_t1() {
    let held = |gate| {
        let findings =
            explore_with("path:1 algorithm=program fault=decay:t1=20,t2=30", &Held(gate));
        findings.probes["held"].probe.clone()
    };
    assert_near(1.0 - held(HADAMARD).fidelity, 0.141_734_344_7);
    let not = [[0.0, 1.0], [1.0, 0.0]].map(|row| row.map(Into::into));
    assert_near(held(not).density_matrix[1][1][0], 0.606_530_659_7);
}
