//! A scenario's programs, and how this machine starts them.

use qle_party::AnyAlgorithm;
use qle_program::{ForkServer, Program, PythonWatch};
use qle_scenario::{RunError, Scenario};
use qle_simulator::Setup;
use qle_text::Invocation;

use crate::clock::SystemClock;
use crate::{capacity, checker};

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

    fn of(&self, invocation: &Invocation) -> Option<&ForkServer> {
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

pub(crate) fn programs<'a>(
    scenario: &Scenario,
    invocations: &'a [Invocation],
    hosting: Hosting<'a>,
) -> Vec<Program<'a>> {
    let program = |invocation| {
        let forks = hosting.forks.and_then(|forks| forks.of(invocation));
        Program::new(invocation, scenario.timeout).forked_by(forks).watched_by(hosting.watch)
    };
    invocations.iter().map(program).collect()
}

/// Returns the setup for these [`programs`], or else for the scenario's built-in algorithm.
pub(crate) fn own_setup<'a>(
    scenario: &'a Scenario,
    programs: &'a [Program],
    hosting: Hosting<'a>,
) -> Result<Setup<'a>, RunError> {
    let mut algorithms = programs.iter().map(|program| AnyAlgorithm::program(program));
    let algorithm = algorithms.next().unwrap_or_else(|| AnyAlgorithm::builtin(&scenario.algorithm));
    Ok(Setup { traitors: algorithms.collect(), ..setup(scenario, algorithm, hosting)? })
}

/// Checks that this machine can hold the scenario, and adds its clock and its checker.
pub(crate) fn setup<'a>(
    scenario: &Scenario,
    algorithm: AnyAlgorithm<'a>,
    hosting: Hosting<'a>,
) -> Result<Setup<'a>, RunError> {
    let checker = checker(scenario, hosting)?;
    capacity::check_memory(scenario)?;
    Ok(Setup { checker, clock: &SystemClock, ..Setup::new(algorithm) })
}
