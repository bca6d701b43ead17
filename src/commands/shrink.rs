//! `qle shrink`

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use qle_report::Verdict;
use qle_scenario::{InputError, Settings};
use qle_shrink::{Case, Removable, Story, Watcher};
use qle_text::shell_word;
use tokio::sync::oneshot;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::{OutputKind, SHRUNK_MARK};
use crate::overwrites::Overwrites;
use crate::process::block_on;
use crate::progress::Progress;
use crate::scenario_args::ScenarioArgs;
use crate::signals::stop_signal;
use crate::summary;

#[derive(clap::Args)]
pub struct Args {
    /// Write the smallest failure as a scenario
    #[arg(long, value_name = "FILE.yaml")]
    out: Option<PathBuf>,
    #[command(flatten)]
    overwrites: Overwrites,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

/// What `--json` prints.
#[derive(serde::Serialize)]
struct Shrunk {
    format: u32,
    verdict: Verdict,
    reason: Option<String>,
    seed: u64,
    faults: Vec<String>,
    traitors: Vec<u32>,
    story: Vec<String>,
    /// False if the work was stopped before no single fault could be removed.
    minimal: bool,
    runs: u64,
    replay: String,
}

/// The work so far.
struct Work {
    bar: Progress,
    runs: AtomicU64,
    latest: Mutex<Option<Case>>,
}

impl Work {
    fn latest(&self) -> MutexGuard<'_, Option<Case>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Watcher for Work {
    fn found(&self, case: &Case) {
        tracing::info!(faults = case.size(), "the failure has a new form");
        *self.latest() = Some(case.clone());
    }

    fn tried(&self) {
        let left = || summary::count(self.latest().as_ref().map_or(0, Case::size) as u64, "fault");
        self.bar.reach_with(self.runs.fetch_add(1, Ordering::Relaxed) + 1, left);
    }
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let (settings, scenario) = args.scenario.resolve()?;
    qle_local::invocations(&scenario)?;
    scenario.check_invocation()?;
    if settings.seed_is_drawn() {
        let error = InputError::new("shrink needs the seed of a run that fails");
        return Err(error.advise("--seed S; qle sweep finds one, and prints this command").into());
    }
    args.overwrites.check(settings.input_files(), [(OutputKind::Scenario, args.out.as_deref())])?;
    args.out.as_deref().map_or(Ok(()), OutputFile::check)?;

    let bar = Progress::new(0, "{msg} left after {human_pos} runs, {elapsed}");
    let work = Arc::new(Work { bar, runs: AtomicU64::new(0), latest: Mutex::default() });
    let ending = block_on(shrink(settings, Arc::clone(&work)))?;
    work.bar.clear();
    // Whatever has stopped the work, the smallest failure so far is kept.
    let latest = work.latest().take();
    if let Some(case) = latest {
        // A mistyped command ends this way too, and must not replace an earlier result.
        if let Some(bug) = case.report.bug.as_ref().filter(|_| case.size() == 0) {
            return Err(Failure::cannot_continue(format!(
                "the run fails without any fault: {bug}"
            )));
        }
        conclude(args, &case, ending.is_ok(), work.runs.load(Ordering::Relaxed))?;
    }
    ending.map(|()| Exit::Success)
}

async fn shrink(settings: Settings, work: Arc<Work>) -> Result<(), Failure> {
    let (finished, result) = oneshot::channel();
    let shrink = async {
        let work =
            move || drop(finished.send(qle_shrink::shrink(&settings, Removable::All, &*work)));
        std::thread::Builder::new().spawn(work).map_err(Failure::cannot_continue)?;
        Ok(result.await.map_err(|_| Failure::cannot_continue("the work has died"))?.map(drop)?)
    };
    tokio::select! {
        biased;
        () = stop_signal() => Err(Failure::interrupted()),
        ending = shrink => ending,
    }
}

/// Writes the scenario, and prints the story.
fn conclude(args: &Args, case: &Case, minimal: bool, runs: u64) -> Result<(), Failure> {
    let Case { settings, scenario, report } = case;
    let Story { lines, by_fault } = Story::of(case);
    let mut replay = settings.command();
    if let Some(path) = &args.out {
        let text = settings.to_commented_yaml(path.parent().unwrap_or(Path::new("")), &by_fault)?;
        OutputFile::open(path)?.write(Ok(format!("{SHRUNK_MARK}{text}").into()))?;
        let has_command = scenario.program.is_some() || scenario.check_invocation()?.is_some();
        let flag = if has_command { " --allow-program" } else { "" };
        replay = format!("qle run {}{flag}", shell_word(&path.display().to_string()));
    }
    if args.json {
        return exit::print_json(&Shrunk {
            format: 1,
            verdict: report.verdict,
            reason: report.reason.clone(),
            seed: report.seed,
            faults: scenario.faults.iter().map(|fault| fault.spec.to_string()).collect(),
            traitors: report.traitors.clone(),
            story: lines,
            minimal,
            runs,
            replay,
        });
    }
    let lines =
        if lines.is_empty() { vec!["the run fails without any fault".into()] } else { lines };
    let mut rows = Vec::from_iter(["story"].into_iter().chain(std::iter::repeat("")).zip(lines));
    let (label, left) =
        (summary::coloured(report.verdict), summary::count(case.size() as u64, "fault"));
    let reason =
        report.reason.as_deref().or(report.bug.as_deref().and_then(|bug| bug.lines().next()));
    rows.push((&label, reason.unwrap_or_default().into()));
    let state = if minimal { "and none can be removed" } else { "so far" };
    rows.push(("shrunk", format!("to {left} in {}, {state}", summary::count(runs, "run"))));
    rows.push(("replay", replay));
    exit::print(&summary::table(&rows))
}
