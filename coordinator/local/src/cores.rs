//! Runs work on several cores at once.

use std::thread;

use qle_scenario::RunError;

/// How many cores this process may use.
pub fn available() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` once on each of `cores` threads, and waits for all of them to finish.
pub fn on_each(cores: usize, work: impl Fn() + Sync) -> Result<(), RunError> {
    thread::scope(|scope| {
        let start = |_| thread::Builder::new().spawn_scoped(scope, &work).map(drop);
        (1..cores).try_for_each(start).map_err(RunError::cannot("start a thread"))?;
        work();
        Ok(())
    })
}
