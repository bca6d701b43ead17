//! Judges a case by following every branch.

use qle_local::{Forks, Hosting, run_on_one_core};
use qle_scenario::{RunError, Settings};
use qle_simulator::digits::{probability, round};
use qle_simulator::verify::{Findings, Limit, Limits, SearchError};

use crate::check::{Case, ProbeGoal};
use crate::result::{Coverage, Mistake};

/// A search goes on this far after a failure, which often gives the failure's exact probability.
const MAX_STATES_AFTER_FAILURE: u64 = 40;

const EXAMPLE_RUNS: u64 = 40;

/// A figure that misses its goal by less than this differs from it only by rounding.
const TOLERANCE: f64 = 1e-9;

/// A case's failure, with the settings of a run that shows it.
pub(crate) type Failure = (Mistake, Settings);

/// Searches the case with the program of `settings`, and adds what it has shown to `coverage`.
pub(crate) fn prove(
    case: &Case,
    settings: &Settings,
    limits: Limits,
    coverage: &mut Coverage,
) -> Result<Option<Failure>, SearchError> {
    let after_failure = match (case.min_success, limits.max_faults) {
        (Some(_), _) => u64::MAX,
        (None, Some(_)) => 0,
        (None, None) => MAX_STATES_AFTER_FAILURE,
    };
    let limits = Limits { max_states_after_failure: Some(after_failure), ..limits };
    let scenario = settings.resolve().map_err(RunError::from)?;
    let findings = qle_local::explore_scenario(&scenario, limits, |_| true)?;
    if let Some(mistake) = mistake(case, &findings, limits) {
        let run = findings.failure.as_ref().and_then(|failure| failure.settings(settings).ok());
        return Ok(Some((mistake, run.unwrap_or_else(|| settings.clone()))));
    }
    if let Some(goal) = &case.probe
        && let Some(cause) = shortfall_of_probe(goal, &findings)
    {
        return Ok(Some(with_worst_run(&cause, goal, settings)?));
    }
    coverage.proofs += 1;
    coverage.branches = coverage.branches.saturating_add(findings.branches);
    if !findings.complete {
        coverage.max_faults = coverage.max_faults.into_iter().chain(limits.max_faults).min();
    }
    if case.min_success.is_some() {
        let bound = if findings.complete { "" } else { "at least " };
        coverage
            .figures
            .push(format!("success {bound}{}", probability(findings.success_probability)));
    }
    if let Some(mixed) = case.probe.as_ref().and_then(|goal| findings.probes.get(&goal.name)) {
        let (fidelity, share) = (round(mixed.probe.fidelity, 4), round(mixed.probability, 4));
        coverage.figures.push(format!("fidelity {fidelity} with probability {share}"));
    }
    Ok(None)
}

fn mistake(case: &Case, findings: &Findings, limits: Limits) -> Option<Mistake> {
    let [at_least, at_most] = findings.success_bounds;
    let is_reached = case.min_success.is_some_and(|goal| at_least >= goal - TOLERANCE);
    if let Some(failure) = &findings.failure {
        let reason = &failure.reason;
        if let Some(bug) = &failure.bug {
            return Some(Mistake::of_bug(bug));
        } else if let Some(goal) = case.min_success {
            if at_most < goal - TOLERANCE {
                let rate = match findings.complete {
                    true => probability(findings.success_probability),
                    false => format!("at most {}", round(at_most, 4)),
                };
                return Some(Mistake::new(&format!(
                    "it succeeds with probability {rate}, and needs {goal}; in one run, {reason}"
                )));
            }
        } else if findings.complete && findings.success_probability > 0.0 {
            let share = probability(findings.failure_probability);
            return Some(Mistake::new(&format!("{reason} (it fails with probability {share})")));
        } else {
            return Some(Mistake::new(reason));
        }
    }
    match findings.shortfall() {
        Some(_) if is_reached && case.probe.is_none() => None,
        Some(_) if findings.limit == Some(Limit::States) => {
            let cause = format!(
                "it has more than {} branches, which is too many for a proof",
                limits.max_states
            );
            Some(
                Mistake::new(&cause).advise(
                    "fewer random choices and measurements, or smaller ranges to draw from",
                ),
            )
        }
        Some(cause) => Some(Mistake::new(&cause).advise("fewer qubits, and fewer random choices")),
        // Leaving out every branch would prove nothing.
        None if findings.branches == 0 => {
            Some(Mistake::new("no branch ends within the limit on faults"))
        }
        None => None,
    }
}

fn shortfall_of_probe(goal: &ProbeGoal, findings: &Findings) -> Option<String> {
    let ProbeGoal { name, min_fidelity, min_probability } = goal;
    let Some(mixed) = findings.probes.get(name) else {
        return Some(format!("no branch hands a qubit to the probe `{name}`"));
    };
    let (fidelity, share) = (mixed.probe.fidelity, mixed.probability);
    if fidelity.is_nan() {
        Some(format!("the probe `{name}` has too few qubits for its target"))
    } else if fidelity < min_fidelity - TOLERANCE {
        Some(format!(
            "the probe `{name}` has a mean fidelity of {}, and needs {min_fidelity}",
            round(fidelity, 6)
        ))
    } else if share < min_probability - TOLERANCE {
        Some(format!(
            "the probe `{name}` gets its qubits with probability {}, and needs {min_probability}",
            round(share, 6)
        ))
    } else {
        None
    }
}

/// No single run misses a mean. So this picks, among a few runs, the one whose probe has the lowest
/// fidelity, or else one without the probe.
fn with_worst_run(cause: &str, goal: &ProbeGoal, settings: &Settings) -> Result<Failure, RunError> {
    let forks = Forks::new(&settings.resolve()?);
    let mut runs = Vec::new();
    for seed in 1..=EXAMPLE_RUNS {
        let mut run = settings.clone();
        run.set("seed", &seed.to_string())?;
        let report = run_on_one_core(
            &run.resolve()?,
            Hosting { forks: Some(&forks), watch: None },
            &mut (),
        )?;
        runs.push((report.probes.get(&goal.name).map(|probe| probe.fidelity), run));
    }
    let rank = |fidelity: &Option<f64>| fidelity.unwrap_or(goal.min_fidelity);
    let worst = runs.into_iter().min_by(|(a, _), (b, _)| rank(a).total_cmp(&rank(b)));
    let (fidelity, run) = worst.unwrap_or((None, settings.clone()));
    let example =
        fidelity.map_or("it gets none".into(), |fidelity| format!("its fidelity is {fidelity}"));
    Ok((Mistake::new(&format!("{cause}; in one run, {example}")), run))
}
