//! Scenarios in one line, and random networks.

use std::collections::BTreeSet;
use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use qle_algorithms::Algorithm;
use qle_local::run_in_process;
use qle_report::{Report, SeatStatus, Verdict};
use qle_scenario::{Scenario, Settings};
pub use qle_simulator::Setup;
use qle_simulator::simulate;

/// Parses a line such as `"ring:4 bound=6"`: a topology, then any keys. The seed is 0 unless given.
pub fn settings(line: &str) -> Settings {
    let mut settings = Settings::default();
    settings.set("seed", "0").unwrap();
    let mut faults = Vec::new();
    for word in line.split_whitespace() {
        let (key, value) = word.split_once('=').unwrap_or(("topology", word));
        if key == "fault" {
            faults.push(value);
            settings.set_faults(&faults).unwrap();
        } else {
            settings.set(key, value).unwrap();
        }
    }
    settings
}

pub fn scenario(line: &str) -> Scenario {
    settings(line).resolve().unwrap()
}

pub fn run(line: &str) -> Report {
    run_in_process(&scenario(line), &mut ()).unwrap()
}

pub fn run_with(line: &str, algorithm: &impl Algorithm) -> Report {
    run_on(&scenario(line), Setup::of(algorithm))
}

pub fn run_on(scenario: &Scenario, setup: Setup) -> Report {
    simulate(scenario, setup, &mut qle_simulator::seeded(scenario), &mut ()).unwrap()
}

/// Runs, and asserts a clean election.
pub fn elect(line: &str) -> Report {
    let report = run(line);
    assert_eq!(report.verdict, Verdict::Elected, "{line}: {:?}", report.reason);
    let with = |status| report.outputs.iter().filter(|output| output.status == status).count();
    assert_eq!(
        (with(SeatStatus::Leader), with(SeatStatus::Follower)),
        (1, report.parties - 1),
        "{line}"
    );
    assert_eq!(report.dirty_qubits, 0, "{line}");
    report
}

/// Asserts how often each number is left eligible after phase 1, within four standard deviations.
pub fn assert_first_phase(line: &str, expected: &[(usize, f64)]) {
    const RUNS: usize = 2000;
    let left: Vec<_> =
        (0..RUNS).map(|seed| elect(&format!("{line} seed={seed}")).eligible_by_phase[0]).collect();
    assert!(left.iter().all(|left| expected.iter().any(|(number, _)| number == left)));
    for &(number, probability) in expected {
        assert_frequency(left.iter().filter(|&&left| left == number).count(), RUNS, probability);
    }
}

pub fn assert_frequency(hits: usize, runs: usize, probability: f64) {
    let deviation = (probability * (1.0 - probability) / runs as f64).sqrt();
    let frequency = hits as f64 / runs as f64;
    assert!((frequency - probability).abs() <= 4.0 * deviation, "{frequency} is not {probability}");
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[derive(Debug)]
pub struct Network {
    pub parties: usize,
    file: tempfile::NamedTempFile,
    _links: BTreeSet<(usize, usize)>,
}

impl Network {
    fn new(parties: usize, directed: bool, links: BTreeSet<(usize, usize)>) -> Self {
        let listed: Vec<_> = links.iter().map(|&(a, b)| [a, b]).collect();
        let mut file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
        write!(file, "topology: {{parties: {parties}, directed: {directed}, links: {listed:?}}}")
            .unwrap();
        Self { parties, file, _links: links }
    }
}

impl std::fmt::Display for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.file.path().display().fmt(f)
    }
}

/// Any connected graph of 2 to `max` parties: a tree, and any further links.
pub fn connected_graph(max: usize) -> impl Strategy<Value = Network> {
    (2..=max).prop_flat_map(|n| {
        let tree: Vec<_> = (1..n).map(|child| (0..child, Just(child))).collect();
        (tree, prop::collection::vec((0..n, 0..n), 0..2 * n)).prop_map(move |(tree, more)| {
            let links = tree.into_iter().chain(more).filter(|(a, b)| a != b);
            Network::new(n, false, links.map(|(a, b)| (a.min(b), a.max(b))).collect())
        })
    })
}

/// Any strongly connected digraph. Each new party splits a link, or joins two earlier parties.
fn digraph(max: usize) -> impl Strategy<Value = Network> {
    (2..=max).prop_flat_map(|n| {
        let ears: Vec<_> = (1..n).map(|party| (0..party, 0..party, any::<bool>())).collect();
        (ears, prop::collection::vec((0..n, 0..n), 0..n)).prop_map(move |(ears, more)| {
            let mut links = BTreeSet::new();
            for (party, (from, to, split)) in (1..).zip(ears) {
                let existing = links.iter().copied().find(|&(a, _)| split && a == from);
                let (from, to) = existing.and_then(|link| links.take(&link)).unwrap_or((from, to));
                links.extend([(from, party), (party, to)]);
            }
            links.extend(more.into_iter().filter(|(a, b)| a != b));
            Network::new(n, true, links)
        })
    })
}

pub fn any_network(max: usize) -> impl Strategy<Value = Network> {
    prop_oneof![connected_graph(max), digraph(max)]
}

/// Any port numbering, outcome policy and seed.
pub fn any_options() -> impl Strategy<Value = String> {
    let ports = prop::sample::select(&["natural", "shuffled"][..]);
    let outcomes = prop::sample::select(&["random", "random", "prefer-zero", "prefer-one"][..]);
    (ports, outcomes, any::<u64>()).prop_map(|(ports, outcomes, seed)| {
        format!("ports={ports} outcomes={outcomes} seed={seed}")
    })
}

pub fn listed(bits: &[u8]) -> String {
    bits.iter().map(u8::to_string).collect::<Vec<_>>().join(",")
}
