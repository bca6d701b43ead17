//! The distribution of the programs' outputs, over branches or over runs.

use std::collections::BTreeMap;

use qle_text::Json;
use serde::Serialize;
use serde_json::Value;

use crate::digits::Inexact;

const MAX_DISTINCT_OUTPUTS: usize = 4096;

/// The most places with a number in the outputs that get a mean. As many places with a boolean get
/// one too. Later places are left out.
const MAX_MEANS: usize = 256;

pub(crate) const OUTPUT_KEY: &str = "mean_output";

/// One list of the parties' own outputs, with its probability.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct OutputShare {
    /// The outputs by seat. Null stands for all lists after the first 4,096 different ones. A
    /// `Value` rounds an integer beyond 64 bits, but the serialized share does not.
    #[serde(skip)]
    pub outputs: Value,
    #[doc(hidden)]
    #[serde(rename = "outputs")]
    pub exact_outputs: Json,
    /// The probability that the parties end with these outputs.
    pub probability: f64,
}

#[derive(Default)]
pub(crate) struct Outputs(BTreeMap<String, Inexact>);

impl Outputs {
    pub fn add(&mut self, outputs: Option<String>, weight: Inexact) {
        let Some(outputs) = outputs else { return };
        let fits = self.0.len() < MAX_DISTINCT_OUTPUTS || self.0.contains_key(&outputs);
        let sum = self.0.entry(if fits { outputs } else { String::new() }).or_default();
        *sum = *sum + weight;
    }

    /// Returns each list of outputs with its probability, the likeliest first. `probability`
    /// converts a summed weight to a probability.
    pub fn shares(self, probability: impl Fn(Inexact) -> f64) -> Vec<OutputShare> {
        let share = |(text, weight): (String, Inexact)| {
            let exact_outputs = text.parse().unwrap_or(Json::NULL);
            OutputShare {
                outputs: exact_outputs.rounded(),
                exact_outputs,
                probability: probability(weight),
            }
        };
        let mut shares: Vec<_> = self.0.into_iter().map(share).collect();
        shares.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        shares
    }
}

/// The numbers that the parties of one run output at one place. A boolean counts as 0 or 1.
#[derive(Clone, Copy, Default)]
pub(crate) struct Observed {
    pub sum: f64,
    pub count: f64,
    /// Whether any of the values is a number rather than a boolean.
    pub has_number: bool,
}

/// A `T` for each place in the outputs that holds a number or a boolean, under the key of its mean.
#[derive(Default)]
pub(crate) struct ByPlace<T> {
    pub entries: BTreeMap<String, T>,
    /// How many places first held a boolean, and how many first held a number.
    counts: [usize; 2],
}

impl<T: Default> ByPlace<T> {
    /// Takes the outputs of one run, and calls `update` once for each place.
    pub fn add<'a>(
        &mut self,
        outputs: impl Iterator<Item = &'a Json>,
        update: impl Fn(&mut T, Observed),
    ) {
        let mut run = ByPlace::<Observed>::default();
        for output in outputs {
            run.observe(OUTPUT_KEY.into(), output, self);
        }
        for (key, observed) in run.entries {
            update(self.entries.entry(key).or_default(), observed);
        }
    }

    /// Adds a new place if the limit allows it. Returns whether the place now has an entry.
    fn admit(&mut self, key: &str, is_number: bool) -> bool {
        let count = &mut self.counts[usize::from(is_number)];
        if *count < MAX_MEANS && !self.entries.contains_key(key) {
            *count += 1;
            self.entries.insert(key.into(), T::default());
        }
        self.entries.contains_key(key)
    }
}

impl ByPlace<Observed> {
    fn observe(&mut self, key: String, value: &Json, all: &mut ByPlace<impl Default>) {
        let (number, is_number) = match value {
            Json::Object(fields) => {
                for (name, inner) in fields {
                    self.observe(format!("{key}.{name}"), inner, all);
                }
                return;
            }
            Json::List(items) => {
                for (index, inner) in items.iter().enumerate() {
                    self.observe(format!("{key}.{index}"), inner, all);
                }
                return;
            }
            Json::Scalar(Value::Bool(actual)) => (f64::from(*actual), false),
            // An integer beyond the range of floats leaves its place without a mean.
            Json::LargeInteger(_) => (value.as_f64().unwrap_or(f64::NAN), true),
            Json::Scalar(_) => match value.as_f64() {
                Some(number) => (number, true),
                None => return,
            },
        };
        if all.admit(&key, is_number) {
            let observed = self.entries.entry(key).or_default();
            observed.sum += number;
            observed.count += 1.0;
            observed.has_number |= is_number;
        }
    }
}
