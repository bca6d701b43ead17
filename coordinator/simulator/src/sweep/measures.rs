//! What the runs of a cell measure beside their costs: time, traffic, and the programs' numbers.

use std::collections::BTreeMap;

use qle_text::Json;

use super::interval::{Sample, wilson};
use super::record::Record;
use crate::digits::significant;
use crate::outputs::ByPlace;
use crate::probes::{FIDELITY_KEY, RATE_KEY, Variants};

/// The most probe names that get a mean. Later names are left out.
const MAX_PROBES: usize = 1024;

/// The keys that every row has.
pub(super) const KEYS: [&str; 5] =
    ["mean_emulated_s", "median_emulated_s", "p95_emulated_s", "mean_resends", "mean_wire_bytes"];

/// A figure of a row, with its 95% interval if it is a sampled mean.
pub(super) struct Figure {
    pub key: String,
    pub value: f64,
    pub interval: Option<[f64; 2]>,
}

/// The mean of a count that every run has.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    total: u128,
    runs: u64,
    sample: Sample,
}

impl Counts {
    pub fn add(&mut self, count: u64) {
        self.total += u128::from(count);
        self.runs += 1;
        self.sample.add(count as f64, 1.0);
    }

    /// Returns the mean as a figure. One unit of the figure is `per_unit` counts.
    pub fn figure(&self, key: &str, per_unit: f64) -> Figure {
        let mean = self.total as f64 / self.runs as f64;
        let value = mean / per_unit;
        let ends =
            self.sample.interval(mean).map(|ends| ends.map(|end| significant(end / per_unit)));
        let interval = ends.map(|[low, high]| [low.clamp(0.0, value), high.max(value)]);
        Figure { key: key.into(), value, interval }
    }
}

#[derive(Default)]
pub(super) struct Measures {
    runs: u64,
    nanoseconds: Counts,
    /// How many runs took each time. Times are rounded to five digits to bound the table's size.
    times: BTreeMap<u64, u64>,
    resends: Counts,
    wire_bytes: Counts,
    /// The sample at each place in the outputs, and whether it includes a number and not only
    /// booleans.
    outputs: ByPlace<(Sample, bool)>,
    /// The fidelities of the probes, with how many runs had each.
    probes: Variants<(Sample, u64)>,
}

impl Measures {
    pub fn add(&mut self, record: &Record) {
        let time = record.emulated_ns;
        let unit = 10_u64.pow(time.max(1).ilog10().saturating_sub(4));
        *self.times.entry(time.saturating_add(unit / 2) / unit * unit).or_default() += 1;
        self.runs += 1;
        self.nanoseconds.add(time);
        self.resends.add(record.resends);
        self.wire_bytes.add(record.wire_bytes);
        let outputs = match record.outputs.as_deref().map(str::parse) {
            Some(Ok(Json::List(outputs))) => outputs,
            _ => Vec::new(),
        };
        self.outputs.add(outputs.iter(), |(sample, has_number), observed| {
            sample.add(observed.sum, observed.count);
            *has_number |= observed.has_number;
        });
        for (name, seats, fidelity) in &record.probes {
            if self.probes.has_room_for(name, MAX_PROBES) {
                let (sample, runs) = self.probes.entry(name, seats);
                sample.add(*fidelity, 1.0);
                *runs += 1;
            }
        }
    }

    pub fn into_figures(self) -> impl Iterator<Item = Figure> {
        let [time, median, p95, resends, wire_bytes] = KEYS;
        let quantile = |key: &str, percent| Figure {
            key: key.into(),
            value: self.quantile(percent),
            interval: None,
        };
        let fixed = [
            self.nanoseconds.figure(time, 1e9),
            quantile(median, 50),
            quantile(p95, 95),
            self.resends.figure(resends, 1.0),
            self.wire_bytes.figure(wire_bytes, 1.0),
        ];
        let outputs = self.outputs.entries.into_iter().map(|(key, (sample, has_number))| {
            // Later digits are rounding errors.
            let value = significant(sample.mean());
            let interval = if has_number { sample.interval(value) } else { sample.rate_interval() };
            Figure { key, value, interval }
        });
        let all_runs = self.runs as f64;
        let probes =
            self.probes.ranked(|(_, runs)| *runs as f64).flat_map(move |(name, variants)| {
                let (_, (fidelity, runs)) = variants[0];
                let value = significant(fidelity.mean());
                let interval =
                    fidelity.interval(value).map(|ends| ends.map(|end| end.clamp(0.0, 1.0)));
                let rate = Some(wilson(runs as f64, all_runs));
                [
                    Figure { key: format!("{FIDELITY_KEY}{name}"), value, interval },
                    Figure {
                        key: format!("{RATE_KEY}{name}"),
                        value: runs as f64 / all_runs,
                        interval: rate,
                    },
                ]
            });
        fixed.into_iter().chain(outputs.filter(|figure| figure.value.is_finite())).chain(probes)
    }

    /// The shortest time within which `percent` percent of the runs ended.
    fn quantile(&self, percent: u64) -> f64 {
        let (wanted, mut seen) = ((self.runs * percent).div_ceil(100), 0);
        let reached = self.times.iter().find(|(_, count)| {
            seen += **count;
            seen >= wanted
        });
        reached.map_or(0.0, |(&time, _)| time as f64 / 1e9)
    }
}
