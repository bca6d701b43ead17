//! Why a search gives no findings.

use qle_scenario::RunError;

use crate::SEEDED_ALTERNATIVES;

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(
        "the program is not deterministic: given the same messages and results as before, it did something else, {0}\n  try: no random numbers, clock, process id or unordered sets; party.coin() or party.chance(p) for a random choice; leave nothing out of a checkpoint"
    )]
    Nondeterministic(String),
    #[error(
        "the program is not deterministic: it depends on {0}, which verify cannot follow, so it can prove nothing\n  try: removing that; for a random choice, {SEEDED_ALTERNATIVES}"
    )]
    Unseeded(String),
}
