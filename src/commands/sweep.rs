//! `qle sweep`

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::Duration;

use qle_scenario::{InputError, RunError, Settings};
use qle_simulator::verify::{Limits, SearchError};
use qle_sweep::workers::{self, Workers};
use qle_sweep::{self as sweep, Cell, Portable, Row, Sampling, Store};
use qle_text::Invocation;
use tokio::sync::mpsc;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;
use crate::process::block_on;
use crate::progress::Progress;
use crate::run_output::warn_of_unseeded;
use crate::scenario_args::{ScenarioArgs, remark_notes, remark_warnings};
use crate::search_args::SearchArgs;
use crate::shard::Shard;
use crate::signals::stop_signal;
use crate::sweep_summary::{exact_in_words, in_words};

/// How long an interrupted sweep waits for the runs under way, so that they are saved too.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(mut_arg("max_branches", |flag| flag.requires("exact")), mut_arg("max_faults", |flag| flag.requires("exact")))]
pub struct Args {
    /// Runs for each row
    ///
    /// Their seeds count from --seed upwards.
    #[arg(long, value_name = "R", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    runs: u64,

    /// Compute each row exactly, as `qle verify` does
    #[arg(long, conflicts_with = "runs")]
    exact: bool,

    #[command(flatten)]
    search: SearchArgs,

    /// Make a row for each value of a key
    ///
    /// The key is a scenario's, such as algorithm, or a fault's, such as drop.p or NAME.p. Several
    /// of these flags make a grid.
    #[arg(long, value_name = "KEY=V1,V2,…")]
    vary: Vec<String>,

    /// Keep finished runs in this folder, and compute only those that it lacks
    #[arg(long, value_name = "DIR", conflicts_with = "exact")]
    results: Option<PathBuf>,

    /// Compute only share I of N, counting from 0, into --results. It needs --seed
    #[arg(long, value_name = "I/N", requires = "results", value_parser = Shard::parse)]
    shard: Option<Shard>,

    /// How many runs to compute at once [default: one for each core]
    #[arg(long, value_name = "N", conflicts_with = "exact", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,

    /// For the Python package: print each row's scenario and missing runs, and compute nothing
    #[arg(long, hide = true, requires = "results")]
    plan: bool,

    /// For the Python package: keep the runs under the fingerprint that a plan has given
    #[arg(long, hide = true, requires = "shard", conflicts_with = "vary")]
    fingerprint: Option<String>,

    /// For the Python package: the name that all processes of this sweep give their blocks
    #[arg(long, hide = true, requires = "results", value_parser = batch_name)]
    batch: Option<String>,

    /// For the Python package: the command that runs this one with Python functions in its process
    #[arg(long, hide = true, conflicts_with = "exact", value_parser = Invocation::parse)]
    worker: Option<Invocation>,

    /// Compute the runs that standard input orders, as a worker of the same sweep
    #[arg(long, hide = true)]
    pub serve: bool,

    /// Write the rows as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,

    /// Plot the success rate
    ///
    /// The x axis is the first varied key. --plot-key picks another figure for the y axis.
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// What to plot: failure_rate, mean_emulated_s, mean_output.NAME, mean_fidelity.NAME, or any
    /// other mean of a row
    #[arg(long, value_name = "KEY", default_value = "success_rate", requires = "plot")]
    plot_key: String,

    #[command(flatten)]
    overwrites: Overwrites,

    /// Print the rows as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

/// What `--json` prints.
#[derive(serde::Serialize)]
struct Sweep<'a> {
    format: u32,
    seed: u64,
    complete: bool,
    rows: &'a [Row],
}

/// What `--plan` prints of one row.
#[derive(serde::Serialize)]
struct PlannedRow {
    fingerprint: String,
    #[serde(flatten)]
    row: Portable,
    /// The first seed and the length of each segment of runs that is not stored.
    missing: Vec<(u64, u64)>,
}

/// How the rows are filled.
struct Work {
    /// The cells, each with its fingerprint if there is a store.
    cells: Vec<(Cell, String)>,
    runs: u64,
    shard: Shard,
    threads: Option<usize>,
    store: Option<Store>,
    workers: Option<Workers>,
    /// The limits of a search. If they are set, each row is filled by a search and not by runs.
    limits: Option<Limits>,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let mut settings = args.scenario.settings()?;
    if args.serve {
        let served = workers::serve(&sweep::grid(&settings, &args.vary)?);
        return served.map(|()| Exit::Success).map_err(Failure::cannot_continue);
    }
    sweep::check_plot_key(&args.plot_key)?;
    let store = open_store(args, &mut settings)?;
    let cells = sweep::grid(&settings, &args.vary)?;
    if !args.exact {
        sweep::check_seeds(&cells, args.runs)?;
    }
    cells.iter().filter(|_| args.exact).try_for_each(Cell::check_search)?;
    let inputs = BTreeSet::from_iter(cells.iter().flat_map(Cell::input_files));
    let outputs =
        [(OutputKind::Table, args.csv.as_deref()), (OutputKind::Plot, args.plot.as_deref())];
    args.overwrites.check(inputs, outputs)?;
    if let Some(store) = store.as_ref().filter(|_| args.plan) {
        return print_plan(&cells, args.runs, store);
    }
    let mut printed = BTreeSet::new();
    remark_notes(cells.iter().flat_map(|cell| &cell.notes).filter(|&note| printed.insert(note)));
    remark_warnings(
        cells.iter().flat_map(|cell| &cell.warnings).filter(|&warning| printed.insert(warning)),
    );
    let with_fingerprint = |cell: Cell| -> Result<_, InputError> {
        let fingerprint = match (&args.fingerprint, &store) {
            (Some(given), _) => given.clone(),
            (None, Some(_)) => cell.fingerprint()?,
            (None, None) => String::new(),
        };
        Ok((cell, fingerprint))
    };
    let first_cell = cells.first().cloned();
    let work = Work {
        cells: cells.into_iter().map(with_fingerprint).collect::<Result<_, _>>()?,
        runs: args.runs,
        shard: args.shard.unwrap_or(Shard::WHOLE),
        threads: args.threads.map(usize::from),
        store,
        workers: args.worker.clone().and_then(workers_of),
        limits: args.exact.then(|| args.search.limits()),
    };
    if args.shard.is_some() {
        return compute_shard(args, work, settings.seed());
    }
    let csv = OutputFile::open_if_named(args.csv.as_ref())?;
    let plot = OutputFile::open_if_named(args.plot.as_ref())?;

    let mut rows = Vec::new();
    let ending = block_on(measure(work, &mut rows))?;
    sweep::demand_leaders(&mut rows);
    if let (Ok(()), Some(cell)) = (&ending, &first_cell) {
        sweep::check_chances(cell, &rows)?;
        warn_of_idle_faults(&rows);
    }
    let ending = ending.and_then(|()| check_searches(&rows));
    rows.iter().find_map(|row| row.unseeded.as_deref()).into_iter().for_each(warn_of_unseeded);

    // Try each output even if another fails. After SIGHUP, for example, the terminal is gone.
    let [csv, plot] = [csv, plot].map(|file| file.filter(|_| !rows.is_empty()));
    let csv = csv.map_or(Ok(()), |file| file.write(sweep::csv(&rows)));
    let plot = plot.map_or(Ok(()), |file| file.write(sweep::plot(&rows, &args.plot_key)));
    let printed = if args.json {
        exit::print_json(&Sweep {
            format: 1,
            seed: settings.seed(),
            complete: ending.is_ok(),
            rows: &rows,
        })
    } else if rows.is_empty() {
        Ok(())
    } else if args.exact {
        exit::print(&exact_in_words(&rows))
    } else {
        exit::print(&in_words(&rows, settings.seed()))
    };
    csv.and(plot).and(ending).and(printed).map(|()| Exit::Success)
}

/// Returns workers that `command` starts with this process's own flags, unless a flag is no text.
fn workers_of(mut command: Invocation) -> Option<Workers> {
    command.words.extend(["sweep", "--serve"].map(String::from));
    for word in std::env::args_os().skip(2) {
        command.words.push(word.into_string().ok()?);
    }
    Some(Workers::new(command, exit::remark))
}

fn batch_name(text: &str) -> Result<String, &'static str> {
    let is_plain =
        (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_plain.then(|| text.into()).ok_or("it must be up to 64 letters and digits")
}

/// Opens the folder of `--results`, and takes its seed unless one is given.
fn open_store(args: &Args, settings: &mut Settings) -> Result<Option<Store>, RunError> {
    let Some(folder) = &args.results else { return Ok(None) };
    if args.shard.is_some() && settings.seed_is_drawn() {
        let error =
            InputError::new("--shard needs --seed, so that all shards compute the same sweep");
        return Err(error.advise("--seed 1").into());
    }
    let store = Store::open(folder, args.batch.as_deref(), exit::remark)?;
    if settings.seed_is_drawn() {
        settings.set("seed", &store.seed(settings.seed())?.to_string())?;
    }
    Ok(Some(store))
}

fn print_plan(cells: &[Cell], runs: u64, store: &Store) -> Result<Exit, Failure> {
    let plan = |cell: &Cell| -> Result<_, RunError> {
        cell.check_portable()?;
        let (fingerprint, row) = (cell.fingerprint()?, cell.portable()?);
        Ok(PlannedRow { missing: cell.missing(runs, store, &fingerprint)?, fingerprint, row })
    };
    exit::print_json(&cells.iter().map(plan).collect::<Result<Vec<_>, _>>()?)
        .map(|()| Exit::Success)
}

/// Computes and saves one shard. A shard has only a part of each row, so it prints no row, and
/// writes no table or plot.
fn compute_shard(args: &Args, work: Work, seed: u64) -> Result<Exit, Failure> {
    let (Shard { index, count }, runs) = (work.shard, work.size());
    block_on(measure(work, &mut Vec::new()))??;
    if args.json {
        exit::print_json(&Sweep { format: 1, seed, complete: false, rows: &[] })?;
    } else {
        exit::print(&format!(
            "shard {index}/{count} is saved, with {runs} runs. Without --shard, the same command prints the result."
        ))?;
    }
    Ok(Exit::Success)
}

impl Work {
    /// The number of runs to compute, or the number of rows if the rows are searched.
    fn size(&self) -> u64 {
        let runs =
            |row| if self.limits.is_some() { 0..1 } else { self.shard.runs_of_row(row, self.runs) };
        (0..self.cells.len()).map(runs).map(|runs| runs.end - runs.start).sum()
    }

    fn fill(&self, row: usize, progress: &Progress, stop: &AtomicBool) -> Result<Row, SearchError> {
        let (cell, fingerprint) = &self.cells[row];
        if let Some(limits) = self.limits {
            return cell
                .search(limits, |_| !stop.load(Ordering::Relaxed))
                .inspect(|_| progress.advance());
        }
        let store = self.store.as_ref().map(|store| (store, fingerprint.as_str()));
        let workers = self.workers.as_ref().map(|workers| (workers, row));
        let (first, show) = (Once::new(), progress.messenger());
        let on_failure = |seed| first.call_once(|| show(format!("; seed {seed} has failed")));
        show(String::new());
        let sampling = Sampling {
            threads: self.threads,
            store,
            stop: Some(stop),
            workers,
            on_failure: Some(&on_failure),
        };
        Ok(cell.measure_part(self.shard.runs_of_row(row, self.runs), sampling, || {
            progress.advance()
        })?)
    }
}

/// Fills the rows, with a progress bar. Finished rows stay in `rows` even after an error or an
/// interrupt.
async fn measure(work: Work, rows: &mut Vec<Row>) -> Result<(), Failure> {
    let unit = if work.limits.is_some() { "rows" } else { "runs" };
    let template = format!("{{bar:30}} {{human_pos}} of {{human_len}} {unit}, {{eta}} left{{msg}}");
    let bar = Arc::new(Progress::new(work.size(), &template));
    let (finished, mut measured) = mpsc::channel(1);
    let progress = Arc::clone(&bar);
    let stop = Arc::new(AtomicBool::new(false));
    let is_stopped = Arc::clone(&stop);
    let work = move || {
        for row in 0..work.cells.len() {
            let row = work.fill(row, &progress, &is_stopped);
            let is_last = row.is_err() || is_stopped.load(Ordering::Relaxed);
            if finished.blocking_send(row).is_err() || is_last {
                break;
            }
        }
    };
    let collect = async {
        std::thread::Builder::new().spawn(work).map_err(Failure::cannot_continue)?;
        while let Some(row) = measured.recv().await {
            rows.push(row?);
            tracing::info!(rows = rows.len(), "a row is finished");
        }
        Ok(())
    };
    let ending = tokio::select! {
        biased;
        () = stop_signal() => Err(Failure::interrupted()),
        ending = collect => ending,
    };
    bar.clear();
    stop.store(true, Ordering::Relaxed);
    let _ = tokio::time::timeout(STOP_TIMEOUT, measured.recv()).await;
    ending
}

/// Fails if a row's search has stopped early. Such a row still has bounds, but the user asked for
/// exact figures.
fn check_searches(rows: &[Row]) -> Result<(), Failure> {
    let stopped = |row: &Row| {
        let cause = row.search.as_ref()?.shortfall.as_ref()?;
        let values: Vec<_> =
            row.values.iter().map(|(key, value)| format!(" {key}={value}")).collect();
        Some(Failure::cannot_continue(format!(
            "the row{} has only bounds: {cause}",
            values.concat()
        )))
    };
    rows.iter().find_map(stopped).map_or(Ok(()), Err)
}

fn warn_of_idle_faults(rows: &[Row]) {
    let mut counts = BTreeMap::<&str, u64>::new();
    for (kind, count) in rows.iter().flat_map(|row| &row.faults) {
        *counts.entry(kind).or_default() += count;
    }
    for (kind, _) in counts.into_iter().filter(|(_, count)| *count == 0) {
        exit::remark(&format!("warning: the fault {kind} never fired"));
    }
}
