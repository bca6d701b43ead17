//! Why a search gives no findings.

use qle_scenario::RunError;

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(
        "the program is not deterministic: given the same messages and results as before, it did something else, {0}\n  try: no random numbers, clock, process id or unordered sets; toss coins by measuring qubits; leave nothing out of a checkpoint"
    )]
    Nondeterministic(String),
}
