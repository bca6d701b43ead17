//! Repeats a scenario over seeds and a grid of values, in this process and on every core.
//!
//! This crate may use the core crates, `qle-local` and `qle-program`.

mod axis;
mod fingerprint;
mod freshness;
mod interval;
mod measures;
mod ordered;
mod plot;
mod portable;
mod reads;
mod record;
mod row;
mod sampling;
mod store;
mod table;
mod totals;
pub mod workers;

use std::collections::HashSet;
use std::path::PathBuf;

use qle_report::idle;
use qle_scenario::input::excerpt;
use qle_scenario::{InputError, RunError, Settings};
use qle_simulator::verify::{self, Coverage, Failure, Limits, SearchError};

pub use self::plot::plot;
pub use self::portable::Portable;
pub use self::row::{Row, Search, check_plot_key};
pub use self::sampling::Sampling;
pub use self::store::Store;
pub use self::table::csv;

const MAX_CELLS: usize = 10_000;

/// One combination of the varied values.
#[derive(Clone)]
pub struct Cell {
    values: Vec<(String, String)>,
    settings: Settings,
    /// Notes on how the cell's network was read.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Builds and checks a cell for every combination of the lists `KEY=V1,V2,…`. The last key changes
/// fastest.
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
            cell.values.push((key.clone(), value.into()));
            cell.settings.set(&key, value).map(|()| cell)
        };
        cells = pairs.map(extend).collect::<Result<_, _>>()?;
    }
    for cell in &mut cells {
        let scenario = cell.settings.resolve()?;
        fingerprint::commands(&scenario)?;
        cell.warnings.extend(scenario.warnings());
        cell.notes = scenario.topology.notes().into();
    }
    Ok(cells)
}

/// Refuses rows that differ only in their first seed, if they would share some of their `runs` seeds.
pub fn check_seeds(cells: &[Cell], runs: u64) -> Result<(), InputError> {
    let Some(first) = cells.first() else { return Ok(()) };
    let Some(axis) = first.values.iter().position(|(key, _)| key == "seed") else { return Ok(()) };
    let is_alike = |cell: &&Cell| {
        (0..first.values.len()).all(|at| at == axis || cell.values[at] == first.values[at])
    };
    let mut seeds = Vec::from_iter(cells.iter().filter(is_alike).map(|cell| cell.settings.seed()));
    seeds.sort_unstable();
    // Seeds wrap around after the largest.
    let pairs = seeds.iter().zip(seeds.iter().cycle().skip(1)).filter(|_| seeds.len() > 1);
    let closest = pairs.map(|(one, next)| (next.wrapping_sub(*one), one, next)).min();
    let Some((gap, one, next)) = closest.filter(|(gap, ..)| *gap < runs) else { return Ok(()) };
    let spaced = (0..seeds.len().min(4) as u64)
        .map(|row| seeds[0].wrapping_add(row.wrapping_mul(runs)).to_string());
    Err(InputError::new(format!(
        "the rows from seed {one} and seed {next} share {} of their {runs} seeds\n  \
         each row counts upwards from its seed, so these rows would not be independent",
        runs - gap
    ))
    .advise(format!(
        "seeds at least {runs} apart, as in --vary seed={}",
        Vec::from_iter(spaced).join(",")
    )))
}

impl Cell {
    /// The files that the cell's runs read.
    pub fn input_files(&self) -> impl Iterator<Item = PathBuf> {
        self.settings.input_files()
    }

    /// Returns the name of the folder that keeps the cell's runs.
    pub fn fingerprint(&self) -> Result<String, InputError> {
        fingerprint::of(&self.settings)
    }

    /// Returns the cell's scenario in a form that needs no file of this machine.
    pub fn portable(&self) -> Result<Portable, InputError> {
        Portable::new(&self.settings)
    }

    /// Refuses a cell whose [`portable`](Self::portable) form would not be valid for all of its
    /// seeds.
    pub fn check_portable(&self) -> Result<(), InputError> {
        let text = |seed| self.with_seed(seed)?.to_yaml_without(&["seed"]);
        if self.settings.network_seed().is_some() && text(0)? != text(1)? {
            let cause = "a random network with places cannot be sent to other processes";
            return Err(
                InputError::new(cause).advise("link_km=KM in place of places, or no executor")
            );
        }
        Ok(())
    }

    /// Refuses a cell that [`search`](Self::search) cannot handle.
    pub fn check_search(&self) -> Result<(), InputError> {
        verify::scenario(&self.settings).map(drop)
    }

    /// Follows every branch, as [`verify::explore`] does.
    pub fn search(
        &self,
        limits: Limits,
        should_continue: impl FnMut(Coverage) -> bool,
    ) -> Result<Row, SearchError> {
        let scenario = verify::scenario(&self.settings).map_err(RunError::from)?;
        let limits = Limits { keeps_costs: true, ..limits };
        let findings = qle_local::explore_scenario(&scenario, limits, should_continue)?;
        if let Some(failure @ Failure { bug: Some(bug), .. }) = &findings.failure {
            let replay = failure.command(&self.settings);
            return Err(RunError::Bug(format!("{}\n  replay: {replay}", explain_bug(bug))).into());
        }
        Ok(Row::exact(self.values.clone(), findings, &self.settings))
    }

    fn with_seed(&self, seed: u64) -> Result<Settings, InputError> {
        let mut settings = self.settings.clone();
        settings.set("seed", &seed.to_string()).map(|()| settings)
    }
}

/// Makes each run without a leader count as `no-leader`, if the same program has a leader in any
/// row.
pub fn demand_leaders(rows: &mut [Row]) {
    let program = |row: &Row| {
        let picks = |(key, _): &&(String, String)| key == "program" || key == "algorithm";
        Vec::from_iter(row.values.iter().filter(picks).cloned())
    };
    let elections: HashSet<_> =
        rows.iter().filter(|row| row.evidence.has_leader).map(program).collect();
    for row in rows.iter_mut().filter(|row| elections.contains(&program(row))) {
        if let Some(judgement) = row.evidence.as_election.take() {
            *row = std::mem::take(row).judged(judgement);
        }
    }
}

/// Refuses a fault that had no chance to act in any of the rows. `cell` is any cell of their grid.
pub fn check_chances(cell: &Cell, rows: &[Row]) -> Result<(), InputError> {
    let is_idle = |id| rows.iter().all(|row| row.evidence.without_chance.contains(&id));
    let faults = cell.settings.resolve()?.faults;
    faults
        .iter()
        .find(|fault| is_idle(fault.wire.id))
        .map_or(Ok(()), |fault| Err(idle::refusal(fault)))
}

fn explain_bug(bug: &str) -> String {
    format!(
        "{bug}\n  try: fixing the program; a protocol that fails on purpose calls party.abort(reason)"
    )
}

/// Returns the distinct items, in the order in which they first occur.
fn distinct(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}
