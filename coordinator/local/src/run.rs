//! Runs a scenario in this process.

use qle_party::AnyAlgorithm;
use qle_program::{LateFailure, Program, with_host};
use qle_proto::Seat;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario};
use qle_simulator::{seeded, simulate, simulate_on_two_threads};

use crate::capacity;
use crate::hosting::{Hosting, invocations};
use crate::programs::{own_setup, programs, setup};

/// The fewest parties for which the oracle gets its own thread. A smaller run ends before a second
/// thread would save any time.
const MIN_PARTIES_FOR_THREAD: usize = 16;

/// Runs the scenario. A large built-in algorithm gets a second core for its oracle.
pub fn run_in_process(
    scenario: &Scenario,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    // A run with a trace or with faults stays on one thread. Otherwise the trace, and the point at
    // which a fault stops the run, would depend on the threads' timing.
    let gains = scenario.topology.parties() >= MIN_PARTIES_FOR_THREAD
        && scenario.program.is_none()
        && scenario.faults.is_empty()
        && observer.trace().is_none()
        && std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    if gains {
        simulate_on_two_threads(scenario, own_setup(scenario, &[], Hosting::default())?, observer)
    } else {
        run_on_one_core(scenario, Hosting::default(), observer)
    }
}

/// Runs the scenario on this thread.
pub fn run_on_one_core(
    scenario: &Scenario,
    hosting: Hosting,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    with_host(|| run_here(scenario, hosting, observer))
}

fn run_here(
    scenario: &Scenario,
    hosting: Hosting,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    let invocations = invocations(scenario)?;
    let programs = programs(scenario, &invocations, hosting);
    if !programs.iter().all(Program::is_hosted) {
        capacity::check_open_files(scenario)?;
    }
    let report = simulate(
        scenario,
        own_setup(scenario, &programs, hosting)?,
        &mut seeded(scenario),
        observer,
    );
    // The simulator labels each copy with its seat.
    for program in &programs {
        program.await_exits(|copy, line| observer.remark(Seat::from_index(copy), line));
    }
    let mut report = report?;
    if let Some(LateFailure { copy, cause, traceback }) =
        programs.iter().find_map(Program::late_failure)
    {
        let party = scenario.topology.describe(Seat::from_index(copy));
        let lines = [format!("{party} has a program that {cause}")].into_iter().chain(traceback);
        report.bug.get_or_insert(Vec::from_iter(lines).join("\n  "));
    }
    Ok(report)
}

/// Runs any algorithm in place of the scenario's own.
pub fn run_algorithm(
    scenario: &Scenario,
    algorithm: AnyAlgorithm,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    simulate(
        scenario,
        setup(scenario, algorithm, Hosting::default())?,
        &mut seeded(scenario),
        observer,
    )
}
