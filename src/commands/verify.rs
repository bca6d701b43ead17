//! `qle verify`

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::HumanCount;
use qle_scenario::{Scenario, Settings};
use qle_simulator::verify::{self, Coverage, Findings, Limit, Limits};
use tokio::sync::oneshot;

use crate::exit::{self, Exit, Failure};
use crate::findings_summary::{Verified, as_table, in_words};
use crate::process::block_on;
use crate::progress::Progress;
use crate::scenario_args::ScenarioArgs;
use crate::search_args::SearchArgs;
use crate::signals::stop_signal;
use crate::summary;

const PROMPT_STOP: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Args {
    /// Verify every connected graph of 2 to N parties
    ///
    /// With --directed, it verifies every strongly connected digraph.
    #[arg(long, value_name = "N", conflicts_with = "topology")]
    all_graphs: Option<String>,

    #[command(flatten)]
    search: SearchArgs,

    /// Print the findings as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

/// What `--all-graphs --json` prints.
#[derive(serde::Serialize)]
struct AllGraphs<'a> {
    format: u32,
    exact: Option<bool>,
    branches: u64,
    branches_capped: bool,
    states: u64,
    complete: bool,
    counterexample: Option<String>,
    rows: &'a [Verified],
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    if args.all_graphs.is_some() {
        args.scenario.refuse_shape("--all-graphs")?;
    }
    let rows = match &args.all_graphs {
        Some(max) => verify_all(&args.scenario.settings()?, max, args)?,
        None => verify_one(args)?,
    };
    conclude(&rows)
}

fn verify_one(args: &Args) -> Result<Vec<Verified>, Failure> {
    let (settings, scenario) = args.scenario.resolve()?;
    verify::check(&settings, &scenario)?;
    let rows = search_all(vec![(scenario.clone(), settings)], args.search.limits())?;
    for verified in &rows {
        if args.json {
            exit::print_json(verified)
        } else {
            exit::print(&in_words(&scenario, verified))
        }?;
    }
    Ok(rows)
}

fn verify_all(settings: &Settings, max: &str, args: &Args) -> Result<Vec<Verified>, Failure> {
    // Every network is checked before any is searched.
    let mut cases = Vec::new();
    for network in verify::all_graphs(max, settings.directed())? {
        let mut settings = settings.clone();
        settings.set("topology", &network)?;
        cases.push((verify::scenario(&settings)?, settings));
    }
    let rows = search_all(cases, args.search.limits())?;
    let counterexample = rows.iter().find_map(|row| row.counterexample.clone());
    if args.json {
        let all = || rows.iter().map(|row| &row.findings);
        let branches = all().map(|row| row.branches).try_fold(0, u64::checked_add);
        exit::print_json(&AllGraphs {
            format: 1,
            exact: match all().any(|row| row.exact_or_unchecked == Some(false)) {
                true => Some(false),
                false => all().all(|row| row.exact).then_some(true),
            },
            branches: branches.unwrap_or(u64::MAX),
            branches_capped: branches.is_none() || all().any(|row| row.branches_capped),
            states: all().map(|row| row.states).fold(0, u64::saturating_add),
            complete: all().all(|row| row.complete),
            counterexample,
            rows: &rows,
        })?;
    } else {
        let replay = summary::table(&[("replay", counterexample.unwrap_or_default())]);
        exit::print(&(as_table(&rows) + &replay))?;
    }
    Ok(rows)
}

fn conclude(rows: &[Verified]) -> Result<Exit, Failure> {
    let failing = rows.iter().find_map(|row| row.counterexample.as_ref());
    for Verified { topology, findings, .. } in rows {
        match findings.shortfall() {
            Some(_) if findings.limit == Some(Limit::Interrupt) => {
                return Err(Failure::interrupted());
            }
            Some(cause) => return Err(Failure::cannot_continue(format!("{topology}: {cause}"))),
            None => {}
        }
    }
    if failing.is_some() {
        Ok(Exit::BadVerdict)
    } else if rows.iter().all(|row| row.findings.complete) {
        Ok(Exit::Success)
    } else {
        Err(Failure::cannot_continue(
            "no branch within --max-faults fails, which proves nothing of the others\n  try: a higher --max-faults, or none",
        ))
    }
}

/// Searches the cases in order, and ends after the first search that stops early. Ctrl-C stops the
/// current search. A second Ctrl-C returns without waiting for the search to stop.
fn search_all(cases: Vec<(Scenario, Settings)>, limits: Limits) -> Result<Vec<Verified>, Failure> {
    let interrupted = Arc::new(AtomicBool::new(false));
    let (flag, (finished, mut result)) = (Arc::clone(&interrupted), oneshot::channel());
    let work = move || {
        let mut all = Vec::new();
        for (scenario, _) in &cases {
            let findings = search(scenario, limits, &flag)?;
            let has_stopped = findings.shortfall().is_some();
            all.push(findings);
            if has_stopped {
                break;
            }
        }
        if let Some((scenario, _)) = cases.first() {
            verify::judge_together(scenario, &mut Vec::from_iter(&mut all))?;
        }
        let row = |((scenario, settings), findings): (&(Scenario, Settings), Findings)| Verified {
            topology: scenario.name.clone(),
            counterexample: findings.failure.as_ref().map(|failure| failure.command(settings)),
            seed: settings.network_seed(),
            findings,
        };
        Ok(cases.iter().zip(all).map(row).collect())
    };
    let start = async {
        let thread = std::thread::Builder::new().spawn(move || finished.send(work()).is_ok());
        thread.map_err(Failure::cannot_continue)?;
        std::future::pending().await
    };
    let signals = async {
        stop_signal().await;
        interrupted.store(true, Ordering::Relaxed);
        // Some senders, such as `timeout`, signal twice at once.
        tokio::time::sleep(PROMPT_STOP).await;
        exit::remark("waiting for the step under way; Ctrl-C again ends without a report");
        stop_signal().await;
    };
    block_on(async {
        tokio::select! {
            biased;
            () = signals => Err(Failure::interrupted()),
            unstarted = start => unstarted,
            rows = &mut result => rows.map_err(|_| Failure::cannot_continue("the search has died"))?,
        }
    })?
}

fn search(
    scenario: &Scenario,
    limits: Limits,
    interrupted: &AtomicBool,
) -> Result<Findings, Failure> {
    const STEPS: u64 = 1000;
    let bar =
        Progress::new(STEPS, "{bar:30} {percent}% of the probability, {msg} states, {elapsed}");
    // Show every state for a program, whose states come slowly. Most other searches are too fast
    // for that.
    let (mut shown, every) = (0, if scenario.program.is_some() { 1 } else { 256 });
    let should_continue = |Coverage { states, probability }| {
        if states >= shown + every {
            shown = states;
            bar.reach_with((probability * STEPS as f64) as u64, || HumanCount(states).to_string());
        }
        !interrupted.load(Ordering::Relaxed)
    };
    tracing::info!(network = scenario.name, "a search begins");
    Ok(qle_local::explore_scenario(scenario, limits, should_continue)?)
}
