//! `qle in-pod`, which only `qle run --kubernetes` and the script of `qle deploy kubernetes` start.

use qle_coordinator::kubernetes::{attach_to_gateway, serve_gateway};

use crate::exit::{Exit, Failure};
use crate::pod_results::Collector;
use crate::process::block_on;

#[derive(clap::Subcommand)]
pub enum Task {
    /// Pass the members' connections on to the launcher
    Gateway,
    /// Join standard input and output to this pod's gateway
    Attach,
    /// Tell this pod's coordinator that its results will be collected
    Greet,
    /// Repeat the coordinator's standard output and error, until it has finished
    Output,
    /// Print the coordinator's trace, until it has finished
    Trace,
    /// Print the coordinator's exit status, if its output and its trace have these sizes
    Status { output_bytes: u64, trace_bytes: u64 },
    /// Let the coordinator exit
    Release,
}

pub fn main(task: &Task) -> Result<Exit, Failure> {
    let done = match *task {
        Task::Gateway => {
            // Ignore a failure to raise the limit, because the current limit may be enough.
            let _ = rlimit::increase_nofile_limit(u64::MAX);
            block_on(serve_gateway())?
        }
        Task::Attach => attach_to_gateway(),
        Task::Greet => Collector::new().map(drop),
        Task::Output => Collector::new().and_then(|collector| collector.follow_output()),
        Task::Trace => Collector::new().and_then(|collector| collector.follow_trace()),
        Task::Status { output_bytes, trace_bytes } => {
            Collector::new().and_then(|collector| collector.print_status(output_bytes, trace_bytes))
        }
        Task::Release => Collector::new().and_then(|collector| collector.release()),
    };
    done.map(|()| Exit::Success).map_err(Failure::cannot_continue)
}
