//! What a driver passes in for a run or a search.

use std::any::Any;
use std::time::Duration;

use qle_algorithms::Algorithm;
use qle_party::AnyAlgorithm;
use qle_proto::wire;
use qle_quantum_oracle::{Forms, Watchdog};
use qle_report::Checker;
use qle_report::observer::WorkDisplay;
use qle_scenario::{InputError, RunError, Scenario, assignment};

/// Real time. It decides no result: it times a run, and limits each operation of the oracle.
pub trait RealClock: Sync {
    /// The time since any fixed moment.
    fn now(&self) -> Duration;

    /// Ticks the watchdog, and shows the oracle's work on `display`, until the returned guard is
    /// dropped. The oracle must not work after that.
    fn watch(
        &self,
        watchdog: Watchdog,
        display: Option<WorkDisplay>,
    ) -> Result<Box<dyn Any>, RunError>;
}

/// A clock that stands still.
impl RealClock for () {
    fn now(&self) -> Duration {
        Duration::ZERO
    }

    fn watch(&self, watchdog: Watchdog, _: Option<WorkDisplay>) -> Result<Box<dyn Any>, RunError> {
        Ok(Box::new(watchdog))
    }
}

/// All that a run or a search needs besides its scenario.
pub struct Setup<'a> {
    /// What the parties run, in place of the scenario's own algorithm.
    pub algorithm: AnyAlgorithm<'a>,
    /// What the scenario's traitors run, in their order.
    pub traitors: Vec<AnyAlgorithm<'a>>,
    pub checker: Checker<'a>,
    pub clock: &'a dyn RealClock,
    /// The forms in which the oracle may store the state. Only tests change this.
    pub forms: Forms,
}

impl<'a> Setup<'a> {
    /// Creates a setup with only the built-in checks, and a clock that stands still.
    pub fn new(algorithm: AnyAlgorithm<'a>) -> Self {
        Self {
            algorithm,
            traitors: Vec::new(),
            checker: Checker::default(),
            clock: &(),
            forms: Forms::Automatic,
        }
    }

    /// Like [`new`](Self::new), for an algorithm of any type.
    pub fn of(algorithm: &'a impl Algorithm) -> Self {
        Self::new(AnyAlgorithm::new(algorithm))
    }

    /// Refuses a scenario that needs more than this setup has.
    pub(crate) fn check(&self, scenario: &Scenario) -> Result<(), InputError> {
        let has_timed_crash = scenario.faults.iter().any(|fault| fault.timed_crash.is_some());
        if has_timed_crash && !self.algorithm.is_program() {
            Err(InputError::new("an `Algorithm` has no clock to crash by").advise("a `Program`"))
        } else if self.traitors.len() != scenario.traitors.len() {
            Err(InputError::new("the library starts no traitor")
                .advise("an input that makes a party lie"))
        } else {
            Ok(())
        }
    }

    /// What each seat runs, labelled with that seat.
    pub(crate) fn cast(&self, scenario: &Scenario) -> Vec<AnyAlgorithm<'a>> {
        let role =
            |seat| scenario.traitor_in(seat).map_or(self.algorithm, |index| self.traitors[index]);
        scenario.topology.seats().map(|seat| role(seat).labelled(seat.index())).collect()
    }
}

/// The oracle's assignment. A Rust algorithm stands in for a program, but keeps to its rounds.
pub(crate) fn oracle_assignment(
    scenario: &Scenario,
    algorithm: AnyAlgorithm,
    observed: bool,
) -> wire::OracleAssignment {
    let assignment = assignment::oracle(scenario, observed);
    wire::OracleAssignment {
        schedules: assignment.schedules && algorithm.is_program(),
        ..assignment
    }
}
