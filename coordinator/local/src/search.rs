//! Follows every branch of a scenario on this machine.

use qle_party::AnyAlgorithm;
use qle_program::{ForkServer, Program, PythonWatch, hosted, with_host};
use qle_scenario::{RunError, Scenario};
use qle_simulator::verify::{self, Coverage, Findings, Limits, SearchError};

use crate::capacity;
use crate::run::setup;

/// Searches the scenario's own algorithm or program, as [`explore`] does.
pub fn explore_scenario(
    scenario: &Scenario,
    limits: Limits,
    should_continue: impl FnMut(Coverage) -> bool,
) -> Result<Findings, SearchError> {
    with_host(|| explore_here(scenario, limits, should_continue))
}

fn explore_here(
    scenario: &Scenario,
    limits: Limits,
    mut should_continue: impl FnMut(Coverage) -> bool,
) -> Result<Findings, SearchError> {
    let Some(invocation) = scenario.invocation().map_err(RunError::from)? else {
        let algorithm = AnyAlgorithm::builtin(&scenario.algorithm);
        return explore(scenario, algorithm, limits, &mut should_continue);
    };
    capacity::check_open_files(scenario)?;
    let forks = ForkServer::default();
    // A host watches its functions itself.
    let watch = hosted(&invocation).is_none().then(PythonWatch::for_search).transpose();
    let watch = watch.map_err(RunError::cannot("write to a temporary folder"))?;
    let program = Program::new(&invocation, scenario.timeout);
    let program = program.forked_by(Some(&forks)).watched_by(watch.as_ref()).searched();
    let findings = explore(scenario, AnyAlgorithm::program(&program), limits, &mut |coverage| {
        program.unseeded().or(program.limit()).is_none() && should_continue(coverage)
    });
    program.await_exits(|_, _| ());
    match (program.unseeded(), program.limit()) {
        (Some(source), _) => Err(SearchError::Unseeded(source.into())),
        (_, Some(cause)) => Err(RunError::Exhausted(format!("a party {cause}")).into()),
        (None, None) => findings,
    }
}

/// Searches any algorithm in place of the scenario's own, as [`verify::explore`] does.
pub fn explore(
    scenario: &Scenario,
    algorithm: AnyAlgorithm,
    limits: Limits,
    should_continue: &mut dyn FnMut(Coverage) -> bool,
) -> Result<Findings, SearchError> {
    verify::explore(scenario, setup(scenario, algorithm, None)?, limits, should_continue)
}
