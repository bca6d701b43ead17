//! What every role needs from its process: logs and a runtime.

use std::path::PathBuf;
use std::time::Duration;

use qle_coordinator::TETHER_VARIABLE;
use qle_scenario::InputError;
use tokio::runtime::{Builder, LocalOptions};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use crate::exit::{Exit, Failure};

/// Sets up logging. Logs are off unless `QLE_LOG` names a level.
pub fn start_logs() -> Result<(), Failure> {
    let Some(level) = std::env::var("QLE_LOG").ok().filter(|level| !level.is_empty()) else {
        return Ok(());
    };
    let level: LevelFilter = level.parse().map_err(|_| {
        InputError::new(format!("QLE_LOG cannot be `{level}`"))
            .advise("off, error, warn, info, debug or trace")
    })?;
    // Log only qle's own targets, because the libraries' logs would show headers with secrets.
    let ours = Targets::new().with_target("qle", level);
    tracing_subscriber::registry()
        .with(tracing_subscriber::fmt::layer().with_writer(std::io::stderr))
        .with(ours)
        .init();
    Ok(())
}

/// Restarts this process with a smaller worker stack, if `ulimit -v` limits its address space.
///
/// The decision diagram library reserves 1 GiB for a worker that it never uses, unless an
/// environment variable sets another size. A variable can be set safely only for a new process.
#[cfg(unix)]
pub fn fit_address_space() {
    use std::os::unix::process::CommandExt;

    use qle_quantum_oracle::STACK_VARIABLE;

    let limited = rlimit::Resource::AS.get_soft().is_ok_and(|bytes| bytes != rlimit::INFINITY);
    if limited
        && std::env::var_os(STACK_VARIABLE).is_none()
        && let Ok(binary) = own_binary()
    {
        let mut again = std::process::Command::new(binary);
        // If this fails, the oracle's error names the variable once the oracle needs the space.
        let _ = again.args(std::env::args_os().skip(1)).env(STACK_VARIABLE, "1048576").exec();
    }
}

/// Makes this process exit when its launcher is gone, if the launcher asks for that. The process
/// first gets `grace` to stop as after a signal. Returns whether the launcher has asked.
pub fn follow_launcher(grace: Duration) -> Result<bool, Failure> {
    let tethered = std::env::var_os(TETHER_VARIABLE).is_some();
    if tethered {
        exit_when_input_closes(grace)?;
    }
    Ok(tethered)
}

pub fn exit_when_input_closes(grace: Duration) -> Result<(), Failure> {
    let exit_with_launcher = move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        if !grace.is_zero() {
            crate::signals::request_stop();
            std::thread::sleep(grace);
        }
        std::process::exit(Exit::CannotContinue as i32);
    };
    std::thread::Builder::new()
        .spawn(exit_with_launcher)
        .map(drop)
        .map_err(Failure::cannot_continue)
}

/// The path of this executable, which is started again in other roles.
pub fn own_binary() -> Result<PathBuf, Failure> {
    std::env::current_exe()
        .map_err(|error| Failure::cannot_continue(format!("cannot find the qle binary: {error}")))
}

/// Runs `work` on this thread alone. A runtime with several threads doubles the cost of a frame.
pub fn block_on<T>(work: impl Future<Output = T>) -> Result<T, Failure> {
    let runtime = Builder::new_current_thread().enable_all().build_local(LocalOptions::default());
    let runtime = runtime
        .map_err(|error| Failure::cannot_continue(format!("cannot start a runtime: {error}")))?;
    let result = runtime.block_on(work);
    runtime.shutdown_background();
    Ok(result)
}
