//! Why a search gives no findings.

use qle_scenario::RunError;

use super::Failure;

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(
        "stopped at the limit of {branches} branches, which cover a probability of {probability:.6}"
    )]
    Partial { branches: u64, probability: f64, failure: Option<Failure> },
    #[error(
        "the program is not deterministic: given the same messages and results as before, it did something else, up to {0}\n  try: no random numbers, clock, process id or unordered sets; toss coins by measuring qubits"
    )]
    Nondeterministic(String),
}
