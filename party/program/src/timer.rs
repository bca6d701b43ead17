//! A timeout that does not count the time for which this process is suspended, as by Ctrl-Z.

use std::time::{Duration, Instant};

/// A gap this long between two checks means that the process was not running.
const SUSPENDED: Duration = Duration::from_secs(1);

/// The longest time for which the owner of a timer may block between two checks.
pub const CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub struct Timer {
    left: Duration,
    checked: Instant,
}

impl Timer {
    pub fn new(timeout: Duration) -> Self {
        Self { left: timeout, checked: Instant::now() }
    }

    /// Counts the time since the last check, and returns whether the timeout is used up.
    pub fn has_expired(&mut self) -> bool {
        let now = Instant::now();
        let gap = now - std::mem::replace(&mut self.checked, now);
        if gap < SUSPENDED {
            self.left = self.left.saturating_sub(gap);
        }
        self.left.is_zero()
    }
}
