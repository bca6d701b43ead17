//! What the runs of a cell measure beside their costs: time, traffic, and the programs' numbers.

use std::collections::BTreeMap;

use qle_report::Report;

use crate::outputs::Numbers;

/// The keys that every row has.
pub(super) const KEYS: [&str; 5] =
    ["mean_emulated_s", "median_emulated_s", "p95_emulated_s", "mean_resends", "mean_wire_bytes"];

#[derive(Default)]
pub(super) struct Measures {
    runs: u64,
    nanoseconds: u128,
    /// How many runs took each time, to five digits, which bounds the table.
    times: BTreeMap<u64, u64>,
    resends: u128,
    wire_bytes: u128,
    numbers: Numbers,
}

impl Measures {
    pub fn add(&mut self, report: &Report) {
        let runtime = &report.runtime;
        let time = (runtime.emulated_s.unwrap_or(0.0) * 1e9).round() as u64;
        let unit = 10_u64.pow(time.max(1).ilog10().saturating_sub(4));
        *self.times.entry(time.saturating_add(unit / 2) / unit * unit).or_default() += 1;
        self.runs += 1;
        self.nanoseconds += u128::from(time);
        self.resends += u128::from(runtime.resends);
        self.wire_bytes += runtime.per_link.iter().map(|link| u128::from(link.bytes)).sum::<u128>();
        for output in report.outputs.iter().filter_map(|seat| seat.output.as_ref()) {
            self.numbers.add(output, 1.0);
        }
    }

    pub fn into_figures(self) -> Vec<(String, f64)> {
        let mean = |sum: u128| sum as f64 / self.runs as f64;
        let fixed = [
            mean(self.nanoseconds) / 1e9,
            self.quantile(50),
            self.quantile(95),
            mean(self.resends),
            mean(self.wire_bytes),
        ];
        KEYS.map(String::from).into_iter().zip(fixed).chain(self.numbers.means()).collect()
    }

    /// The least time within which this share of the runs ended.
    fn quantile(&self, percent: u64) -> f64 {
        let (wanted, mut seen) = ((self.runs * percent).div_ceil(100), 0);
        let reached = self.times.iter().find(|(_, count)| {
            seen += **count;
            seen >= wanted
        });
        reached.map_or(0.0, |(&time, _)| time as f64 / 1e9)
    }
}
