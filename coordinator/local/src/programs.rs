//! Makes a scenario's programs and its checker into a setup for the simulator.

use qle_party::AnyAlgorithm;
use qle_program::Program;
use qle_scenario::{RunError, Scenario};
use qle_simulator::Setup;
use qle_text::Invocation;

use crate::clock::SystemClock;
use crate::hosting::Hosting;
use crate::{capacity, checker};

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
