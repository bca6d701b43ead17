//! Run and verify an algorithm of your own, in one process.
//!
//! Implement [`Algorithm`] over the [`Node`] that each party is given, and pass it to [`run`] or
//! [`verify`] with a scenario's keys. `examples/own_algorithm.rs` is a whole program.
//!
//! What this crate exports is stable. [`Node`] is for calling, and may gain methods.

pub use num_complex::Complex64;
pub use qle_algorithms::gates::{HADAMARD, Matrix};
pub use qle_algorithms::{
    Algorithm, Control, Error, Knowledge, Message, Node, Output, Ports, Qubit, Result, Size,
    Status, phases,
};
use qle_scenario::{InputError, Settings};
pub use qle_simulator::verify::Findings;
use qle_simulator::{run_algorithm, verify};

pub use qle_report::{Report, Verdict};

/// Why there is no report: a bad scenario, or a limit that was reached.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Runs `algorithm` once. `scenario` holds flags of `qle run`, such as `("topology", "ring:3")`.
pub fn run(
    algorithm: &impl Algorithm,
    scenario: &[(&str, &str)],
) -> std::result::Result<Report, Failure> {
    Ok(run_algorithm(&settings(scenario)?.resolve()?, algorithm, &mut ())?)
}

/// Follows every branch of `algorithm`, which must be deterministic given its measurements.
/// It reaches further if the algorithm's loop is written with [`phases`].
pub fn verify(
    algorithm: &(impl Algorithm + Sync),
    scenario: &[(&str, &str)],
) -> std::result::Result<Findings, Failure> {
    let scenario = verify::scenario(&settings(scenario)?)?;
    let findings = verify::explore(&scenario, algorithm, verify::Limits::default(), |_| true)?;
    findings.shortfall().map_or(Ok(findings), |cause| Err(cause.into()))
}

fn settings(scenario: &[(&str, &str)]) -> std::result::Result<Settings, InputError> {
    let (faults, keys): (Vec<_>, Vec<_>) = scenario.iter().partition(|(key, _)| *key == "fault");
    let mut settings = Settings::default();
    settings.set_faults(&Vec::from_iter(faults.into_iter().map(|&(_, fault)| fault)))?;
    keys.into_iter().try_for_each(|&(key, value)| settings.set(key, value))?;
    settings.set("algorithm", qle_party::PROGRAM).map(|()| settings)
}
