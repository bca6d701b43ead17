//! Runs variants of a failing case, and keeps those that fail in the same way.

use std::thread;

use qle_local::{Hosting, invocations};
use qle_program::hosted;
use qle_scenario::RunError;

use crate::case::{Case, Cause};
use crate::symptom::Symptom;
use crate::{Removable, Watcher};

pub(crate) struct Trials<'a> {
    /// The latest case that has the symptom.
    pub case: Case,
    symptom: Symptom,
    hosting: Hosting<'a>,
    /// The causes that every trial must have.
    kept: Vec<String>,
    watcher: &'a dyn Watcher,
    threads: usize,
}

impl<'a> Trials<'a> {
    pub fn new(
        case: Case,
        removable: Removable,
        hosting: Hosting<'a>,
        watcher: &'a dyn Watcher,
    ) -> Result<Self, RunError> {
        let mut commands =
            invocations(&case.scenario)?.into_iter().chain(case.scenario.check_invocation()?);
        // The functions in this process share one interpreter.
        let threads = match commands.any(|command| hosted(&command).is_some()) {
            true => 1,
            false => qle_local::cores::available(),
        };
        let kept = if removable == Removable::Random { case.stated_causes() } else { Vec::new() };
        let kept = kept.iter().map(Cause::name).collect();
        Ok(Self { symptom: Symptom::of(&case), case, kept, hosting, watcher, threads })
    }

    /// Adopts the first of these lists with which the run fails in the same way, and returns its index.
    /// The number of cores changes no result.
    pub fn adopt_first(
        &mut self,
        lists: impl IntoIterator<Item = Vec<Cause>>,
    ) -> Result<Option<usize>, RunError> {
        let mut lists = lists.into_iter().enumerate();
        while let Some(first) = lists.next() {
            let results = thread::scope(|scope| {
                let attempt = |(index, causes)| {
                    let same = self.run(causes)?.filter(|case| Symptom::of(case) == self.symptom);
                    Ok(same.map(|case| (index, case)))
                };
                let start =
                    |list| thread::Builder::new().spawn_scoped(scope, move || attempt(list));
                let others: Result<Vec<_>, _> =
                    lists.by_ref().take(self.threads - 1).map(start).collect();
                let others = others.map_err(RunError::cannot("start a thread"))?;
                let died = || Err(RunError::System("a run has died".into()));
                let mut results = vec![attempt(first)];
                results.extend(
                    others.into_iter().map(|other| other.join().unwrap_or_else(|_| died())),
                );
                Ok::<_, RunError>(results)
            })?;
            if let Some(found) = results.into_iter().find_map(Result::transpose) {
                let (index, case) = found?;
                self.watcher.found(&case);
                self.case = case;
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Runs with these causes. Returns `None` if one that must be kept is missing, or if the run has no
    /// verdict.
    pub fn run(&self, causes: Vec<Cause>) -> Result<Option<Case>, RunError> {
        if !self.kept.iter().all(|name| causes.iter().any(|cause| cause.name() == *name)) {
            return Ok(None);
        }
        let ending = Case::run(self.case.settings_with(causes), self.hosting);
        self.watcher.tried();
        match ending {
            Ok(case) => Ok(Some(case)),
            Err(error @ RunError::System(_)) => Err(error),
            Err(RunError::Input(_) | RunError::Exhausted(_) | RunError::Bug(_)) => Ok(None),
        }
    }
}
