//! `qle sweep`

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use qle_simulator::sweep::{self, Cell, Row};
use qle_simulator::verify::Limits;
use qle_text::printable;
use tokio::sync::mpsc;

use crate::exit::{self, Exit, Failure};
use crate::findings_summary::{probability, range, scientific};
use crate::output_file::OutputFile;
use crate::process::block_on;
use crate::progress::Progress;
use crate::run_output::warn_of_unseeded;
use crate::scenario_args::{ScenarioArgs, remark_notes, remark_warnings};
use crate::search_args::SearchArgs;
use crate::signals::stop_signal;
use crate::{overwrites, summary};

#[derive(clap::Args)]
#[command(mut_arg("max_branches", |flag| flag.requires("exact")), mut_arg("max_faults", |flag| flag.requires("exact")))]
pub struct Args {
    /// How many seeds each row gets, from --seed upwards
    #[arg(long, value_name = "R", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    runs: u64,

    /// Fill each row from `qle verify`, and not from runs
    #[arg(long, conflicts_with = "runs")]
    exact: bool,

    #[command(flatten)]
    search: SearchArgs,

    /// A scenario's key, or a fault's such as drop.p or NAME.p, with its values. Several make a grid
    #[arg(long, value_name = "KEY=V1,V2,…")]
    vary: Vec<String>,

    /// Write the rows as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,

    /// Plot the success rate, or --plot-key, against the first varied key
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// What to plot: failure_rate, mean_emulated_s, mean_output.NAME, mean_fidelity.NAME, or any
    /// other mean of a row
    #[arg(long, value_name = "KEY", default_value = "success_rate", requires = "plot")]
    plot_key: String,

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

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let settings = args.scenario.settings()?;
    sweep::check_plot_key(&args.plot_key)?;
    let cells = sweep::grid(&settings, &args.vary)?;
    let limits = args.exact.then(|| args.search.limits());
    cells.iter().filter(|_| args.exact).try_for_each(Cell::check_search)?;
    let mut told = BTreeSet::new();
    remark_notes(cells.iter().flat_map(|cell| &cell.notes).filter(|&note| told.insert(note)));
    remark_warnings(
        cells.iter().flat_map(|cell| &cell.warnings).filter(|&warning| told.insert(warning)),
    );
    remark_warnings(&sweep::shared_seeds_warning(&cells, args.runs).filter(|_| !args.exact));
    let inputs = BTreeSet::from_iter(cells.iter().flat_map(Cell::input_files));
    overwrites::check(inputs, [("--csv", args.csv.as_deref()), ("--plot", args.plot.as_deref())])?;
    let csv = OutputFile::open_if_named(args.csv.as_ref())?;
    let plot = OutputFile::open_if_named(args.plot.as_ref())?;

    let mut rows = Vec::new();
    let ending = block_on(measure(cells, args.runs, limits, &mut rows))?;
    let ending = ending.and_then(|()| check_searches(&rows));
    warn_of_idle_faults(&rows);
    rows.iter().find_map(|row| row.unseeded.as_deref()).into_iter().for_each(warn_of_unseeded);

    // Each is tried whatever becomes of the others: after SIGHUP the terminal is gone.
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
    } else if args.exact {
        exit::print(&exact_in_words(&rows))
    } else {
        exit::print(&in_words(&rows, settings.seed()))
    };
    csv.and(plot).and(ending).and(printed).map(|()| Exit::Success)
}

/// The rows that are finished stay in `rows`, however it ends. With `limits` they are searched.
async fn measure(
    cells: Vec<Cell>,
    runs: u64,
    limits: Option<Limits>,
    rows: &mut Vec<Row>,
) -> Result<(), Failure> {
    let (each, unit) = if limits.is_some() { (1, "rows") } else { (runs, "runs") };
    let template = format!("{{bar:30}} {{human_pos}} of {{human_len}} {unit}, {{eta}} left");
    let bar = Arc::new(Progress::new(cells.len() as u64 * each, &template));
    let (finished, mut measured) = mpsc::channel(1);
    let progress = Arc::clone(&bar);
    let work = move || {
        cells.iter().try_for_each(|cell| {
            let row = match limits {
                Some(limits) => cell.search(limits, |_| true).inspect(|_| progress.advance()),
                None => cell.measure(runs, || progress.advance()).map_err(Into::into),
            };
            finished.blocking_send(row).ok()
        })
    };
    let collect = async {
        std::thread::Builder::new().spawn(work).map_err(Failure::cannot_go_on)?;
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
    ending
}

/// A row whose search has stopped early still has its bounds, but is not what was asked for.
fn check_searches(rows: &[Row]) -> Result<(), Failure> {
    let stopped = |row: &Row| {
        let cause = row.search.as_ref()?.shortfall.as_ref()?;
        let values: Vec<_> =
            row.values.iter().map(|(key, value)| format!(" {key}={value}")).collect();
        Some(Failure::cannot_go_on(format!("the row{} has only bounds: {cause}", values.concat())))
    };
    rows.iter().find_map(stopped).map_or(Ok(()), Err)
}

fn exact_in_words(rows: &[Row]) -> String {
    let keys = rows.first().into_iter().flat_map(|row| &row.values).map(|(key, _)| key.as_str());
    let has_outputs = rows.iter().any(|row| !outputs(row).is_empty());
    let head =
        keys.chain(["success", "failure", "verdicts", if has_outputs { "outputs" } else { "" }]);
    let line = |row: &Row| {
        let verdicts = row.verdicts.iter().map(|(verdict, share)| {
            format!("{} {}", verdict.name(), probability(share.as_f64().unwrap_or(0.0)))
        });
        let failure = row.search.as_ref().map(|search| range(search.failure_bounds));
        let verdicts = verdicts.collect::<Vec<_>>().join(", ");
        let figures = [range(row.interval), failure.unwrap_or_default(), verdicts, outputs(row)];
        row.values.iter().map(|(_, value)| value.clone()).chain(figures).collect()
    };
    let lines: Vec<_> =
        [head.map(String::from).collect()].into_iter().chain(rows.iter().map(line)).collect();
    let replay = rows.iter().find_map(|row| row.replay.clone()).unwrap_or_default();
    format!("{}\n{}", summary::columns(&lines), summary::table(&[("a failure", replay)]))
}

fn outputs(row: &Row) -> String {
    let means = row.measures.iter().filter_map(|(key, mean)| {
        let kinds =
            [("mean_output", "mean"), ("mean_fidelity", "fidelity"), ("probe_rate", "rate of")];
        let (word, name) =
            kinds.iter().find_map(|(start, word)| Some((word, key.strip_prefix(start)?)))?;
        let name = printable(name).replacen('.', " ", 1);
        let interval =
            row.figure(key)?.1.map(|[low, high]| format!(" ({} to {})", brief(low), brief(high)));
        Some(format!("{word}{name} {}{}", brief(*mean), interval.unwrap_or_default()))
    });
    let shares = row
        .outputs
        .iter()
        .map(|share| format!("{} {}", share.exact_outputs, brief(share.probability)));
    means.chain(shares).take(summary::MOST_OUTPUTS).collect::<Vec<_>>().join(", ")
}

/// Four decimals, unless those would hide a small number or make up digits of a large one.
fn brief(number: f64) -> String {
    if number == 0.0 || (1e-4..1e8).contains(&number.abs()) {
        format!("{number:.4}")
    } else {
        scientific(number)
    }
}

fn warn_of_idle_faults(rows: &[Row]) {
    let mut strikes = BTreeMap::<&str, u64>::new();
    for (kind, count) in rows.iter().flat_map(|row| &row.faults) {
        *strikes.entry(kind).or_default() += count;
    }
    for (kind, _) in strikes.into_iter().filter(|(_, count)| *count == 0) {
        exit::remark(&format!("warning: the fault {kind} never fired"));
    }
}

fn in_words(rows: &[Row], seed: u64) -> String {
    let keys = rows.first().into_iter().flat_map(|row| &row.values).map(|(key, _)| key.as_str());
    let head = keys.chain([
        "runs",
        "success",
        "95% interval",
        "rounds",
        "qubits",
        "time",
        "failing seed",
        "verdicts",
    ]);
    let line = |row: &Row| {
        let mean = |key| row.figure(key).map_or(0.0, |figure| figure.0);
        let verdicts: Vec<_> = row
            .verdicts
            .iter()
            .map(|(verdict, count)| format!("{} {count}", verdict.name()))
            .collect();
        row.values
            .iter()
            .map(|(_, value)| value.clone())
            .chain([
                row.runs.to_string(),
                format!("{:.4}", row.success_rate),
                format!("{:.4} to {:.4}", row.interval[0], row.interval[1]),
                format!("{:.1}", mean("mean_rounds")),
                format!("{:.1}", mean("mean_qubits_sent")),
                summary::seconds(mean("mean_emulated_s")),
                row.failing_seed.map_or("none".into(), |seed| seed.to_string()),
                verdicts.join(", "),
                outputs(row),
            ])
            .collect()
    };
    let head =
        head.chain([if rows.iter().all(|row| outputs(row).is_empty()) { "" } else { "outputs" }]);
    let lines: Vec<_> =
        [head.map(String::from).collect()].into_iter().chain(rows.iter().map(line)).collect();
    let replay = rows.iter().find_map(|row| row.replay.clone()).unwrap_or_default();
    format!(
        "{}\n{}",
        summary::columns(&lines),
        summary::table(&[("first seed", seed.to_string()), ("a failure", replay)])
    )
}
