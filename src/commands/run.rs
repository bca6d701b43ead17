//! `qle run`

use qle_coordinator::run_as_processes;
use qle_simulator::run_in_process;

use crate::exit::{Exit, Failure};
use crate::process::block_on;
use crate::runs::{OutputArgs, Runs};
use crate::scenario_args::ScenarioArgs;

#[derive(clap::Args)]
pub struct Args {
    /// Run the same scenario in this process, without sockets
    #[arg(long, conflicts_with = "dashboard")]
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
    let (settings, scenario) = args.scenario.resolve()?;
    // A program that may not be started is refused before the trace file is made.
    scenario.invocation()?;
    let runs = Runs::new(&args.output, settings, scenario)?;
    if args.in_process {
        let mut output = runs.output()?;
        let report = run_in_process(output.scenario, &mut output);
        return output.conclude(report.map(Some));
    }
    let qle = std::env::current_exe()
        .map_err(|error| Failure::cannot_go_on(format!("cannot find the qle binary: {error}")))?;
    block_on(runs.each(async |mut output, cancelled| {
        let steering = output.steering();
        let ending = run_as_processes(
            output.scenario,
            &qle,
            args.tls,
            &mut output,
            steering.as_deref(),
            cancelled,
        )
        .await;
        output.conclude(ending)
    }))?
}
