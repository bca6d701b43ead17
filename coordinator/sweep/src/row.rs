//! A row of a sweep, which summarizes the runs of one cell.

use std::collections::BTreeMap;

use qle_report::Verdict;
use qle_scenario::{InputError, Settings};
use qle_simulator::output_means::OUTPUT_KEY;
use qle_simulator::probes::{FIDELITY_KEY, RATE_KEY};
use qle_simulator::verify::{Findings, is_zero};
use qle_simulator::{MixedProbe, OutputText};
use serde::{Serialize, Serializer};
use serde_json::Number;

use super::measures;
use super::record::COST_KEYS;

/// The results for one cell. `docs/sweeps.md` describes each key.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The varied keys, in the order given.
    #[serde(serialize_with = "as_map")]
    pub values: Vec<(String, String)>,
    /// The number of runs. It is 0 in an exact row.
    pub runs: u64,
    pub success_rate: f64,
    /// Wilson's 95% interval for the success rate. An exact row has guaranteed bounds instead.
    pub interval: [f64; 2],
    /// The number of runs with each verdict. An exact row has probabilities instead.
    pub verdicts: BTreeMap<Verdict, Number>,
    /// The number of runs in which every survivor finished. Costs, time and traffic are taken over
    /// these runs, and are `None` if there are none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub finished_runs: Option<u64>,
    #[serde(flatten, serialize_with = "as_map")]
    pub mean_costs: Vec<(&'static str, Option<f64>)>,
    /// Time, traffic, and the mean of each number that programs output.
    #[serde(flatten, serialize_with = "as_map")]
    pub measures: Vec<(String, Option<f64>)>,
    /// The 95% interval of each sampled mean, by its key.
    #[serde(serialize_with = "as_map")]
    pub intervals: Vec<(String, [f64; 2])>,
    /// How often each kind of fault occurred, summed over all runs.
    pub faults: BTreeMap<String, u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<OutputText>,
    /// How many different lists of outputs `outputs` leaves out.
    #[serde(skip_serializing_if = "is_zero")]
    pub outputs_left_out: u64,
    /// The mean state of each probe.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub probes: BTreeMap<String, MixedProbe>,
    /// The lowest seed whose run failed.
    pub failing_seed: Option<u64>,
    pub replay: Option<String>,
    /// The command that reduces that run to the faults that matter, if there are faults or traitors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shrink: Option<String>,
    #[serde(flatten)]
    pub search: Option<Search>,
    /// An unseeded random source that a program has used, if there is one.
    #[serde(skip)]
    pub unseeded: Option<String>,
    #[serde(skip)]
    pub(crate) evidence: Evidence,
}

/// What a row has shown that matters to the other rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Evidence {
    pub has_leader: bool,
    pub has_traitors: bool,
    /// What holds for this row instead, if another row shows that its program elects.
    pub as_election: Option<Judgement>,
    /// The ids of the faults that had no chance to act in this row.
    pub without_chance: Vec<u32>,
}

/// The fields of a [`Row`] that depend on which verdicts are successes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Judgement {
    pub success_rate: f64,
    pub interval: [f64; 2],
    pub verdicts: BTreeMap<Verdict, Number>,
    pub failing_seed: Option<u64>,
    pub replay: Option<String>,
    pub search: Option<Search>,
}

impl Judgement {
    fn exact(findings: &Findings, settings: &Settings) -> Self {
        let share = |(&verdict, &probability)| Some((verdict, Number::from_f64(probability)?));
        Self {
            success_rate: findings.success_probability,
            interval: findings.success_bounds,
            verdicts: findings.verdict_probability.iter().filter_map(share).collect(),
            failing_seed: None,
            replay: findings.failure.as_ref().map(|failure| failure.command(settings)),
            search: Some(Search {
                failure_rate: findings.failure_probability,
                failure_bounds: findings.failure_bounds,
                finished_probability: findings.complete.then_some(findings.means.finished),
                exact: findings.exact_or_unchecked,
                complete: findings.complete,
                states: findings.states,
                shortfall: findings.shortfall(),
            }),
        }
    }
}

/// The fields that only an exact row has. The keys are the same as in `qle verify`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Search {
    pub failure_rate: f64,
    pub failure_bounds: [f64; 2],
    /// The probability that every survivor finishes. Costs and time are taken over those branches.
    pub finished_probability: Option<f64>,
    pub exact: Option<bool>,
    pub complete: bool,
    pub states: u64,
    /// Why the search stopped early, if it did.
    #[serde(skip)]
    pub shortfall: Option<String>,
}

impl Row {
    /// Builds an exact row from a search's findings. An incomplete search gives a row without
    /// means.
    pub(crate) fn exact(
        values: Vec<(String, String)>,
        findings: Findings,
        settings: &Settings,
    ) -> Self {
        let judgement = Judgement::exact(&findings, settings);
        let has_stopped = findings.shortfall().is_some();
        let Findings { means, complete, .. } = findings;
        let evidence = Evidence {
            has_traitors: settings.has_traitors(),
            has_leader: findings.has_leader,
            as_election: findings.as_election.map(|findings| Judgement::exact(&findings, settings)),
            without_chance: if has_stopped { Vec::new() } else { findings.without_chance },
        };
        // A mean that the search does not know is left out. A mean over no branch is null.
        let is_shown = |mean: &Option<f64>| complete && (mean.is_some() || means.finished == 0.0);
        let costs = cost_keys().zip(means.costs).filter(|(_, mean)| is_shown(mean));
        let time =
            Some((measures::KEYS[0].into(), means.emulated_s)).filter(|(_, mean)| is_shown(mean));
        let probes = findings.probes.iter().flat_map(|(name, mixed)| {
            [
                (format!("{FIDELITY_KEY}{name}"), mixed.probe.fidelity),
                (format!("{RATE_KEY}{name}"), mixed.probability),
            ]
        });
        let others = means.numbers.iter().cloned().chain(probes).filter(|_| complete);
        Self {
            values,
            mean_costs: costs.collect(),
            measures: time
                .into_iter()
                .chain(others.map(|(key, mean)| (key, Some(mean).filter(|mean| !mean.is_nan()))))
                .collect(),
            probes: if complete { findings.probes } else { BTreeMap::new() },
            outputs: findings.outputs.into_iter().map(Into::into).collect(),
            outputs_left_out: findings.outputs_left_out,
            evidence,
            ..Self::default()
        }
        .judged(judgement)
    }

    pub(crate) fn judged(self, judgement: Judgement) -> Self {
        let Judgement { success_rate, interval, verdicts, failing_seed, replay, search } =
            judgement;
        let flags = replay.as_ref().and_then(|command| command.strip_prefix("qle run "));
        let has_causes = !self.faults.is_empty() || self.evidence.has_traitors;
        let shrink = flags.zip(failing_seed).filter(|_| has_causes);
        let shrink =
            shrink.map(|(flags, seed)| format!("qle shrink {flags} --out bug-{seed}.yaml"));
        Self { success_rate, interval, verdicts, failing_seed, replay, shrink, search, ..self }
    }

    /// The figure of this key, with its interval if it is a rate or a sampled mean.
    pub fn figure(&self, key: &str) -> Option<(f64, Option<[f64; 2]>)> {
        let [low, high] = self.interval;
        let failures: u64 = self
            .verdicts
            .iter()
            .filter(|(verdict, _)| !verdict.is_success())
            .filter_map(|(_, count)| count.as_u64())
            .sum();
        match (key, &self.search) {
            ("success_rate", _) => Some((self.success_rate, Some(self.interval))),
            ("failure_rate", Some(search)) => {
                Some((search.failure_rate, Some(search.failure_bounds)))
            }
            ("failure_rate", None) => {
                Some((failures as f64 / self.runs as f64, Some([1.0 - high, 1.0 - low])))
            }
            _ => {
                let interval = self.intervals.iter().find(|(name, _)| name == key);
                let measures = self.measures.iter().map(|(name, value)| (name.as_str(), *value));
                self.mean_costs
                    .iter()
                    .copied()
                    .chain(measures)
                    .find(|(name, _)| *name == key)
                    .and_then(|(_, value)| Some((value?, interval.map(|(_, ends)| *ends))))
            }
        }
    }
}

/// Refuses a key that no row can have. The keys of a program's outputs and probes are known only
/// after the sweep, so only their prefixes are checked.
pub fn check_plot_key(key: &str) -> Result<(), InputError> {
    let known =
        || ["success_rate", "failure_rate"].into_iter().chain(measures::KEYS).chain(cost_keys());
    let is_named = [OUTPUT_KEY, FIDELITY_KEY, RATE_KEY].iter().any(|start| key.starts_with(start));
    if is_named || known().any(|known| known == key) {
        return Ok(());
    }
    Err(InputError::unknown(
        "key to plot",
        key,
        known().chain(["mean_output.NAME", "mean_fidelity.NAME"]),
    ))
}

fn as_map<S: Serializer>(
    pairs: &[(impl Serialize, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}

pub(crate) fn cost_keys() -> impl Iterator<Item = &'static str> {
    COST_KEYS.into_iter()
}
