//! The search. A party in mid-run cannot be copied, so each branch is run from the start.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use qle_algorithms::Algorithm;
use qle_party::{Histories, Program};
use qle_quantum_oracle::{Chance, Odds, Source};
use qle_report::Report;
use qle_scenario::{RunError, Scenario, capacity};

use super::SearchError;
use super::findings::{Findings, Tally};
use crate::{cores, simulate};

/// The branches' probabilities must sum to 1 this closely.
const SUM_TOLERANCE: f64 = 1e-9;

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub branches: u64,
    pub probability: f64,
}

/// Follows the given choices, and from there on the likelier result.
struct Branch {
    choices: Vec<bool>,
    made: usize,
    probability: f64,
}

impl Chance for Branch {
    fn choose(&mut self, _: Source, odds: Odds) -> bool {
        if self.made == self.choices.len() {
            // Near a tie, rounding must not decide the order of the search.
            self.choices.push(odds.one > 0.501);
        }
        let result = self.choices[self.made];
        self.made += 1;
        self.probability *= if result { odds.one } else { odds.zero };
        result
    }
}

/// A run's choices, with those from `untried` on yet to be made the other way.
struct Fork {
    choices: Vec<bool>,
    untried: usize,
}

struct Search {
    forks: Vec<Fork>,
    started: u64,
    tally: Tally,
    error: Option<SearchError>,
}

/// Runs every branch of the scenario's own algorithm or program, as [`explore`] does.
pub fn explore_scenario(
    scenario: &Scenario,
    most_branches: u64,
    progress: impl Fn(Coverage) + Sync,
) -> Result<Findings, SearchError> {
    let Some(invocation) = scenario.invocation().map_err(RunError::from)? else {
        return explore(scenario, &scenario.algorithm, most_branches, progress);
    };
    capacity::check_open_files(scenario)?;
    let histories = Histories::default();
    let run = |branch: &mut Branch| {
        let program = Program::new(&invocation, scenario.timeout).checked_against(&histories);
        let report = simulate(scenario, &program, branch, &mut ())?;
        program.await_exits(|_, _| ());
        match histories.contradiction() {
            Some(line) => Err(SearchError::Nondeterministic(line)),
            None => Ok(report),
        }
    };
    // The first branch is run twice, in case it is the only one.
    run(&mut Branch { choices: Vec::new(), made: 0, probability: 1.0 })?;
    search(scenario, run, most_branches, progress)
}

/// Runs every branch, on all cores. Past `most_branches` it fails, and says what it covered.
pub fn explore(
    scenario: &Scenario,
    algorithm: &(impl Algorithm + Sync),
    most_branches: u64,
    progress: impl Fn(Coverage) + Sync,
) -> Result<Findings, SearchError> {
    search(
        scenario,
        |branch| Ok(simulate(scenario, algorithm, branch, &mut ())?),
        most_branches,
        progress,
    )
}

fn search(
    scenario: &Scenario,
    run: impl Fn(&mut Branch) -> Result<Report, SearchError> + Sync,
    most_branches: u64,
    progress: impl Fn(Coverage) + Sync,
) -> Result<Findings, SearchError> {
    let search = Search { forks: Vec::new(), started: 0, tally: Tally::new(scenario), error: None };
    let (search, changed) = (Mutex::new(search), Condvar::new());
    cores::on_each(|| {
        while let Some(choices) = next_branch(&search, &changed, most_branches) {
            let untried = choices.len();
            let mut branch = Branch { choices, made: 0, probability: 1.0 };
            let report = run(&mut branch);

            let mut search = lock(&search);
            match report {
                Ok(report) => search.tally.add(report, branch.probability, &branch.choices),
                Err(error) => search.error = Some(error),
            }
            if untried < branch.choices.len() {
                search.forks.push(Fork { choices: branch.choices, untried });
            }
            progress(search.tally.coverage());
            changed.notify_all();
        }
    })?;

    let Search { forks, tally, error, .. } =
        search.into_inner().unwrap_or_else(PoisonError::into_inner);
    error.map_or(Ok(()), Err)?;
    let Coverage { branches, probability } = tally.coverage();
    let findings = tally.findings();
    if !forks.is_empty() {
        Err(SearchError::Partial { branches, probability, failure: findings.failure })
    } else if (probability - 1.0).abs() > SUM_TOLERANCE {
        Err(RunError::System(format!(
            "the probabilities of the {branches} branches sum to {probability}, not 1"
        ))
        .into())
    } else {
        Ok(findings)
    }
}

/// The choices that lead off the latest fork. Waits while a running branch may still leave one.
fn next_branch(search: &Mutex<Search>, changed: &Condvar, most_branches: u64) -> Option<Vec<bool>> {
    let idle = |search: &mut Search| {
        search.forks.is_empty()
            && search.error.is_none()
            && search.started > search.tally.coverage().branches
    };
    let mut search = changed.wait_while(lock(search), idle).unwrap_or_else(PoisonError::into_inner);
    if search.error.is_some() || search.started >= most_branches {
        return None;
    }
    let mut choices = Vec::new();
    if search.started > 0 {
        let fork = search.forks.last_mut()?;
        let last = fork.choices.pop()?;
        choices = [&fork.choices[..], &[!last]].concat();
        search.forks.pop_if(|fork| fork.choices.len() == fork.untried);
    }
    search.started += 1;
    Some(choices)
}

fn lock(search: &Mutex<Search>) -> MutexGuard<'_, Search> {
    search.lock().unwrap_or_else(PoisonError::into_inner)
}
