//! Finds the numbers and booleans in the programs' outputs, so that each place gets a mean.

use std::collections::BTreeMap;

use qle_text::Json;
use serde_json::Value;

/// The most places with a number in the outputs that get a mean. As many places with a boolean get
/// one too. Later places are left out.
const MAX_MEANS: usize = 256;

pub const OUTPUT_KEY: &str = "mean_output";

/// The numbers that the parties of one run output at one place. A boolean counts as 0 or 1.
#[derive(Clone, Copy, Default)]
pub struct Observed {
    pub sum: f64,
    pub count: f64,
    /// Whether any of the values is a number rather than a boolean.
    pub has_number: bool,
    /// Whether any of the values is neither 0 nor 1.
    pub exceeds_bits: bool,
}

/// A `T` for each place in the outputs that holds a number or a boolean, under the key of its mean.
#[derive(Default)]
pub struct ByPlace<T> {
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
            observed.exceeds_bits |= number != 0.0 && number != 1.0;
        }
    }
}
