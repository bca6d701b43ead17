//! Why a run gives no verdict.

use crate::InputError;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// Nothing was started.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The oracle has reached a limit, and says which.
    #[error("{0}")]
    Exhausted(String),
    /// The machine would not give the run something that it needs.
    #[error("{0}")]
    System(String),
}

impl RunError {
    pub fn cannot(what: &str) -> impl FnOnce(std::io::Error) -> Self {
        move |error| Self::System(format!("cannot {what}: {error}"))
    }
}
