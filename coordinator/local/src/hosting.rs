//! How this machine starts a scenario's commands.

use qle_program::{ForkServer, PythonWatch};
use qle_scenario::{RunError, Scenario};
use qle_text::Invocation;

/// A fork server for each command of one scenario. They serve all runs with those commands.
pub struct Forks {
    programs: Vec<(Invocation, ForkServer)>,
    pub(crate) checker: ForkServer,
}

impl Forks {
    pub fn new(scenario: &Scenario) -> Self {
        // A command that may not be started is refused by the run.
        let commands = invocations(scenario).unwrap_or_default().into_iter();
        Self {
            programs: commands.map(|command| (command, ForkServer::default())).collect(),
            checker: ForkServer::default(),
        }
    }

    pub(crate) fn of(&self, invocation: &Invocation) -> Option<&ForkServer> {
        self.programs.iter().find(|(known, _)| known == invocation).map(|(_, server)| server)
    }
}

/// How a run starts its programs and its checker.
#[derive(Clone, Copy, Default)]
pub struct Hosting<'a> {
    /// Starts the copies of a command by forking, where that is safe.
    pub forks: Option<&'a Forks>,
    pub watch: Option<&'a PythonWatch>,
}

/// Returns the honest parties' command, and then those of the traitors. A built-in algorithm has none.
pub fn invocations(scenario: &Scenario) -> Result<Vec<Invocation>, RunError> {
    Ok(scenario.invocation()?.into_iter().chain(scenario.traitor_invocations()?).collect())
}
