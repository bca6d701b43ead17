//! What to run: the settings as a user gives them, and the scenario once they have been checked.

mod file;
mod settings;

use std::time::Duration;

use qle_algorithms::{Builtin, Size};
use qle_proto::wire::OutcomePolicy;

pub use self::settings::Settings;
use crate::Topology;

/// A run that can start. Only [`Settings::resolve`] makes one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The network as the user named it.
    pub name: String,
    pub topology: Topology,
    pub algorithm: Builtin,
    pub size: Size,
    pub seed: u64,
    pub outcomes: OutcomePolicy,
    /// The longest time without progress.
    pub timeout: Duration,
    pub memory_limit_bytes: u64,
}

impl Scenario {
    /// The most rounds that the paper allows for this run.
    pub fn round_bound(&self) -> u64 {
        3 * u64::from(self.size.bound() - 1).pow(2)
    }
}
