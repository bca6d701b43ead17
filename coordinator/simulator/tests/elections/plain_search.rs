//! The reference for `verify`: every branch is a whole run from round 1, and nothing is merged.

use std::collections::BTreeMap;

use qle_algorithms::Algorithm;
use qle_proto::{Port, Round, Seat};
use qle_quantum_oracle::{Odds, RandomSource, Source};
use qle_report::Report;
use qle_scenario::Scenario;
use qle_simulator::verify::Findings;
use qle_simulator::{Setup, simulate};

/// A random source that follows the given choices, and then always chooses 0.
struct Path {
    choices: Vec<bool>,
    made: usize,
    probability: f64,
    errors: Vec<(Seat, Option<Port>, Round)>,
}

impl RandomSource for Path {
    fn choose(&mut self, _: Source, odds: Odds) -> bool {
        if self.made == self.choices.len() {
            self.choices.push(false);
        }
        let result = self.choices[self.made];
        self.made += 1;
        self.probability *= if result { odds.one } else { odds.zero };
        result
    }

    fn note_error(&mut self, seat: Seat, port: Option<Port>, round: Round) {
        self.errors.push((seat, port, round));
    }
}

pub struct Branch {
    pub choices: String,
    pub probability: f64,
    pub errors: Vec<(Seat, Option<Port>, Round)>,
    pub report: Report,
}

impl Branch {
    pub fn fails(&self) -> bool {
        !self.report.verdict.is_success()
    }
}

/// Runs every branch. Returns `None` if there are more than `max` branches.
pub fn branches(
    scenario: &Scenario,
    algorithm: &impl Algorithm,
    max: usize,
) -> Option<Vec<Branch>> {
    let (mut branches, mut choices) = (Vec::new(), Vec::new());
    while branches.len() < max {
        let mut path = Path { choices, made: 0, probability: 1.0, errors: Vec::new() };
        let report = simulate(scenario, Setup::of(algorithm), &mut path, &mut ()).unwrap();
        choices = path.choices;
        branches.push(Branch {
            choices: choices.iter().map(|&choice| if choice { '1' } else { '0' }).collect(),
            probability: path.probability,
            errors: path.errors,
            report,
        });
        let Some(last) = choices.iter().rposition(|&choice| !choice) else { return Some(branches) };
        choices.truncate(last);
        choices.push(true);
    }
    None
}

/// Asserts that two numbers are close. The tolerance is relative, so that a rare failure counts as
/// much as a common one.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 1e-9 * expected, "{what}: {found} is not {expected}");
}

#[track_caller]
fn assert_shares<K: Ord + std::fmt::Debug>(
    found: &BTreeMap<K, f64>,
    branches: &[Branch],
    key: impl Fn(&Report) -> Option<K>,
    line: &str,
) {
    let mut expected = BTreeMap::new();
    for branch in branches {
        if let Some(key) = key(&branch.report) {
            *expected.entry(key).or_default() += branch.probability;
        }
    }
    assert!(found.keys().eq(expected.keys()), "{line}: {found:?} is not {expected:?}");
    expected.iter().for_each(|(key, &expected)| assert_close(found[key], expected, line));
}

/// Asserts that `findings` add up these branches, and no others.
pub fn assert_sums(findings: &Findings, branches: &[Branch], line: &str) {
    let failing = || branches.iter().filter(|branch| branch.fails());
    assert_eq!(findings.branches, branches.len() as u64, "{line}");
    assert_eq!(findings.failing_branches, failing().count() as u64, "{line}");
    assert_close(
        findings.failure_probability,
        failing().map(|branch| branch.probability).sum(),
        line,
    );
    assert_shares(&findings.verdict_probability, branches, |report| Some(report.verdict), line);

    let leaders = (0..).zip(findings.leader_probability.iter().copied()).filter(|(_, p)| *p > 0.0);
    let leader =
        |report: &Report| report.leaders.first().copied().filter(|_| report.verdict.is_success());
    assert_shares(&leaders.collect(), branches, leader, line);
    let outputs =
        findings.outputs.iter().map(|share| (share.outputs.to_string(), share.probability));
    assert_shares(&outputs.collect(), branches, Report::program_outputs, line);

    let likeliest = failing().map(|branch| branch.probability).max_by(f64::total_cmp);
    assert_eq!(findings.failure.is_some(), likeliest.is_some(), "{line}");
    if let Some(failure) = &findings.failure {
        let Branch { probability, report, .. } =
            failing().find(|branch| branch.choices == failure.branch).unwrap();
        assert_close(failure.probability, likeliest.unwrap(), line);
        assert_close(failure.probability, *probability, line);
        assert_eq!(
            (report.verdict, report.reason.as_ref()),
            (failure.verdict, Some(&failure.reason)),
            "{line}"
        );
    }
}

/// Asserts that `findings` are those of a complete search of these branches.
pub fn assert_agrees(findings: &Findings, branches: &[Branch], line: &str) {
    assert_sums(findings, branches, line);
    assert!(findings.complete && findings.states <= findings.branches, "{line}: {findings:?}");
    assert_eq!(findings.exact, !branches.iter().any(Branch::fails), "{line}");
    let phases = branches.iter().map(|branch| branch.report.eligible_by_phase.len()).max();
    assert_eq!(Some(findings.eligible_by_phase.len()), phases, "{line}");
    for (phase, found) in findings.eligible_by_phase.iter().enumerate() {
        let eligible = |Report { eligible_by_phase: all, parties, .. }: &Report| {
            Some(*all.get(phase).or(all.last()).unwrap_or(parties))
        };
        assert_shares(found, branches, eligible, line);
    }
}
