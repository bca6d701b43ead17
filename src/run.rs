//! `qle run`

use qle_coordinator::{Report, Scenario, run_as_processes, run_in_process};
use qle_proto::Round;

use crate::exit::{self, Exit, Failure};
use crate::process::{block_on, stop_signal};
use crate::progress::Progress;
use crate::scenario_args::ScenarioArgs;
use crate::summary;

#[derive(clap::Args)]
pub struct Args {
    /// Run the same scenario in this process, without sockets
    #[arg(long)]
    in_process: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let scenario = args.scenario.settings()?.resolve()?;
    let report = run(&scenario, args.in_process)?;
    for fault in &report.idle_faults {
        exit::remark(&format!("warning: the fault {fault} never fired"));
    }
    if args.json {
        exit::print_json(&report)?;
    } else {
        exit::print(&summary::of_run(&scenario, &report))?;
    }
    Ok(if report.verdict.is_success() { Exit::Success } else { Exit::BadVerdict })
}

fn run(scenario: &Scenario, in_process: bool) -> Result<Report, Failure> {
    let bar = Progress::new(
        scenario.round_bound(),
        "{bar:30} round {human_pos} of at most {human_len}, {elapsed}",
    );
    let progress = |round: Round| bar.reach(round.0);
    if in_process {
        return Ok(run_in_process(scenario, progress)?);
    }
    let program = std::env::current_exe()
        .map_err(|error| Failure::cannot_go_on(format!("cannot find the qle binary: {error}")))?;
    block_on(run_as_processes(scenario, &program, progress, stop_signal()))??
        .ok_or_else(Failure::interrupted)
}
