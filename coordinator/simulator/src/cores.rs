//! Work that uses every core.

use std::thread;

use qle_scenario::RunError;

/// Runs `work` once on each core, and waits for all.
pub(crate) fn on_each(work: impl Fn() + Sync) -> Result<(), RunError> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| {
        let start = |_| thread::Builder::new().spawn_scoped(scope, &work).map(drop);
        (1..cores).try_for_each(start).map_err(RunError::cannot("start a thread"))?;
        work();
        Ok(())
    })
}
