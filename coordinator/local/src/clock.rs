//! The real clock. One thread times all the oracles of this process, because a sweep starts
//! thousands of oracles a second.

use std::any::Any;
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use qle_quantum_oracle::{Watchdog, Workload};
use qle_report::observer::WorkDisplay;
use qle_scenario::RunError;
use qle_simulator::RealClock;
use slab::Slab;

const TICK: Duration = Duration::from_millis(100);

/// The number of extra ticks that an overdue operation gets before the timeout handler is called.
/// If the operation ends within them, only its run ends.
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

/// Sets the handler for work that is overdue and does not end. Only the first handler counts.
///
/// An operation on decision diagrams, or a hosted function, can only be stopped by ending the
/// process, so `give_up` should do that. Without a handler, a run fails only after the work has ended.
pub fn on_endless_operation(give_up: fn(RunError)) {
    TIMEOUT_HANDLER.get_or_init(|| give_up);
}

/// Calls the handler for work that does not end.
pub fn give_up(error: RunError) {
    if let Some(handler) = TIMEOUT_HANDLER.get() {
        handler(error);
    }
}

pub(crate) struct SystemClock;

impl RealClock for SystemClock {
    fn now(&self) -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    fn watch(
        &self,
        watchdog: Watchdog,
        display: Option<WorkDisplay>,
    ) -> Result<Box<dyn Any>, RunError> {
        let mut watched = watched();
        if !watched.has_thread {
            std::thread::Builder::new().spawn(tick).map_err(RunError::cannot("start a thread"))?;
            watched.has_thread = true;
        }
        Ok(Box::new(Watch(watched.oracles.insert(Entry { watchdog, display, overdue_ticks: 0 }))))
    }
}

/// An entry among the watched oracles, until this is dropped.
struct Watch(usize);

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
                if self.overdue_ticks > GRACE_TICKS {
                    give_up(RunError::Exhausted(cause));
                }
            }
        }
    }
}

fn watched() -> MutexGuard<'static, Watched> {
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}
