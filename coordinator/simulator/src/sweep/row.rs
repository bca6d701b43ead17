//! A row of a sweep, which summarizes the runs of one cell.

use std::collections::BTreeMap;

use qle_report::Verdict;
use qle_scenario::InputError;
use serde::{Serialize, Serializer};
use serde_json::Number;

use super::interval::wilson;
use super::measures::{self, Counts, Measures};
use super::record::{COST_KEYS, Record};
use crate::OutputShare;
use crate::outputs::{OUTPUT_KEY, Outputs};
use crate::probes::{FIDELITY_KEY, RATE_KEY};
use crate::verify::Findings;

/// The results for one cell. `docs/sweeps.md` describes each key.
#[derive(Clone, Debug, PartialEq, Serialize)]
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
    #[serde(flatten, serialize_with = "as_map")]
    pub mean_costs: Vec<(&'static str, f64)>,
    /// Time, traffic, and the mean of each number that programs output.
    #[serde(flatten, serialize_with = "as_map")]
    pub measures: Vec<(String, f64)>,
    /// The 95% interval of each sampled mean, by its key.
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub intervals: Vec<(String, [f64; 2])>,
    /// How often each kind of fault occurred, summed over all runs.
    pub faults: BTreeMap<String, u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<OutputShare>,
    /// The lowest seed whose run failed.
    pub failing_seed: Option<u64>,
    pub replay: Option<String>,
    #[serde(flatten)]
    pub search: Option<Search>,
    /// An unseeded random source that a program has used, if there is one.
    #[serde(skip)]
    pub unseeded: Option<String>,
}

/// The fields that only an exact row has. The keys are the same as in `qle verify`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Search {
    pub failure_rate: f64,
    pub failure_bounds: [f64; 2],
    pub exact: bool,
    pub complete: bool,
    pub states: u64,
    /// Why the search stopped early, if it did.
    #[serde(skip)]
    pub shortfall: Option<String>,
}

impl Row {
    /// Builds an exact row from a search's findings. An incomplete search gives a row without
    /// means.
    pub(super) fn exact(values: Vec<(String, String)>, findings: Findings) -> Self {
        let search = Search {
            failure_rate: findings.failure_probability,
            failure_bounds: findings.failure_bounds,
            exact: findings.exact,
            complete: findings.complete,
            states: findings.states,
            shortfall: findings.shortfall(),
        };
        let Findings { means, complete, .. } = findings;
        let costs = cost_keys().zip(means.costs).filter_map(|(key, mean)| Some((key, mean?)));
        let time = means.emulated_s.map(|time| (measures::KEYS[0].into(), time));
        let probes = findings.probes.iter().flat_map(|(name, mixed)| {
            [
                (format!("{FIDELITY_KEY}{name}"), mixed.probe.fidelity),
                (format!("{RATE_KEY}{name}"), mixed.probability),
            ]
        });
        let measures = time.into_iter().chain(means.numbers).chain(probes);
        let share = |(verdict, probability)| Some((verdict, Number::from_f64(probability)?));
        Self {
            values,
            runs: 0,
            success_rate: findings.success_probability,
            interval: findings.success_bounds,
            verdicts: findings.verdict_probability.into_iter().filter_map(share).collect(),
            mean_costs: costs.filter(|_| complete).collect(),
            measures: measures.filter(|_| complete).collect(),
            intervals: Vec::new(),
            faults: BTreeMap::new(),
            outputs: findings.outputs,
            failing_seed: None,
            replay: None,
            search: Some(search),
            unseeded: None,
        }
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
                    .map(|(_, value)| (value, interval.map(|(_, ends)| *ends)))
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

pub(super) fn cost_keys() -> impl Iterator<Item = &'static str> {
    COST_KEYS.into_iter()
}

/// The running totals of a row. Runs are added in the order of their seeds, so that rounding is
/// always the same.
#[derive(Default)]
pub(super) struct Totals {
    verdicts: BTreeMap<Verdict, u64>,
    costs: [Counts; COST_KEYS.len()],
    faults: BTreeMap<String, u64>,
    outputs: Outputs,
    measures: Measures,
    failing_seed: Option<u64>,
    unseeded: Option<String>,
}

impl Totals {
    pub fn add(&mut self, seed: u64, record: &Record) {
        *self.verdicts.entry(record.verdict).or_default() += 1;
        self.outputs.add(record.outputs.clone(), 1.0.into());
        self.unseeded = self.unseeded.take().or_else(|| record.unseeded.clone());
        self.measures.add(record);
        for (total, cost) in self.costs.iter_mut().zip(record.costs) {
            total.add(cost);
        }
        for (kind, count) in &record.faults {
            let total = self.faults.entry(kind.clone()).or_default();
            *total = total.saturating_add(*count);
        }
        if !record.verdict.is_success() {
            self.failing_seed = Some(self.failing_seed.map_or(seed, |lowest| lowest.min(seed)));
        }
    }

    pub fn into_row(self, values: Vec<(String, String)>) -> Row {
        let runs: u64 = self.verdicts.values().sum();
        let successes: u64 = self
            .verdicts
            .iter()
            .filter(|(verdict, _)| verdict.is_success())
            .map(|(_, count)| count)
            .sum();
        let costs: Vec<_> =
            cost_keys().zip(self.costs).map(|(key, counts)| counts.figure(key, 1.0)).collect();
        let measures: Vec<_> = self.measures.into_figures().collect();
        let intervals = costs.iter().chain(&measures);
        let intervals =
            intervals.filter_map(|figure| Some((figure.key.clone(), figure.interval?))).collect();
        Row {
            values,
            runs,
            success_rate: successes as f64 / runs as f64,
            interval: wilson(successes as f64, runs as f64),
            verdicts: self
                .verdicts
                .into_iter()
                .map(|(verdict, count)| (verdict, count.into()))
                .collect(),
            mean_costs: cost_keys().zip(costs).map(|(key, figure)| (key, figure.value)).collect(),
            measures: measures.into_iter().map(|figure| (figure.key, figure.value)).collect(),
            intervals,
            faults: self.faults,
            outputs: self.outputs.shares(|count| count.value / runs as f64),
            failing_seed: self.failing_seed,
            replay: None,
            search: None,
            unseeded: self.unseeded,
        }
    }
}
