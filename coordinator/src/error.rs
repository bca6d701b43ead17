//! Why a run gives no verdict.

use crate::InputError;
use crate::verify::Failure;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// Nothing was started.
    #[error(transparent)]
    Input(#[from] InputError),
    #[error("{0}\n  try: a smaller network, or a higher --memory-limit")]
    Exhausted(String),
    #[error(
        "stopped at the limit of {branches} branches, which cover a probability of {probability:.6}"
    )]
    PartialSearch { branches: u64, probability: f64, failure: Option<Failure> },
    #[error(
        "the program is not deterministic: given the same messages and results as before, it did something else, up to {0}\n  try: no random numbers, clock, process id or unordered sets; toss coins by measuring qubits"
    )]
    Capricious(String),
    /// The machine would not give the run something that it needs.
    #[error("{0}")]
    System(String),
}

impl RunError {
    pub(crate) fn cannot(what: &str) -> impl FnOnce(std::io::Error) -> Self {
        move |error| Self::System(format!("cannot {what}: {error}"))
    }
}
