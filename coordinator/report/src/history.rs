//! What the programs of a run have recorded.

// The `qle` crate exports `Entry`.
#![warn(missing_docs)]

use qle_proto::{MAX_HISTORY_BYTES, Seat, wire};
use qle_text::Json;
use serde::Serialize;
use serde_json::Value;

/// What one party has recorded at one time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// The seat of the party.
    pub seat: u32,
    /// The emulated milliseconds since the run began.
    pub ms: f64,
    #[serde(rename = "values")]
    exact_values: Json,
}

impl Entry {
    /// Returns the recorded values. A `Value` rounds an integer beyond 64 bits.
    pub fn values(&self) -> Value {
        self.exact_values.rounded()
    }

    /// Returns the recorded values as JSON, with every digit.
    pub fn values_as_json(&self) -> String {
        self.exact_values.to_string()
    }
}

/// The records that have arrived so far. Those of each party are in their own order.
#[derive(Clone, Default)]
pub struct History {
    records: Vec<(Seat, wire::Record)>,
    bytes: usize,
}

impl History {
    /// Adds a record, unless the history is over its limit.
    pub fn add(&mut self, seat: Seat, record: wire::Record) {
        self.bytes = self.bytes.saturating_add(record.bytes());
        if !self.has_overflowed() {
            self.records.push((seat, record));
        }
    }

    pub(crate) fn has_overflowed(&self) -> bool {
        self.bytes > MAX_HISTORY_BYTES
    }

    /// Sorts the records by time, and then by seat.
    pub(crate) fn into_entries(mut self) -> Vec<Entry> {
        self.records.sort_by_key(|(seat, record)| (record.clock_ns, *seat));
        let entry = |(seat, wire::Record { clock_ns, values }): (Seat, _)| Entry {
            seat: seat.0,
            ms: clock_ns as f64 / 1e6,
            exact_values: values.parse().unwrap_or_else(|_| Json::Scalar(values.into())),
        };
        self.records.into_iter().map(entry).collect()
    }
}
