//! Times the oracles of this process by the real clock. One thread serves all of them, since a
//! sweep starts thousands a second.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use qle_quantum_oracle::{Watchdog, Workload};
use qle_report::observer::WorkDisplay;
use qle_scenario::RunError;
use slab::Slab;

const TICK: Duration = Duration::from_millis(100);

/// An overdue operation has this many more ticks in which to end, and its run with it.
const GRACE_TICKS: u32 = 3;

static WATCHED: Mutex<Watched> = Mutex::new(Watched { oracles: Slab::new(), has_thread: false });
static TIMEOUT_HANDLER: OnceLock<fn(RunError)> = OnceLock::new();

struct Watched {
    oracles: Slab<Entry>,
    has_thread: bool,
}

struct Entry {
    watchdog: Watchdog,
    display: Option<WorkDisplay>,
    overdue_ticks: u32,
}

/// Nothing can stop an operation on decision diagrams but the end of the process, which is what
/// `give_up` is for. Without it, a run fails only once its overdue operation has ended.
pub fn on_endless_operation(give_up: fn(RunError)) {
    TIMEOUT_HANDLER.get_or_init(|| give_up);
}

/// An oracle is timed for as long as this lives, and works no longer.
pub(crate) struct Watch(usize);

impl Watch {
    pub fn start(watchdog: Watchdog, display: Option<WorkDisplay>) -> Result<Self, RunError> {
        let mut watched = watched();
        if !watched.has_thread {
            std::thread::Builder::new().spawn(tick).map_err(RunError::cannot("start a thread"))?;
            watched.has_thread = true;
        }
        Ok(Self(watched.oracles.insert(Entry { watchdog, display, overdue_ticks: 0 })))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        watched().oracles.remove(self.0);
    }
}

fn tick() {
    loop {
        std::thread::sleep(TICK);
        let mut watched = watched();
        watched.oracles.iter_mut().for_each(|(_, entry)| entry.tick());
        if watched.oracles.is_empty() {
            watched.has_thread = false;
            return;
        }
    }
}

impl Entry {
    fn tick(&mut self) {
        let show = |time, work: &str| self.display.iter().for_each(|display| display(time, work));
        match self.watchdog.tick(TICK) {
            Workload::Light => show(Duration::ZERO, ""),
            Workload::Busy { time, work } => show(time, &work),
            Workload::Overdue(cause) => {
                show(Duration::ZERO, "");
                self.overdue_ticks += 1;
                if let Some(give_up) =
                    TIMEOUT_HANDLER.get().filter(|_| self.overdue_ticks > GRACE_TICKS)
                {
                    give_up(RunError::Exhausted(cause));
                }
            }
        }
    }
}

fn watched() -> MutexGuard<'static, Watched> {
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}
