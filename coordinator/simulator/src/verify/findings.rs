//! The results of a search, summed over the branches.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use std::collections::BTreeMap;

use qle_proto::Seat;
use qle_report::Verdict;
use qle_scenario::{InputError, Settings};
use serde::{Serialize, Serializer};

use super::cast::seated;
use crate::{MixedProbe, OutputShare};

/// The results of a search over all branches of an algorithm. It serializes to what
/// `qle verify --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The version of the report's format, which is 1.
    pub format: u32,
    /// Whether every branch has been followed and none fails, however rare. It is false if nothing
    /// was [`checked`](Self::checked).
    #[serde(skip)]
    pub exact: bool,
    /// Whether success means more than that every party ends: a branch elects, or there is a
    /// checker.
    #[serde(skip)]
    pub checked: bool,
    /// `exact`, or `None` if every branch ends and nothing else was checked.
    #[doc(hidden)]
    #[serde(rename = "exact")]
    pub exact_or_unchecked: Option<bool>,
    /// The algorithm's name.
    pub algorithm: String,
    /// The number of parties.
    pub parties: usize,
    /// The number of links.
    pub links: usize,
    /// Whether each link runs only one way.
    pub directed: bool,
    /// The number of branches that were followed to their end.
    pub branches: u64,
    /// How many of those branches fail.
    pub failing_branches: u64,
    /// The probability of `elected` or `completed`. It can round to 1 although `exact` is false.
    pub success_probability: f64,
    /// The probability of each verdict.
    pub verdict_probability: BTreeMap<Verdict, f64>,
    /// For each seat, the probability that it is the one leader.
    pub leader_probability: Vec<f64>,
    /// For each phase, the probability of each number of eligible parties.
    pub eligible_by_phase: Vec<BTreeMap<usize, f64>>,
    /// Each list of the parties' own outputs, with its probability.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<OutputShare>,
    /// How many different lists of outputs `outputs` leaves out.
    #[serde(skip_serializing_if = "is_zero")]
    pub outputs_left_out: u64,
    /// For each probe, the mixture over the branches.
    pub probes: BTreeMap<String, MixedProbe>,
    /// The likeliest branch that fails, if any does. A branch on which a program has a bug comes
    /// before all others.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
    /// Whether the counts of branches have stopped at `u64::MAX`.
    pub branches_capped: bool,
    /// The number of states that the search has visited, which measures its work.
    pub states: u64,
    /// Whether every branch has been followed. Otherwise the sums cover only the branches that
    /// have.
    pub complete: bool,
    /// Why some branches were not followed.
    pub limit: Option<Limit>,
    /// The probability of any verdict other than `elected` or `completed`. It is summed separately,
    /// so that a value as small as 1e-20 is not rounded away.
    pub failure_probability: f64,
    /// Guaranteed bounds on the probability of success, as `[low, high]`.
    pub success_bounds: [f64; 2],
    /// Guaranteed bounds on the probability of failure, as `[low, high]`.
    pub failure_bounds: [f64; 2],
    /// Where a single error can make the run fail, worst first. Only a search with `--max-faults 1`
    /// has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weak_spots: Option<Vec<WeakSpot>>,
    /// The ids of the faults that had the chance to act in no branch.
    #[serde(skip)]
    #[doc(hidden)]
    pub without_chance: Vec<u32>,
    #[serde(skip)]
    #[doc(hidden)]
    pub has_leader: bool,
    /// The findings that hold in place of these, if the same program elects in another search.
    #[serde(skip)]
    #[doc(hidden)]
    pub as_election: Option<Box<Findings>>,
    #[serde(skip)]
    #[doc(hidden)]
    pub means: Means,
}

/// Whether a count is 0, and so is left out of the JSON.
pub fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// The means over the branches, which a sweep uses.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Means {
    /// The probability that every surviving party finishes. Costs and time are averaged over those
    /// branches.
    pub finished: f64,
    /// Rounds, and then the costs in the order of a sweep's columns, where they are known.
    pub costs: [Option<f64>; 6],
    /// The mean emulated time. It is `None` if a link's time is random, because the search does not
    /// follow random times.
    pub emulated_s: Option<f64>,
    /// The mean of each number in the programs' outputs.
    pub numbers: Vec<(String, f64)>,
}

/// The likeliest branch that fails.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// How the branch ends.
    pub verdict: Verdict,
    /// The cause of that verdict.
    pub reason: String,
    /// The probability of this one branch.
    pub probability: f64,
    /// The branch's random outcomes, as `--branch` takes them.
    pub branch: String,
    /// The crashes, splits, omissions and erasures in this branch, as `--fault` takes them. It is `None` if
    /// the scenario has no such fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub faults: Option<Vec<String>>,
    /// The seat of each traitor in this branch, if the scenario has a random one or such a fault.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub traitors: Vec<u32>,
    /// The bug that has ended a program on this branch, with its traceback.
    #[serde(skip)]
    #[doc(hidden)]
    pub bug: Option<String>,
    /// Whether the branch fails only because other branches show that the program is an election.
    #[serde(skip)]
    pub(crate) needs_leader_check: bool,
}

impl Failure {
    /// Returns the command that replays the branch. `settings` are those that were verified.
    #[doc(hidden)]
    pub fn command(&self, settings: &Settings) -> String {
        let settings = self.with_faults_fixed(settings);
        let command = settings.command();
        let seed = settings.network_seed().filter(|_| !command.contains(" --seed "));
        let seed = seed.map_or(String::new(), |seed| format!(" --seed {seed}"));
        let flag = if self.branch.is_empty() { "" } else { " --branch " };
        format!("{}{seed}{flag}{}", command.trim_end(), self.branch)
    }

    /// Returns the settings with which a run repeats the branch.
    #[doc(hidden)]
    pub fn settings(&self, verified: &Settings) -> Result<Settings, InputError> {
        let mut settings = self.with_faults_fixed(verified);
        if !self.branch.is_empty() {
            settings.set("branch", &self.branch)?;
        }
        Ok(settings)
    }

    fn with_faults_fixed(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        if let Some(scenario) = settings.resolve().ok().filter(|_| !self.traitors.is_empty()) {
            let seats = Vec::from_iter(self.traitors.iter().copied().map(Seat));
            settings.fix_traitors(&seated(&scenario, &seats), &scenario.topology);
        }
        if let Some(faults) = &self.faults {
            // The search itself wrote these faults, so they always parse.
            let _ = settings.fix_failures(faults);
        }
        if self.needs_leader_check {
            // This value always parses.
            let _ = settings.set("check", "leader");
        }
        settings
    }
}

/// A place at which a single error can make the run fail.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeakSpot {
    /// The round in which the error occurs.
    pub round: u64,
    /// Where the error occurs.
    #[serde(flatten)]
    pub place: Place,
    /// The probability that an error occurs here and nowhere else, and the run fails.
    pub probability: f64,
    /// The probability that the run fails, given that an error occurs here and nowhere else.
    pub given_strike: f64,
}

/// Where an error occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Place {
    /// On one direction of a link.
    Link {
        /// The sender's seat.
        from: u32,
        /// The receiver's seat.
        to: u32,
    },
    /// At a party.
    Party {
        /// The party's seat.
        party: u32,
    },
}

/// Why some branches were not followed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The other branches have more errors than `--max-faults` allows.
    Faults,
    /// The search has reached `--max-branches`.
    States,
    /// The search has reached `--memory-limit`.
    Memory,
    /// One branch has passed a limit of the oracle. The text names the limit.
    Oracle(String),
    /// The user has interrupted the search.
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
    /// Returns why the search stopped before it had followed all that it was asked to, if it did.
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
