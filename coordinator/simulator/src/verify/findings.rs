//! What the branches add up to.

use std::collections::BTreeMap;

use qle_report::{Report, Verdict};
use qle_scenario::{Scenario, Settings};
use serde::Serialize;

use super::Coverage;
use crate::OutputShare;
use crate::outputs::{Outputs, significant};

/// `docs/verification.md` describes each key.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    pub format: u32,
    /// No branch fails, however rare.
    pub exact: bool,
    pub algorithm: String,
    pub parties: usize,
    pub links: usize,
    pub directed: bool,
    pub branches: u64,
    pub failing_branches: u64,
    pub success_probability: f64,
    pub verdict_probability: BTreeMap<Verdict, f64>,
    pub leader_probability: Vec<f64>,
    /// For each phase, the probability of each number of eligible parties.
    pub eligible_by_phase: Vec<BTreeMap<usize, f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<OutputShare>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
}

/// The likeliest branch that fails.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Failure {
    pub verdict: Verdict,
    pub reason: String,
    pub probability: f64,
    /// Its choices, as `--branch` takes them.
    pub branch: String,
}

impl Failure {
    /// The command that replays it. `settings` are those that were verified.
    pub fn command(&self, settings: &Settings) -> String {
        let command = settings.command();
        let seed = settings.network_seed().filter(|_| !command.contains(" --seed "));
        let seed = seed.map_or(String::new(), |seed| format!(" --seed {seed}"));
        let flag = if self.branch.is_empty() { "" } else { " --branch " };
        format!("{}{seed}{flag}{}", command.trim_end(), self.branch)
    }
}

/// A sum that keeps what rounding drops, so that the order of its terms hardly shows.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    dropped: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        let total = self.total + term;
        self.dropped += (self.total.max(term) - total) + self.total.min(term);
        self.total = total;
    }

    fn value(self) -> f64 {
        significant(self.total + self.dropped)
    }
}

pub(super) struct Tally {
    findings: Findings,
    all: Sum,
    success: Sum,
    verdicts: BTreeMap<Verdict, Sum>,
    leaders: Vec<Sum>,
    histories: BTreeMap<Vec<usize>, Sum>,
    outputs: Outputs,
}

impl Tally {
    pub fn new(scenario: &Scenario) -> Self {
        let topology = &scenario.topology;
        let findings = Findings {
            format: 1,
            exact: true,
            algorithm: scenario.algorithm_name().into(),
            parties: topology.parties(),
            links: topology.links().len(),
            directed: topology.directed(),
            branches: 0,
            failing_branches: 0,
            success_probability: 0.0,
            verdict_probability: BTreeMap::new(),
            leader_probability: Vec::new(),
            eligible_by_phase: Vec::new(),
            outputs: Vec::new(),
            failure: None,
        };
        Self {
            findings,
            all: Sum::default(),
            success: Sum::default(),
            verdicts: BTreeMap::new(),
            leaders: vec![Sum::default(); topology.parties()],
            outputs: Outputs::default(),
            histories: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, report: Report, probability: f64, choices: &[bool]) {
        self.findings.branches += 1;
        self.all.add(probability);
        self.outputs.add(&report, probability);
        self.verdicts.entry(report.verdict).or_default().add(probability);
        self.histories.entry(report.eligible_by_phase).or_default().add(probability);
        if report.verdict.is_success() {
            self.success.add(probability);
            report.leaders.iter().for_each(|&seat| self.leaders[seat as usize].add(probability));
            return;
        }

        self.findings.exact = false;
        self.findings.failing_branches += 1;
        let failure = Failure {
            verdict: report.verdict,
            reason: report.reason.unwrap_or_default(),
            probability: significant(probability),
            branch: choices.iter().map(|&choice| if choice { '1' } else { '0' }).collect(),
        };
        // Ties go by the branch, so that the threads' race does not show.
        let better = |known: &Failure| {
            (-failure.probability, &failure.branch) < (-known.probability, &known.branch)
        };
        if self.findings.failure.as_ref().is_none_or(better) {
            self.findings.failure = Some(failure);
        }
    }

    pub fn coverage(&self) -> Coverage {
        Coverage {
            branches: self.findings.branches,
            probability: self.all.total + self.all.dropped,
        }
    }

    pub fn findings(self) -> Findings {
        // A run that has ended keeps its last number through the later phases of others.
        let after = |phase: usize| {
            let mut sums = BTreeMap::<_, Sum>::new();
            for (history, sum) in &self.histories {
                let eligible =
                    history.get(phase).or(history.last()).unwrap_or(&self.findings.parties);
                sums.entry(*eligible).or_default().add(sum.total + sum.dropped);
            }
            values(sums)
        };
        let phases = self.histories.keys().map(Vec::len).max().unwrap_or(0);
        Findings {
            eligible_by_phase: (0..phases).map(after).collect(),
            success_probability: self.success.value(),
            outputs: self.outputs.shares(significant),
            verdict_probability: values(self.verdicts),
            leader_probability: self.leaders.into_iter().map(Sum::value).collect(),
            ..self.findings
        }
    }
}

fn values<K: Ord>(sums: BTreeMap<K, Sum>) -> BTreeMap<K, f64> {
    sums.into_iter().map(|(key, sum)| (key, sum.value())).collect()
}
