//! Ends this process if a hosted function is stuck. Nothing else can stop a loop in a C library.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use qle_program::{CHECK_INTERVAL, Timer, too_late};
use qle_scenario::RunError;

/// Counts each start and each end of a turn, so it is odd while a function runs.
static TURNS: AtomicU64 = AtomicU64::new(0);
static TIMEOUT_MS: AtomicU64 = AtomicU64::new(0);
static IS_CHECKER: AtomicBool = AtomicBool::new(false);

#[derive(PartialEq)]
pub(crate) enum Role {
    Program,
    Checker,
}

/// Runs one turn of a function. Only one function runs at a time.
#[inline]
pub(crate) fn time<T>(role: Role, timeout: Duration, turn: impl FnOnce() -> T) -> T {
    static START: Once = Once::new();
    START.call_once(|| {
        if let Err(error) = std::thread::Builder::new().spawn(watch) {
            qle_local::give_up(RunError::cannot("start a thread")(error));
        }
    });
    TIMEOUT_MS.store(timeout.as_millis() as u64, Relaxed);
    IS_CHECKER.store(role == Role::Checker, Relaxed);
    TURNS.store(TURNS.load(Relaxed) + 1, Relaxed);
    let result = turn();
    TURNS.store(TURNS.load(Relaxed) + 1, Relaxed);
    result
}

/// Gives the running function its whole timeout again.
#[inline]
pub(crate) fn renew() {
    TURNS.store(TURNS.load(Relaxed) + 2, Relaxed);
}

fn watch() {
    loop {
        std::thread::sleep(CHECK_INTERVAL);
        let (turn, timeout) =
            (TURNS.load(Relaxed), Duration::from_millis(TIMEOUT_MS.load(Relaxed)));
        let mut timer = Timer::new(timeout);
        while turn % 2 == 1 && TURNS.load(Relaxed) == turn {
            if timer.has_expired() {
                return qle_local::give_up(overdue(timeout));
            }
            std::thread::sleep(CHECK_INTERVAL);
        }
    }
}

fn overdue(timeout: Duration) -> RunError {
    if IS_CHECKER.load(Relaxed) {
        let seconds = timeout.as_secs_f64();
        RunError::System(format!("the checker gave no answer: it has not ended within {seconds} s"))
    } else {
        RunError::Exhausted(format!("a party has a program that {}", too_late(timeout)))
    }
}
