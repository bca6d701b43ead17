//! Runs a scenario in this process.

use qle_party::AnyAlgorithm;
use qle_program::{ForkServer, LateFailure, Program, PythonWatch, with_host};
use qle_proto::Seat;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario};
use qle_simulator::{Setup, seeded, simulate, simulate_on_two_threads};

use crate::clock::SystemClock;
use crate::{capacity, checker};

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
        let setup = setup(scenario, AnyAlgorithm::builtin(&scenario.algorithm), None)?;
        simulate_on_two_threads(scenario, setup, observer)
    } else {
        run_on_one_core(scenario, Hosting::default(), observer)
    }
}

/// How a run starts its program and its checker.
#[derive(Clone, Copy, Default)]
pub struct Hosting<'a> {
    /// Starts a program's copies by forking, where that is safe.
    pub forks: Option<&'a ForkServer>,
    pub watch: Option<&'a PythonWatch>,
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
    Hosting { forks, watch }: Hosting,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    let run = |algorithm: AnyAlgorithm, observer: &mut dyn Observer| {
        simulate(scenario, setup(scenario, algorithm, watch)?, &mut seeded(scenario), observer)
    };
    let Some(invocation) = scenario.invocation()? else {
        return run(AnyAlgorithm::builtin(&scenario.algorithm), observer);
    };
    let program = Program::new(&invocation, scenario.timeout).forked_by(forks).watched_by(watch);
    if !program.is_hosted() {
        capacity::check_open_files(scenario)?;
    }
    let report = run(AnyAlgorithm::program(&program), observer);
    // The parties start their copies in the order of their seats.
    program.await_exits(|copy, line| observer.remark(Seat::from_index(copy), line));
    let mut report = report?;
    if let Some(LateFailure { copy, cause, traceback }) = program.late_failure() {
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
    simulate(scenario, setup(scenario, algorithm, None)?, &mut seeded(scenario), observer)
}

/// Checks that this machine can hold the scenario, and adds its clock and its checker.
pub(crate) fn setup<'a>(
    scenario: &Scenario,
    algorithm: AnyAlgorithm<'a>,
    watch: Option<&'a PythonWatch>,
) -> Result<Setup<'a>, RunError> {
    let checker = checker(scenario, watch)?;
    capacity::check_memory(scenario)?;
    Ok(Setup { checker, clock: &SystemClock, ..Setup::new(algorithm) })
}
