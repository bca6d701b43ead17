//! The distribution of what programs end with, over branches or over runs.

use std::collections::BTreeMap;

use qle_report::Report;
use serde::Serialize;
use serde_json::Value;

const MOST_DIFFERENT: usize = 4096;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OutputShare {
    /// By seat. Null stands for all that came after the first 4,096 different ones.
    pub outputs: Value,
    pub probability: f64,
}

#[derive(Default)]
pub(crate) struct Outputs(BTreeMap<String, f64>);

impl Outputs {
    pub fn add(&mut self, report: &Report, weight: f64) {
        let Some(outputs) = report.program_outputs() else { return };
        let fits = self.0.len() < MOST_DIFFERENT || self.0.contains_key(&outputs);
        *self.0.entry(if fits { outputs } else { String::new() }).or_default() += weight;
    }

    /// The likeliest first. `probability` makes one of a summed weight.
    pub fn shares(self, probability: impl Fn(f64) -> f64) -> Vec<OutputShare> {
        let share = |(outputs, weight): (String, f64)| OutputShare {
            outputs: serde_json::from_str(&outputs).unwrap_or_default(),
            probability: probability(weight),
        };
        let mut shares: Vec<_> = self.0.into_iter().map(share).collect();
        shares.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        shares
    }
}

/// Twelve digits: those after them are rounding.
pub(crate) fn significant(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}
