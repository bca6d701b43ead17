//! The distribution of the programs' outputs, over branches or over runs. Only the most frequent
//! lists of outputs are kept, so memory does not grow with their number or their size.

use std::collections::{BTreeMap, HashMap};

use qle_party::{Digest, digest};
use qle_text::Json;
use serde::{Serialize, Serializer};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::digits::Inexact;

const MAX_KEPT_LISTS: usize = 4096;
const MAX_KEPT_BYTES: usize = 1 << 20;

/// The most lists whose weights are tracked. Beyond that, the rarer half is forgotten.
const MAX_TRACKED_LISTS: usize = 1 << 18;

/// One list of the parties' own outputs, with its probability.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct OutputShare {
    /// The outputs by seat. Null stands for all the lists that are left out. A `Value` rounds an
    /// integer beyond 64 bits, but the serialized share does not.
    #[serde(skip)]
    pub outputs: Value,
    #[doc(hidden)]
    #[serde(rename = "outputs")]
    pub exact_outputs: Json,
    /// The probability that the parties end with these outputs.
    pub probability: f64,
}

/// An [`OutputShare`] whose outputs are still text, which takes far less memory.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OutputText {
    #[serde(serialize_with = "as_json")]
    pub outputs: String,
    pub probability: f64,
}

fn as_json<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    let raw: &RawValue = serde_json::from_str(text).map_err(serde::ser::Error::custom)?;
    raw.serialize(serializer)
}

impl From<OutputText> for OutputShare {
    fn from(OutputText { outputs, probability }: OutputText) -> Self {
        let exact_outputs = outputs.parse().unwrap_or(Json::NULL);
        Self { outputs: exact_outputs.rounded(), exact_outputs, probability }
    }
}

impl From<OutputShare> for OutputText {
    fn from(share: OutputShare) -> Self {
        Self { outputs: share.exact_outputs.to_string(), probability: share.probability }
    }
}

/// A list's place in the order of dropping: the lowest weight first, and then the latest arrival.
/// The bits of positive floats are ordered as the floats are.
type Rank = (u64, std::cmp::Reverse<u64>);

#[derive(Clone, Copy)]
struct Tracked {
    weight: Inexact,
    arrival: u64,
}

impl Tracked {
    fn rank(self) -> Rank {
        (self.weight.value.to_bits(), std::cmp::Reverse(self.arrival))
    }
}

/// Weighs every list by its digest, and keeps the texts of the heaviest. A list that becomes
/// frequent later brings its text with it.
#[derive(Default)]
pub struct Outputs {
    tracked: HashMap<Digest, Tracked>,
    kept: BTreeMap<Rank, String>,
    kept_bytes: usize,
    arrivals: u64,
    /// The weight of the lists that are no longer tracked.
    forgotten: Inexact,
}

impl Outputs {
    pub fn add(&mut self, outputs: Option<&str>, weight: Inexact) {
        let Some(text) = outputs else { return };
        if self.tracked.len() == MAX_TRACKED_LISTS {
            self.forget_rare_lists();
        }
        let tracked = self.tracked.entry(digest(&text)).or_insert_with(|| {
            self.arrivals += 1;
            Tracked { weight: Inexact::default(), arrival: self.arrivals }
        });
        let known = self.kept.remove(&tracked.rank());
        tracked.weight = tracked.weight + weight;
        if text.len() > MAX_KEPT_BYTES {
            return;
        }
        self.kept_bytes += if known.is_some() { 0 } else { text.len() };
        self.kept.insert(tracked.rank(), known.unwrap_or_else(|| text.into()));
        while (self.kept.len() > MAX_KEPT_LISTS || self.kept_bytes > MAX_KEPT_BYTES)
            && let Some((_, dropped)) = self.kept.pop_first()
        {
            self.kept_bytes -= dropped.len();
        }
    }

    fn forget_rare_lists(&mut self) {
        let mut lists = Vec::from_iter(self.tracked.drain());
        lists.sort_unstable_by_key(|(_, tracked)| tracked.rank());
        for (index, (digest, tracked)) in lists.into_iter().enumerate() {
            if index >= MAX_TRACKED_LISTS / 2 || self.kept.contains_key(&tracked.rank()) {
                self.tracked.insert(digest, tracked);
            } else {
                self.forgotten = self.forgotten + tracked.weight;
            }
        }
    }

    /// Returns the kept lists, the likeliest first, and how many different lists were left out.
    /// Those share one last entry, whose outputs are null. `probability` converts a summed weight.
    pub fn shares(mut self, probability: impl Fn(Inexact) -> f64) -> (Vec<OutputText>, u64) {
        let mut lists = Vec::from_iter(self.tracked.into_values());
        // A fixed order keeps the rounding of the sum the same.
        lists.sort_unstable_by_key(|tracked| tracked.rank());
        let (mut shares, mut rest) = (Vec::new(), self.forgotten);
        for tracked in lists {
            match self.kept.remove(&tracked.rank()) {
                Some(outputs) => {
                    shares.push(OutputText { outputs, probability: probability(tracked.weight) })
                }
                None => rest = rest + tracked.weight,
            }
        }
        shares.sort_by(|a, b| {
            b.probability.total_cmp(&a.probability).then(a.outputs.cmp(&b.outputs))
        });
        let left_out = self.arrivals - shares.len() as u64;
        if left_out > 0 {
            shares.push(OutputText { outputs: "null".into(), probability: probability(rest) });
        }
        (shares, left_out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_that_becomes_frequent_late_is_kept_with_its_whole_count() {
        let mut outputs = Outputs::default();
        let text = |number: usize| format!("[{number},\"{}\"]", "x".repeat(10_000));
        for number in (0..1000).chain([700, 999, 700]) {
            outputs.add(Some(&text(number)), 1.0.into());
            assert!(outputs.kept.values().map(String::len).sum::<usize>() <= MAX_KEPT_BYTES);
        }
        let (shares, left_out) = outputs.shares(|count| count.value);
        assert_eq!(shares[0], OutputText { outputs: text(700), probability: 3.0 });
        assert_eq!(shares[1], OutputText { outputs: text(999), probability: 2.0 });
        assert_eq!((shares.len(), left_out), (105, 896));
        assert_eq!(shares[104], OutputText { outputs: "null".into(), probability: 896.0 });
    }

    #[test]
    fn forgotten_outputs_still_count_as_left_out() {
        let mut outputs = Outputs::default();
        for number in 0..300_000 {
            outputs.add(Some(&format!("[{number}]")), 1.0.into());
        }
        assert!(outputs.tracked.len() <= MAX_TRACKED_LISTS);
        let (shares, left_out) = outputs.shares(|count| count.value);
        assert_eq!((left_out, shares[4096].probability), (295_904, 295_904.0));
    }
}
