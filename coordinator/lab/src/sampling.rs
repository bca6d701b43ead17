//! Judges a case by its runs with fixed seeds.

use qle_local::{Forks, Hosting, run_on_one_core};
use qle_scenario::{RunError, Settings};

use crate::check::Case;
use crate::proof::Failure;
use crate::result::{Coverage, Mistake};

/// A program that reaches the required rate fails its sample with at most this probability.
const FALSE_ALARM: f64 = 0.001;

/// Runs the case with the program of `settings`, and adds what it has shown to `coverage`.
pub(crate) fn sample(
    case: &Case,
    settings: &Settings,
    runs: u64,
    coverage: &mut Coverage,
) -> Result<Option<Failure>, RunError> {
    let forks = Forks::new(&settings.resolve()?);
    let hosting = Hosting { forks: Some(&forks), watch: None };
    let allowed = case.min_success.map_or(0, |goal| allowed_failures(runs, 1.0 - goal));
    let (mut failures, mut first) = (0, None);
    for done in 1..=runs {
        let mut run = settings.clone();
        run.set("seed", &settings.seed().wrapping_add(done - 1).to_string())?;
        let report = run_on_one_core(&run.resolve()?, hosting, &mut ())?;
        if let Some(bug) = &report.bug {
            return Ok(Some((Mistake::of_bug(bug), run)));
        } else if let Some(source) = &report.unseeded {
            return Ok(Some((Mistake::unseeded(source), run)));
        } else if report.verdict.is_success() {
            continue;
        }
        failures += 1;
        let (reason, run) = first.get_or_insert((report.reason.unwrap_or_default(), run));
        if failures > allowed {
            let cause = match case.min_success {
                Some(goal) => format!(
                    "it fails in {failures} of {done} runs, too often for a success rate of {goal}; in one run, {reason}"
                ),
                None => reason.clone(),
            };
            return Ok(Some((Mistake::new(&cause), run.clone())));
        }
    }
    coverage.runs += runs;
    coverage
        .figures
        .extend(case.min_success.map(|_| format!("success in {} of {runs}", runs - failures)));
    Ok(None)
}

/// The most failures that a sample may have, if each run may fail with probability `p`. This is a
/// quantile of the binomial distribution. The terms are kept as logarithms, because they can underflow.
fn allowed_failures(runs: u64, p: f64) -> u64 {
    let (mut term, mut sum) = (runs as f64 * (-p).ln_1p(), 0.0);
    for failures in 0..runs {
        sum += term.exp();
        if sum >= 1.0 - FALSE_ALARM {
            return failures;
        }
        term += ((runs - failures) as f64 / (failures + 1) as f64 * p / (1.0 - p)).ln();
    }
    runs
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_allowed_failures_are_scipys_binomial_quantiles() {
        let cases = [(100, 0.05), (200, 0.01), (10, 0.5), (100_000, 0.5), (50, 0.0), (50, 1.0)];
        let allowed = cases.map(|(runs, p)| super::allowed_failures(runs, p));
        assert_eq!(allowed, [13, 8, 9, 50_489, 0, 50]);
    }
}
