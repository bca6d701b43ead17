//! Why a run gives no verdict.

use crate::InputError;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// The input is invalid, so nothing was started.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The emulator has reached a limit. The text names the limit.
    #[error("{0}")]
    Exhausted(String),
    /// A user's program or checker has a bug. The text has the traceback.
    #[error("{0}")]
    Bug(String),
    /// The operating system could not provide something that the run needs.
    #[error("{0}")]
    System(String),
}

impl RunError {
    pub fn cannot(what: &str) -> impl FnOnce(std::io::Error) -> Self {
        move |error| Self::System(format!("cannot {what}: {error}"))
    }
}
