//! `qle run`

use qle_coordinator::{run_as_processes, run_in_process};

use crate::audience::{Audience, OutputArgs};
use crate::exit::{Exit, Failure};
use crate::process::{block_on, stop_signal};
use crate::scenario_args::ScenarioArgs;

#[derive(clap::Args)]
pub struct Args {
    /// Run the same scenario in this process, without sockets
    #[arg(long)]
    in_process: bool,

    /// Encrypt every connection
    #[arg(long, conflicts_with = "in_process")]
    tls: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let scenario = args.scenario.settings()?.resolve()?;
    let mut audience = Audience::new(&args.output, &scenario)?;
    let report = if args.in_process {
        run_in_process(&scenario, &mut audience)?
    } else {
        let program = std::env::current_exe().map_err(|error| {
            Failure::cannot_go_on(format!("cannot find the qle binary: {error}"))
        })?;
        block_on(run_as_processes(&scenario, &program, args.tls, &mut audience, stop_signal()))??
            .ok_or_else(Failure::interrupted)?
    };
    audience.conclude(&scenario, &report)
}
