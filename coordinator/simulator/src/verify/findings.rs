//! What the branches add up to.

use std::collections::BTreeMap;

use qle_report::Verdict;
use qle_scenario::Settings;
use serde::{Serialize, Serializer};

use crate::{MixedProbe, OutputShare};

/// `docs/verification.md` describes each key.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    pub format: u32,
    /// Every branch has been followed, and none fails, however rare.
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
    pub probes: BTreeMap<String, MixedProbe>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
    /// The counts of branches have stopped at `u64::MAX`.
    pub branches_capped: bool,
    /// The work done.
    pub states: u64,
    /// Every branch has been followed. Otherwise the sums are over those that have.
    pub complete: bool,
    pub limit: Option<Limit>,
    pub failure_probability: f64,
    pub success_bounds: [f64; 2],
    pub failure_bounds: [f64; 2],
    /// Where noise may strike only once. The worst first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weak_spots: Option<Vec<WeakSpot>>,
    #[serde(skip)]
    pub(crate) means: Means,
}

/// Over all branches, for a sweep.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Means {
    /// Rounds, and then the costs in the order of a sweep's columns, where they are known.
    pub costs: [Option<f64>; 6],
    /// `None` where a link's time is random, which the search does not follow.
    pub emulated_s: Option<f64>,
    /// Of each number in the programs' outputs.
    pub numbers: Vec<(String, f64)>,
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
    /// Where the scenario has crashes, omissions or erasures: those that occur in it, as `--fault` takes them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub faults: Option<Vec<String>>,
}

impl Failure {
    /// The command that replays it. `settings` are those that were verified.
    pub fn command(&self, settings: &Settings) -> String {
        let mut settings = settings.clone();
        if let Some(faults) = &self.faults {
            // The search has written them, so they can be read.
            let _ = settings.fix_failures(faults);
        }
        let command = settings.command();
        let seed = settings.network_seed().filter(|_| !command.contains(" --seed "));
        let seed = seed.map_or(String::new(), |seed| format!(" --seed {seed}"));
        let flag = if self.branch.is_empty() { "" } else { " --branch " };
        format!("{}{seed}{flag}{}", command.trim_end(), self.branch)
    }
}

/// A place at which one strike of noise can make the run fail.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeakSpot {
    pub round: u64,
    #[serde(flatten)]
    pub place: Place,
    /// That noise strikes here and nowhere else, and the run fails.
    pub probability: f64,
    /// That the run fails, given that noise strikes here and nowhere else.
    pub given_strike: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Place {
    Link { from: u32, to: u32 },
    Party { party: u32 },
}

/// Why some branches were not followed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// All that was asked for has been followed.
    Faults,
    States,
    Memory,
    /// One branch has passed a limit of the oracle, as this says.
    Oracle(String),
    Interrupt,
}

impl Serialize for Limit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(match self {
            Self::Faults => "max-faults",
            Self::States => "max-branches",
            Self::Memory => "memory-limit",
            Self::Oracle(_) => "oracle",
            Self::Interrupt => "interrupt",
        })
    }
}

impl Findings {
    /// Why the search has stopped before it had followed all that it was asked to, if it has.
    pub fn shortfall(&self) -> Option<String> {
        let (cause, advice) = match self.limit.as_ref()? {
            Limit::Faults => return None,
            Limit::States => (
                format!(
                    "stopped at the limit of {} branches, not counting merged ones",
                    self.states
                ),
                "a higher --max-branches",
            ),
            Limit::Memory => ("stopped at the memory limit".into(), "a higher --memory-limit"),
            Limit::Oracle(cause) => (format!("in one branch, {cause}"), "a higher limit"),
            Limit::Interrupt => return Some("interrupted before the end".into()),
        };
        Some(format!(
            "{cause}; those followed cover a probability of {:.6}\n  \
             try: {advice}, a smaller network, or under noise --max-faults",
            self.success_probability + self.failure_probability
        ))
    }
}
