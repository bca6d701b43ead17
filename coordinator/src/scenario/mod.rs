//! What to run: the settings as a user gives them, and the scenario once they have been checked.

mod export;
mod file;
mod fitness;
mod settings;

use std::time::Duration;

use qle_algorithms::{Builtin, Kind, Size};
use qle_proto::wire::OutcomePolicy;
use qle_quantum_oracle::Forms;

pub use self::settings::Settings;
use crate::Topology;
use crate::fault::Fault;

/// A run that can start. Only [`Settings::resolve`] makes one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The network as the user named it.
    pub name: String,
    pub topology: Topology,
    pub algorithm: Builtin,
    pub size: Size,
    /// One for each seat, or none at all.
    pub inputs: Vec<bool>,
    pub max_rounds: Option<u64>,
    pub seed: u64,
    pub outcomes: OutcomePolicy,
    /// How the first choices of chance fall, as a counterexample gives them.
    pub branch: Vec<bool>,
    pub(crate) faults: Vec<Fault>,
    /// Links resend and reconnect.
    pub recovery: bool,
    /// The longest time without progress.
    pub timeout: Duration,
    pub memory_limit_bytes: u64,
    /// No key sets this. Tests do, for a run in one process.
    pub forms: Forms,
}

impl Scenario {
    /// The most rounds that this run can take.
    pub fn round_bound(&self) -> u64 {
        let bound = self.size.bound();
        let flood = u64::from(bound - 1);
        let algorithm_2 =
            |n: u32| 1 + 5 * u64::from(n - 1) * u64::from(n.next_power_of_two().ilog2());
        let election = match self.algorithm.kind {
            Kind::Quantum1 => 3 * flood * flood,
            Kind::Quantum2 => algorithm_2(bound),
            Kind::Quantum2Sequential => {
                (self.topology.parties() as u32..=bound).map(algorithm_2).sum()
            }
            Kind::CoinFlip => flood * flood,
            Kind::ItaiRodeh => u64::MAX,
            Kind::Views | Kind::Tally => 2 * flood,
        };
        let census = if self.algorithm.census { 2 * flood + 1 } else { 0 };
        election.saturating_add(census).min(self.max_rounds.unwrap_or(u64::MAX))
    }
}
