//! Repeats a scenario over seeds and a grid of values, in this process and on every core.

mod axis;
mod interval;
mod measures;
mod plot;
mod row;
mod table;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use qle_report::Report;
use qle_scenario::input::excerpt;
use qle_scenario::{InputError, RunError, Settings};

pub use self::plot::plot;
use self::row::Totals;
pub use self::row::{Row, Search, check_plot_key};
pub use self::table::csv;
use crate::verify::{self, Coverage, Limits, SearchError};
use crate::{cores, run_in_process};

const MAX_CELLS: usize = 10_000;

/// One combination of the varied values.
#[derive(Clone)]
pub struct Cell {
    values: Vec<(String, String)>,
    settings: Settings,
    /// How its network was read.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Every combination of the lists `KEY=V1,V2,…`, each checked. The last key changes fastest.
pub fn grid(settings: &Settings, lists: &[String]) -> Result<Vec<Cell>, InputError> {
    let mut cells = vec![Cell {
        values: Vec::new(),
        settings: settings.clone(),
        notes: Vec::new(),
        warnings: Vec::new(),
    }];
    for list in lists {
        let refuse = |cause: &str| {
            InputError::new(format!("--vary {} {cause}", excerpt(list)))
                .advise("KEY=V1,V2,…, such as drop.p=0,0.1, once for each key")
        };
        let (key, values) = list.split_once('=').ok_or_else(|| refuse("has no `=`"))?;
        let key = key.trim().to_ascii_lowercase().replace('_', "-");
        // Values that have commas of their own, as inputs do, are separated by semicolons.
        let values: Vec<_> = values
            .split(if values.contains(';') { ';' } else { ',' })
            .map(str::trim)
            .filter(|value| !value.is_empty())
            .collect();
        if values.is_empty() {
            return Err(refuse("has no values"));
        } else if cells[0].values.iter().any(|(earlier, _)| *earlier == key) {
            return Err(refuse("repeats a key"));
        } else if cells.len() * values.len() > MAX_CELLS {
            return Err(refuse("makes more than 10,000 rows"));
        }
        let pairs =
            cells.iter().flat_map(|cell| values.iter().map(move |&value| (cell.clone(), value)));
        let extend = |(mut cell, value): (Cell, &str)| {
            cell.warnings.extend(cell.settings.overwrite_warning(&key));
            cell.values.push((key.clone(), value.into()));
            cell.settings.set(&key, value).map(|()| cell)
        };
        cells = pairs.map(extend).collect::<Result<_, _>>()?;
    }
    for cell in &mut cells {
        let scenario = cell.settings.resolve()?;
        scenario.invocation()?;
        scenario.check_invocation()?;
        cell.warnings.extend(scenario.warnings());
        cell.notes = scenario.topology.notes().into();
    }
    Ok(cells)
}

/// A warning, if rows that start at different seeds would share some of their `runs` seeds.
pub fn shared_seeds_warning(cells: &[Cell], runs: u64) -> Option<String> {
    let mut firsts: Vec<_> = cells.iter().map(|cell| cell.settings.seed()).collect();
    firsts.sort_unstable();
    firsts.dedup();
    // Seeds wrap around after the largest.
    let pairs = firsts.iter().zip(firsts.iter().cycle().skip(1)).filter(|(one, next)| one != next);
    let (gap, one, next) = pairs.map(|(one, next)| (next.wrapping_sub(*one), one, next)).min()?;
    (gap < runs).then(|| {
        format!(
            "the rows from seed {one} and seed {next} share {} of their {runs} seeds, so they are not \
             independent: each row counts upwards from its seed; try seeds at least {runs} apart",
            runs - gap
        )
    })
}

impl Cell {
    /// The files that its runs read.
    pub fn input_files(&self) -> impl Iterator<Item = PathBuf> {
        self.settings.input_files()
    }

    /// Runs `runs` seeds, from the scenario's own upwards. `progress` hears of each.
    pub fn measure(&self, runs: u64, progress: impl Fn() + Sync) -> Result<Row, RunError> {
        let (next, totals) = (AtomicU64::new(0), Mutex::new(Ok(Totals::default())));
        cores::on_each(|| {
            while let run = next.fetch_add(1, Ordering::Relaxed)
                && run < runs
            {
                let report = self.run(self.settings.seed().wrapping_add(run));
                let mut totals = totals.lock().unwrap_or_else(PoisonError::into_inner);
                match (&mut *totals, report) {
                    (Ok(totals), Ok(report)) => totals.add(&report),
                    (Ok(_), Err(error)) => *totals = Err(error),
                    (Err(_), _) => break,
                }
                progress();
            }
        })?;
        let mut row = totals
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)?
            .into_row(self.values.clone());
        if let Some(seed) = row.failing_seed {
            row.replay = Some(self.with_seed(seed)?.command());
        }
        Ok(row)
    }

    /// Refuses a cell that [`search`](Self::search) cannot fill.
    pub fn check_search(&self) -> Result<(), InputError> {
        verify::scenario(&self.settings).map(drop)
    }

    /// Follows every branch, as [`verify::explore`] does.
    pub fn search(
        &self,
        limits: Limits,
        goes_on: impl FnMut(Coverage) -> bool,
    ) -> Result<Row, SearchError> {
        let scenario = verify::scenario(&self.settings).map_err(RunError::from)?;
        let findings = verify::explore_scenario(&scenario, limits, goes_on)?;
        let replay = findings.failure.as_ref().map(|failure| failure.command(&self.settings));
        Ok(Row { replay, ..Row::exact(self.values.clone(), findings) })
    }

    fn with_seed(&self, seed: u64) -> Result<Settings, InputError> {
        let mut settings = self.settings.clone();
        settings.set("seed", &seed.to_string()).map(|()| settings)
    }

    fn run(&self, seed: u64) -> Result<Report, RunError> {
        run_in_process(&self.with_seed(seed)?.resolve()?, &mut ())
    }
}

/// In the order in which they first occur.
fn distinct(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}
