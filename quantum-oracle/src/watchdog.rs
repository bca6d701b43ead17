//! Times the oracle's work from another thread. The watchdog counts ticks and reads no clock, so
//! time during which the process is suspended does not count.

use std::sync::Arc;
use std::time::Duration;

use crate::activity::Activity;
use crate::limit::Limit;

/// The minimum timeout. On a loaded machine, even the smallest operation may have to wait for a
/// core.
const MIN_OPERATION_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Workload {
    /// The oracle has been idle at some time since the last tick.
    Light,
    /// The oracle has been busy for `time` without a break, and is now doing `work`.
    Busy { time: Duration, work: String },
    /// One operation has exceeded the timeout, and this is the error message. The oracle will begin
    /// no other operation.
    Overdue(String),
}

/// Times the oracle's operations. Once the watchdog is dropped, the oracle begins no more
/// operations.
pub struct Watchdog {
    activity: Arc<Activity>,
    timeout: Duration,
    busy_period: Unchanged,
    step: Unchanged,
}

/// Tracks how long a counter has stayed the same.
#[derive(Default)]
struct Unchanged {
    count: u64,
    time: Duration,
}

impl Unchanged {
    fn tick(&mut self, count: u64, interval: Duration) -> Duration {
        let same = std::mem::replace(&mut self.count, count) == count;
        self.time = if same { self.time + interval } else { Duration::ZERO };
        self.time
    }
}

impl Watchdog {
    pub(crate) fn new(activity: Arc<Activity>, timeout: Duration) -> Self {
        let timeout = timeout.max(MIN_OPERATION_TIMEOUT);
        Self { activity, timeout, busy_period: Unchanged::default(), step: Unchanged::default() }
    }

    /// Returns the oracle's workload. Call this each time that `interval` has passed.
    pub fn tick(&mut self, interval: Duration) -> Workload {
        if let Some(cause) = self.activity.overdue.get() {
            return Workload::Overdue(cause.clone());
        }
        // Describe the work before reading the step. If the step is then unchanged, the description
        // belongs to that step.
        let work = self.activity.describe();
        let time = self.busy_period.tick(self.activity.busy_period(), interval);
        let at_this_step = self.step.tick(self.activity.step(), interval).min(time);
        if time.is_zero() || self.busy_period.count.is_multiple_of(2) {
            Workload::Light
        } else if at_this_step < self.timeout {
            Workload::Busy { time, work }
        } else {
            let cause = || Limit::Time.explain(0, self.timeout, &work);
            Workload::Overdue(self.activity.overdue.get_or_init(cause).clone())
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.activity.overdue.get_or_init(|| "the run is over".into());
    }
}

#[cfg(test)]
mod tests {
    use qle_proto::{Round, Seat};

    use super::*;
    use crate::activity::{Size, Task};

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn only_one_long_operation_is_overdue_and_neither_many_short_ones_nor_a_rest() {
        let activity = Arc::<Activity>::default();
        let mut watchdog = Watchdog::new(activity.clone(), 3 * SECOND);
        (0..10).for_each(|_| assert_eq!(watchdog.tick(SECOND), Workload::Light));

        activity.toggle_busy();
        assert_eq!(watchdog.tick(SECOND), Workload::Light);
        let work = "a measurement of party 4 in round 2, on a group of 30 qubits and 64 terms";
        for seconds in 1..=30 {
            if seconds % 3 == 1 {
                activity.begin(Task::Measurement, Seat(4), Round(2)).unwrap();
                activity.meet(Size { qubits: 30, listed: 64, variables: 0 });
            }
            let busy = Workload::Busy { time: seconds * SECOND, work: work.into() };
            assert_eq!(watchdog.tick(SECOND), busy);
        }
        let overdue = watchdog.tick(SECOND);
        assert!(matches!(overdue, Workload::Overdue(cause) if cause.contains(work)));
        assert_eq!(activity.advance(), Err(Limit::Time));
    }
}
