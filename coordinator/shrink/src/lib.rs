//! Reduces a failing run to the faults that matter.
//!
//! Each random fault is replaced by a list of what it has done in the run. Then faults are removed
//! for as long as the run [fails in the same way](symptom). Every step is checked by a run, so a
//! fault whose list does not repeat the failure simply stays as it is.
//!
//! This crate may use the core crates, `qle-local` and `qle-program`.

mod case;
mod removal;
mod retiming;
mod story;
mod symptom;
mod trials;

use qle_local::{Forks, Hosting};
use qle_proto::wire::FaultKind;
use qle_scenario::fault::{Explicit, MAX_FAULTS};
use qle_scenario::{InputError, RunError, Settings};
use qle_simulator::SEEDED_ALTERNATIVES;

pub use self::case::Case;
use self::case::Cause;
pub use self::story::Story;
use self::trials::Trials;

/// Follows the work, from any thread.
pub trait Watcher: Sync {
    /// The failure has a new form. The first call has the run as it was given.
    fn found(&self, case: &Case);

    /// One more run has ended.
    fn tried(&self);
}

/// What may be removed from a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Removable {
    /// Every fault and every traitor.
    All,
    /// Only what random faults have done. A checker may rely on the rest of its scenario.
    Random,
}

/// Shrinks the run of the settings' seed, until no single fault or traitor can be removed.
pub fn shrink(
    settings: &Settings,
    removable: Removable,
    watcher: &dyn Watcher,
) -> Result<Case, RunError> {
    let forks = Forks::new(&settings.resolve()?);
    let hosting = Hosting { forks: Some(&forks), watch: None };
    let first = Case::run(settings.clone(), hosting)?;
    watcher.tried();
    check(&first)?;
    watcher.found(&first);
    let mut trials = Trials::new(first.clone(), removable, hosting, watcher)?;

    // Delays come last. As long as they are random, each trial has realistic ones, and so has a better
    // chance to fail without the fault that it lacks.
    make_explicit(&mut trials, |kind| kind != FaultKind::Delay)?;

    removal::minimize(&mut trials)?;
    if retiming::retime(&mut trials, &first)? {
        removal::minimize(&mut trials)?;
    }
    while make_explicit(&mut trials, |_| true)? {
        removal::minimize(&mut trials)?;
    }
    Ok(trials.case)
}

fn check(Case { report, .. }: &Case) -> Result<(), InputError> {
    if let Some(source) = &report.unseeded {
        let cause = format!("the program depends on {source}, so no seed repeats its failure");
        Err(InputError::new(cause).advise(SEEDED_ALTERNATIVES))
    } else if report.verdict.is_success() && report.bug.is_none() {
        let cause = format!(
            "the run of seed {} does not fail: it ends {}",
            report.seed,
            report.verdict.name()
        );
        Err(InputError::new(cause)
            .advise("qle sweep, which prints this command for a seed that fails"))
    } else {
        Ok(())
    }
}

/// Replaces the random faults of the wanted kinds by what they have done. Returns whether it has
/// replaced any.
fn make_explicit(
    trials: &mut Trials,
    is_wanted: impl Fn(FaultKind) -> bool,
) -> Result<bool, RunError> {
    let mut has_changed = false;
    // A fault's random stream depends on the earlier faults of its kind, so the last goes first.
    for index in (0..trials.case.scenario.faults.len()).rev() {
        let Case { scenario, report, .. } = &trials.case;
        let fault = Some(&scenario.faults[index]).filter(|fault| is_wanted(fault.kind()));
        let explicit = fault.and_then(|fault| {
            fault.explicit(
                &scenario.topology,
                scenario.is_scheduled(),
                &report.journal.occurrences,
                trials.case.end_ns(),
            )
        });
        let Some(Explicit { remainder, events }) = explicit else { continue };
        let mut causes = trials.case.causes();
        causes.splice(index..=index, remainder.map(Cause::Fault));
        causes.extend(events.into_iter().map(Cause::Fault));
        has_changed |= causes.len() <= MAX_FAULTS && trials.adopt_first([causes])?.is_some();
    }
    Ok(has_changed)
}
