//! The distribution of what programs end with, over branches or over runs.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value;

const MOST_DIFFERENT: usize = 4096;

/// Different numbers in the outputs. Later ones are left out.
const MOST_NUMBERS: usize = 256;

pub(crate) const OUTPUT_KEY: &str = "mean_output";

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
    pub fn add(&mut self, outputs: Option<String>, weight: f64) {
        let Some(outputs) = outputs else { return };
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

/// The weighted sum, and the weight, of the numbers at each place in the outputs.
#[derive(Default)]
pub(crate) struct Numbers(BTreeMap<String, (f64, f64)>);

impl Numbers {
    pub fn add(&mut self, output: &Value, weight: f64) {
        self.add_at(OUTPUT_KEY.into(), output, weight);
    }

    fn add_at(&mut self, key: String, value: &Value, weight: f64) {
        let fits = self.0.len() < MOST_NUMBERS || self.0.contains_key(&key);
        match value {
            Value::Object(fields) => fields
                .iter()
                .for_each(|(name, inner)| self.add_at(format!("{key}.{name}"), inner, weight)),
            Value::Array(items) => items
                .iter()
                .enumerate()
                .for_each(|(index, inner)| self.add_at(format!("{key}.{index}"), inner, weight)),
            Value::Number(number) if fits => {
                let (sum, total) = self.0.entry(key).or_default();
                (*sum, *total) = (*sum + weight * number.as_f64().unwrap_or(0.0), *total + weight);
            }
            _ => {}
        }
    }

    /// Later digits depend on the order in which the runs happened to end.
    pub fn means(self) -> impl Iterator<Item = (String, f64)> {
        self.0.into_iter().map(|(key, (sum, total))| (key, significant(sum / total)))
    }
}

/// Twelve digits: those after them are rounding.
pub(crate) fn significant(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}
