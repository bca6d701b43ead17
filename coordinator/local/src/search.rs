//! Follows every branch of a scenario on this machine.

use qle_party::AnyAlgorithm;
use qle_program::{Program, PythonWatch, hosted, with_host};
use qle_scenario::{RunError, Scenario};
use qle_simulator::verify::{self, Coverage, Findings, Limits, SearchError};

use crate::capacity;
use crate::hosting::{Forks, Hosting, invocations};
use crate::programs::{own_setup, programs, setup};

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
    let invocations = invocations(scenario)?;
    if !invocations.is_empty() {
        capacity::check_open_files(scenario)?;
    }
    // A host watches its functions itself.
    let has_process = invocations.iter().any(|invocation| hosted(invocation).is_none());
    let watch = has_process.then(PythonWatch::for_search).transpose();
    let watch = watch.map_err(RunError::cannot("write to a temporary folder"))?;
    let forks = Forks::new(scenario);
    let hosting = Hosting { forks: Some(&forks), watch: watch.as_ref() };
    let programs = Vec::from_iter(
        programs(scenario, &invocations, hosting).into_iter().map(Program::searched),
    );
    let unseeded = || programs.iter().find_map(Program::unseeded);
    let limit = || programs.iter().find_map(Program::limit);

    // A checker may read the clock, and so is not watched.
    let setup = own_setup(scenario, &programs, Hosting { watch: None, ..hosting })?;
    let findings = verify::explore(scenario, setup, limits, &mut |coverage| {
        unseeded().or(limit()).is_none() && should_continue(coverage)
    });
    for program in &programs {
        program.await_exits(|_, _| ());
    }
    match (unseeded(), limit()) {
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
    let forks = Forks::new(scenario);
    let setup = setup(scenario, algorithm, Hosting { forks: Some(&forks), watch: None })?;
    verify::explore(scenario, setup, limits, should_continue)
}
