//! `qle in-pod`, which only `qle run --kubernetes` starts.

use qle_deploy::cluster::{attach_to_gateway, serve_gateway};

use crate::exit::{Exit, Failure};
use crate::process::block_on;

#[derive(clap::Subcommand)]
pub enum Task {
    /// Pass the members' connections on to the launcher
    Gateway,
    /// Join standard input and output to this pod's gateway
    Attach,
}

pub fn main(task: &Task) -> Result<Exit, Failure> {
    let done = match task {
        Task::Gateway => {
            // Ignore a failure to raise the limit, because the current limit may be enough.
            let _ = rlimit::increase_nofile_limit(u64::MAX);
            block_on(serve_gateway())?
        }
        Task::Attach => attach_to_gateway(),
    };
    done.map(|()| Exit::Success).map_err(Failure::cannot_continue)
}
