//! The flags that describe a scenario. The coordinator reads their values, as it does a file's.

use std::path::PathBuf;

use qle_coordinator::{InputError, Settings};

#[derive(clap::Args)]
#[command(next_help_heading = "Scenario", allow_negative_numbers = true)]
pub struct ScenarioArgs {
    /// A YAML file with any of these flags as keys. A flag overrides its key
    #[arg(value_name = "SCENARIO.yaml")]
    scenario: Option<PathBuf>,

    /// ring:N, path:N, star:N, complete:N, grid:WxH, torus:WxH, hypercube:D, petersen, random:N,
    /// or a file [default: ring:5]
    #[arg(long, value_name = "SPEC_OR_FILE")]
    topology: Option<String>,

    /// How ports are numbered: natural or shuffled [default: natural]
    #[arg(long, value_name = "ORDER")]
    ports: Option<String>,

    /// quantum-1 [default: quantum-1]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<String>,

    /// Tell the parties only that there are at most N of them [default: they know their number]
    #[arg(long, value_name = "N")]
    bound: Option<String>,

    /// Fix every random choice [default: drawn, and printed]
    #[arg(long, value_name = "S")]
    seed: Option<String>,

    /// random, or prefer-zero or prefer-one: that result whenever it is possible [default: random]
    #[arg(long, value_name = "POLICY")]
    outcomes: Option<String>,

    /// The longest time without progress [default: 30]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<String>,

    /// The most memory that the oracle's state may take [default: 1024]
    #[arg(long, value_name = "MIB")]
    memory_limit: Option<String>,
}

impl ScenarioArgs {
    pub fn settings(&self) -> Result<Settings, InputError> {
        let mut settings = self
            .scenario
            .as_deref()
            .map_or_else(|| Ok(Settings::default()), Settings::from_file)?;
        let flags = [
            ("topology", &self.topology),
            ("ports", &self.ports),
            ("algorithm", &self.algorithm),
            ("bound", &self.bound),
            ("seed", &self.seed),
            ("outcomes", &self.outcomes),
            ("timeout", &self.timeout),
            ("memory-limit", &self.memory_limit),
        ];
        for (key, text) in flags {
            text.iter().try_for_each(|text| settings.set(key, text))?;
        }
        Ok(settings)
    }
}
