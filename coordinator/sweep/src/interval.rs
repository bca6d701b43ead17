//! The 95% confidence intervals of rates and means, taken over runs.

use qle_simulator::digits::{round, significant};

/// The normal distribution's quantile for 97.5%.
const Z: f64 = 1.959_963_984_540_054;

/// The number of significant digits kept in a margin. Rounding errors do not affect these digits.
const MARGIN_DIGITS: usize = 6;

/// A margin below this share of the mean is only the rounding error of equal values.
const ROUNDING_ERROR: f64 = 1e-15;

/// Wilson's interval for a rate.
pub(crate) fn wilson(hits: f64, runs: f64) -> [f64; 2] {
    [wilson_lower_bound(hits, runs), 1.0 - wilson_lower_bound(runs - hits, runs)]
}

fn wilson_lower_bound(hits: f64, runs: f64) -> f64 {
    let spread = Z * (hits * (runs - hits) / runs + Z * Z / 4.0).sqrt();
    if hits == 0.0 { 0.0 } else { (hits + Z * Z / 2.0 - spread) / (runs + Z * Z) }
}

/// Wilson's lower bound, but no higher than Poisson's for up to four hits, where Wilson's is too
/// high. The number of hits need not be whole.
fn rate_lower_bound(hits: f64, runs: f64) -> f64 {
    /// The mean at which a Poisson variable is at least 0, 1, 2 … with probability 2.5%.
    const POISSON: [f64; 6] = [0.0, 0.0253, 0.2422, 0.6187, 1.0899, 1.6235];
    let wilson = wilson_lower_bound(hits, runs);
    match POISSON.get(hits as usize..) {
        Some([below, above, ..]) if hits < 4.5 => {
            wilson.min((below + hits.fract() * (above - below)) / runs)
        }
        _ => wilson,
    }
}

/// The mean of values that come in groups, one group from each run.
///
/// The values of one run may be correlated, so only the runs count as independent samples. The
/// mean is the ratio of two totals, and its variance is the usual first-order estimate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sample {
    runs: f64,
    sum: f64,
    count: f64,
    /// The first run's mean. Deviations are taken from it, so that large values lose no digits.
    origin: f64,
    /// The sums of d, d², d·c and c² over the runs, where d is a run's deviation and c its count.
    deviation: f64,
    squares: f64,
    products: f64,
    squared_counts: f64,
}

impl Sample {
    /// Adds a run that has `count` values with this `sum`.
    pub fn add(&mut self, sum: f64, count: f64) {
        if self.runs == 0.0 {
            self.origin = sum / count;
        }
        let deviation = (sum / count - self.origin) * count;
        self.runs += 1.0;
        self.sum += sum;
        self.count += count;
        self.deviation += deviation;
        self.squares += deviation * deviation;
        self.products += deviation * count;
        self.squared_counts += count * count;
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    /// Student's interval around `mean`, which is this sample's mean as it is printed. Returns
    /// `None` while all runs agree, because nothing then shows how far a rare run might differ.
    pub fn interval(&self, mean: f64) -> Option<[f64; 2]> {
        let margin = round(student(self.runs - 1.0) * self.variance()?.sqrt(), MARGIN_DIGITS);
        let ends = [significant(mean - margin).min(mean), significant(mean + margin).max(mean)];
        (margin > ROUNDING_ERROR * mean.abs()).then_some(ends)
    }

    /// The interval of a mean of values from 0 to 1. It allows for rare values at either bound that
    /// no run has shown. If every value is 0 or 1, it is the interval of [`rate_lower_bound`].
    pub fn bounded_interval(&self) -> [f64; 2] {
        let mean = self.mean().clamp(0.0, 1.0);
        // Runs with different numbers of values count as fewer runs with equal numbers.
        let runs = self.count * self.count / self.squared_counts;
        let spread = self.variance().unwrap_or(0.0) * runs * (self.runs - 1.0) / self.runs;
        // Among values with this mean and spread, the lowest bound belongs to those that are
        // either 0 or `high`. They are a rate, scaled by `high`.
        let lower = |mean: f64| match (mean + spread / mean).min(1.0) {
            _ if mean == 0.0 => 0.0,
            high => high * rate_lower_bound(runs * (mean / high).min(1.0), runs),
        };
        [lower(mean), 1.0 - lower(1.0 - mean)].map(significant)
    }

    /// The variance of the mean.
    fn variance(&self) -> Option<f64> {
        let shift = self.deviation / self.count;
        let residuals =
            self.squares - 2.0 * shift * self.products + shift * shift * self.squared_counts;
        let variance = residuals * self.runs / (self.runs - 1.0) / (self.count * self.count);
        variance.is_finite().then_some(variance.max(0.0))
    }
}

/// The 97.5% quantile of Student's t distribution. For five or more degrees of freedom this uses
/// the Cornish-Fisher series, which is accurate to 0.02%.
fn student(degrees: f64) -> f64 {
    const FIRST: [f64; 4] = [12.706_205, 4.302_653, 3.182_446, 2.776_445];
    const SERIES: [f64; 5] = [Z, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    let known = (degrees as usize).checked_sub(1).and_then(|index| FIRST.get(index));
    known
        .copied()
        .unwrap_or_else(|| SERIES.iter().rev().fold(0.0, |sum, term| sum / degrees + term))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(runs: impl IntoIterator<Item = (f64, f64)>) -> Sample {
        let mut sample = Sample::default();
        runs.into_iter().for_each(|(sum, count)| sample.add(sum, count));
        sample
    }

    fn short(ends: [f64; 2]) -> [f64; 2] {
        ends.map(|end| (end * 1e4).round() / 1e4)
    }

    #[test]
    fn wilson_intervals_have_their_known_values() {
        assert_eq!(short(wilson(81.0, 263.0)), [0.2553, 0.3662]);
        assert_eq!(short(wilson(0.0, 20.0)), [0.0, 0.1611]);
        assert_eq!(short(wilson(20.0, 20.0)), [0.8389, 1.0]);
    }

    #[test]
    fn student_quantiles_have_their_known_values() {
        for (degrees, known) in [(2.0, 4.3027), (5.0, 2.5706), (10.0, 2.2281), (99.0, 1.9842)] {
            assert!((student(degrees) / known - 1.0).abs() < 2e-4, "{degrees}");
        }
    }

    #[test]
    fn parties_that_agree_count_as_one_sample() {
        let values = [1.0, 2.0, 6.0];
        for parties in [1.0, 50.0] {
            let sample = sample(values.map(|value| (value * parties, parties)));
            assert_eq!(short(sample.interval(3.0).unwrap()), [-3.5724, 9.5724]);
        }
        let rate = sample((0..263).map(|run| (if run < 81 { 4.0 } else { 0.0 }, 4.0)));
        assert_eq!(short(rate.bounded_interval()), [0.2553, 0.3662]);
    }

    #[test]
    fn large_values_keep_their_spread_and_one_run_has_none() {
        let large = sample([1.0, 2.0, 6.0].map(|value| (1e15 + value, 1.0)));
        assert_eq!(short(large.interval(3.0).unwrap()), [-3.5724, 9.5724]);
        assert_eq!(sample([(1.0, 1.0)]).interval(1.0), None);
    }

    #[test]
    fn runs_that_agree_leave_a_bounded_mean_uncertain_and_give_others_no_interval() {
        assert_eq!(short(sample([(0.0, 3.0); 20]).bounded_interval()), [0.0, 0.1611]);
        assert_eq!(short(sample([(1.0, 4.0); 20]).bounded_interval()), [0.2097, 0.3708]);
        assert_eq!(sample([(0.1, 1.0), (0.1 * 3.0, 3.0), (0.2, 2.0)]).interval(0.1), None);
    }

    #[test]
    fn a_bounded_interval_covers_the_true_mean_however_rare_an_event_is() {
        use rand::{RngExt, SeedableRng};
        let mut rng = rand::rngs::ChaCha8Rng::seed_from_u64(1);
        for (usual, rare, noise) in [(1.0, 0.0, 0.0), (0.96, 0.25, 0.0), (0.1, 0.9, 0.1)] {
            for runs in [1, 10, 100] {
                for p in [0.0005, 0.0017, 0.005, 0.01, 0.015, 0.02, 0.05, 0.2, 0.5] {
                    let truth = usual + p * (rare - usual);
                    let mut value = || {
                        let centre = if rng.random_bool(p) { rare } else { usual };
                        (centre + noise * rng.random_range(-1.0..1.0), 1.0)
                    };
                    let mut covers = || {
                        let [low, high] = sample((0..runs).map(|_| value())).bounded_interval();
                        assert!(0.0 <= low && low < high && high <= 1.0);
                        (low..=high).contains(&truth)
                    };
                    let covered = (0..1000).filter(|_| covers()).count();
                    assert!(covered >= 930, "{covered}: {usual}, {rare}, {runs}, {p}");
                }
            }
        }
    }
}
