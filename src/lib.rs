//! Run and verify a quantum network algorithm of your own, in one process.
//!
//! A network has identical *parties*. Each party runs the same [`Algorithm`], and sees only its
//! [`Node`]: its numbered ports, its own qubits, and synchronous rounds. [`run`] runs the algorithm
//! once, and returns a [`Report`]. [`verify()`] follows every possible measurement result, and
//! returns exact probabilities as [`Findings`].
//!
//! In this example each party tosses a quantum coin, and leads if it shows 1. That elects one
//! leader of two parties only half of the time:
//!
//! ```
//! use qle::{Algorithm, HADAMARD, Node, Output, Status};
//!
//! struct CoinToss;
//!
//! impl Algorithm for CoinToss {
//!     async fn run(&self, node: &mut impl Node) -> qle::Result<Output> {
//!         let coin = node.allocate();
//!         node.apply(&HADAMARD, &coin);
//!         let leads = node.measure(vec![coin]).await? == [true];
//!         Ok(if leads { Status::Eligible } else { Status::Ineligible }.into())
//!     }
//! }
//!
//! let report = qle::run(&CoinToss, &[("topology", "path:2"), ("seed", "1")])?;
//! println!("{}: {:?}", report.verdict.name(), report.leaders);
//!
//! let findings = qle::verify(&CoinToss, &[("topology", "path:2")])?;
//! assert!(!findings.exact);
//! assert_eq!(findings.success_probability, 0.5);
//! # Ok::<(), qle::Failure>(())
//! ```
//!
//! `examples/own_algorithm.rs` exchanges qubits, and always elects one of the two.
//!
//! A [`Program`] is an algorithm that can also use time: its [`Party`] has a clock, single messages
//! and timeouts. [`run_program`] and [`verify_program`] take one, as `examples/own_program.rs` shows.
//!
//! What this crate documents is stable. [`Node`] cannot be implemented outside it, and may gain
//! methods.

#![warn(missing_docs)]

// The command line is part of the library, so that the Python extension can run it too.
#[doc(hidden)]
pub mod command_line;
#[cfg(feature = "extension")]
mod extension;

mod browser;
mod colour;
mod commands;
mod connection_args;
mod exit;
mod findings_summary;
mod help;
mod helper_file;
mod identity_file;
mod kets;
mod key_flags;
mod member;
mod output_file;
mod output_kind;
mod overwrites;
mod process;
mod progress;
mod run_output;
mod runs;
mod scenario_args;
mod search_args;
mod shard;
mod signals;
mod summary;
mod sweep_summary;
mod tracebacks;

pub use num_complex::Complex64;
pub use qle_algorithms::gates::{HADAMARD, Matrix};
pub use qle_algorithms::{
    Algorithm, Control, Error, Knowledge, Message, Node, Note, Output, Ports, Qubit, Result, Size,
    Status, phases,
};
use qle_party::AnyAlgorithm;
pub use qle_party::{PartyNode as Party, Program};
pub use qle_report::{Report, Verdict};
use qle_scenario::{InputError, Settings};
use qle_simulator::verify;
pub use qle_simulator::verify::Findings;

/// The types inside an [`Output`].
pub mod output {
    pub use qle_algorithms::{Map, MapLink};
}

/// The types inside a [`Report`].
pub mod report {
    pub use qle_report::{
        Entry, LinkFigures, MapLink, NetworkMap, Probe, Runtime, SeatOutput, SeatStatus,
    };
    #[doc(no_inline)]
    pub use serde_json::Value;
}

/// The types inside [`Findings`].
pub mod findings {
    pub use qle_simulator::verify::{Failure, Limit, Place, WeakSpot};
    pub use qle_simulator::{MixedProbe, OutputShare};
}

/// Why there is no report: a bad scenario, or a limit that was reached.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Runs `algorithm` once. `scenario` holds flags of `qle run`, such as `("topology", "ring:3")`.
///
/// A run that ends badly still has a report, whose [`Verdict`] says so.
pub fn run(
    algorithm: &impl Algorithm,
    scenario: &[(&str, &str)],
) -> std::result::Result<Report, Failure> {
    run_any(AnyAlgorithm::new(algorithm), scenario)
}

/// Like [`run`], for a program.
pub fn run_program(
    program: &impl Program,
    scenario: &[(&str, &str)],
) -> std::result::Result<Report, Failure> {
    run_any(AnyAlgorithm::program(program), scenario)
}

/// Follows every branch of `algorithm`, which must be deterministic given its measurements.
///
/// It reaches larger networks if the algorithm's loop is written with [`phases`].
pub fn verify(
    algorithm: &(impl Algorithm + Sync),
    scenario: &[(&str, &str)],
) -> std::result::Result<Findings, Failure> {
    verify_any(AnyAlgorithm::new(algorithm), scenario)
}

/// Like [`verify()`], for a program.
pub fn verify_program(
    program: &impl Program,
    scenario: &[(&str, &str)],
) -> std::result::Result<Findings, Failure> {
    verify_any(AnyAlgorithm::program(program), scenario)
}

fn run_any(
    algorithm: AnyAlgorithm,
    scenario: &[(&str, &str)],
) -> std::result::Result<Report, Failure> {
    Ok(qle_local::run_algorithm(&settings(scenario)?.resolve()?, algorithm, &mut ())?)
}

fn verify_any(
    algorithm: AnyAlgorithm,
    scenario: &[(&str, &str)],
) -> std::result::Result<Findings, Failure> {
    let scenario = verify::scenario(&settings(scenario)?)?;
    let limits = verify::Limits::default();
    let mut findings = qle_local::explore(&scenario, algorithm, limits, &mut |_| true)?;
    verify::judge_together(&scenario, &mut [&mut findings])?;
    findings.shortfall().map_or(Ok(findings), |cause| Err(cause.into()))
}

fn settings(scenario: &[(&str, &str)]) -> std::result::Result<Settings, InputError> {
    let (faults, keys): (Vec<_>, Vec<_>) = scenario.iter().partition(|(key, _)| *key == "fault");
    let mut settings = Settings::default();
    settings.set_faults(&Vec::from_iter(faults.into_iter().map(|&(_, fault)| fault)))?;
    keys.into_iter().try_for_each(|&(key, value)| settings.set(key, value))?;
    settings.set("algorithm", qle_proto::PROGRAM).map(|()| settings)
}
