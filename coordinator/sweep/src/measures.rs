//! What the runs of a cell measure beside their costs: time, traffic, and the programs' numbers.

use std::collections::BTreeMap;

use qle_simulator::digits::significant;
use qle_simulator::output_means::ByPlace;
use qle_simulator::probes::{FIDELITY_KEY, RATE_KEY, Variants};
use qle_text::Json;

use super::interval::{Sample, wilson};
use super::record::Record;

/// The most probe names that get a mean. Later names are left out.
pub(crate) const MAX_PROBES: usize = 1024;

/// The keys that every row has.
pub(crate) const KEYS: [&str; 5] =
    ["mean_emulated_s", "median_emulated_s", "p95_emulated_s", "mean_resends", "mean_wire_bytes"];

/// A figure of a row, with its 95% interval if it is a sampled mean.
pub(crate) struct Figure {
    pub key: String,
    /// `None` if no run has this figure.
    pub value: Option<f64>,
    pub interval: Option<[f64; 2]>,
}

/// The mean of a count that every finished run has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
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
        Figure { key: key.into(), value: (self.runs > 0).then_some(value), interval }
    }
}

/// The values at one place in the outputs.
#[derive(Default)]
struct OutputSample {
    sample: Sample,
    has_number: bool,
    exceeds_bits: bool,
}

impl OutputSample {
    fn figure(&self, key: String) -> Figure {
        // Later digits are rounding errors.
        let value = significant(self.sample.mean());
        // Measured bits are numbers. Once both values have occurred, they are taken for a rate.
        let is_rate = !self.has_number || (!self.exceeds_bits && 0.0 < value && value < 1.0);
        let interval = if is_rate {
            Some(self.sample.bounded_interval())
        } else {
            self.sample.interval(value)
        };
        Figure { key, value: Some(value), interval }
    }
}

#[derive(Default)]
pub(crate) struct Measures {
    runs: u64,
    nanoseconds: Counts,
    /// How many finished runs took each time. Times are rounded to five digits to bound the table's size.
    times: BTreeMap<u64, u64>,
    resends: Counts,
    wire_bytes: Counts,
    outputs: ByPlace<OutputSample>,
    /// The fidelities of the probes, with how many runs had each.
    probes: Variants<(Sample, u64)>,
}

impl Measures {
    pub fn add(&mut self, record: &Record) {
        self.runs += 1;
        if record.verdict.is_finished() {
            let time = record.emulated_ns;
            let unit = 10_u64.pow(time.max(1).ilog10().saturating_sub(4));
            *self.times.entry(time.saturating_add(unit / 2) / unit * unit).or_default() += 1;
            self.nanoseconds.add(time);
            self.resends.add(record.resends);
            self.wire_bytes.add(record.wire_bytes);
        }
        let outputs = match record.outputs.as_deref().map(str::parse) {
            Some(Ok(Json::List(outputs))) => outputs,
            _ => Vec::new(),
        };
        self.outputs.add(outputs.iter(), |place, observed| {
            place.sample.add(observed.sum, observed.count);
            place.has_number |= observed.has_number;
            place.exceeds_bits |= observed.exceeds_bits;
        });
        for (name, seats, fidelity) in &record.probes {
            if self.probes.has_room_for(name, MAX_PROBES) {
                let (sample, runs) = self.probes.entry(name, seats);
                sample.add(fidelity.unwrap_or(f64::NAN), 1.0);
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
        let outputs = self.outputs.entries.into_iter().map(|(key, place)| place.figure(key));
        let all_runs = self.runs as f64;
        let probes =
            self.probes.ranked(|(_, runs)| *runs as f64).flat_map(move |(name, variants)| {
                let (_, (fidelity, runs)) = variants[0];
                let value = Some(fidelity.mean()).filter(|mean| !mean.is_nan()).map(significant);
                let interval = value.map(|_| fidelity.bounded_interval());
                let rate = Some(wilson(runs as f64, all_runs));
                [
                    Figure { key: format!("{FIDELITY_KEY}{name}"), value, interval },
                    Figure {
                        key: format!("{RATE_KEY}{name}"),
                        value: Some(runs as f64 / all_runs),
                        interval: rate,
                    },
                ]
            });
        fixed
            .into_iter()
            .chain(outputs.filter(|figure| figure.value.is_some_and(f64::is_finite)))
            .chain(probes)
    }

    /// The shortest time within which `percent` percent of the finished runs ended.
    fn quantile(&self, percent: u64) -> Option<f64> {
        let (wanted, mut seen) = ((self.nanoseconds.runs * percent).div_ceil(100), 0);
        let reached = self.times.iter().find(|(_, count)| {
            seen += **count;
            seen >= wanted
        });
        reached.map(|(&time, _)| time as f64 / 1e9)
    }
}
