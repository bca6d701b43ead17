//! The flags that limit a search of every branch.

use qle_simulator::verify::{self, Limits};

#[derive(clap::Args)]
pub struct SearchArgs {
    /// Give up after this many states. Branches that reach the same state count once
    #[arg(long, value_name = "COUNT", default_value_t = verify::MAX_STATES, value_parser = clap::value_parser!(u64).range(1..))]
    max_branches: u64,

    /// Follow only the branches with at most K errors
    ///
    /// The result is then a pair of bounds on each probability.
    #[arg(long, value_name = "K")]
    max_faults: Option<u32>,
}

impl SearchArgs {
    pub fn limits(&self) -> Limits {
        Limits { max_states: self.max_branches, max_faults: self.max_faults, ..Limits::default() }
    }
}
