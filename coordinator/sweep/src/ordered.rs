//! Computes numbered results on several threads, and delivers them in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use qle_scenario::RunError;

use qle_local::cores;

struct Queue<T, F> {
    /// The number of the next result to be consumed.
    due: u64,
    waiting: BTreeMap<u64, Result<T, RunError>>,
    consume: F,
    blocked_threads: usize,
    failure: Option<RunError>,
}

impl<T, F: FnMut(u64, T) -> Result<(), RunError>> Queue<T, F> {
    fn add(&mut self, number: u64, result: Result<T, RunError>) -> Result<(), RunError> {
        self.waiting.insert(number, result);
        while let Some(result) = self.waiting.remove(&self.due) {
            (self.consume)(self.due, result?)?;
            self.due += 1;
        }
        Ok(())
    }
}

/// Calls `compute` for each number on up to `threads` threads, and `consume` for each result in
/// order. Stops at the first error in that order, from either function. For each thread,
/// `max_waiting` results may wait for a slower, earlier one.
pub(crate) fn for_each<T: Send>(
    numbers: Range<u64>,
    (threads, max_waiting): (usize, u64),
    compute: impl Fn(u64) -> Result<T, RunError> + Sync,
    consume: impl FnMut(u64, T) -> Result<(), RunError> + Send,
) -> Result<(), RunError> {
    let next = AtomicU64::new(numbers.start);
    let end = AtomicU64::new(numbers.end);
    let queue = Queue {
        due: numbers.start,
        waiting: BTreeMap::new(),
        consume,
        blocked_threads: 0,
        failure: None,
    };
    let (queue, moved) = (Mutex::new(queue), Condvar::new());
    cores::on_each(threads, || {
        while let number = next.fetch_add(1, Ordering::Relaxed)
            && number < end.load(Ordering::Relaxed)
        {
            let result = compute(number);
            if result.is_err() {
                end.fetch_min(number, Ordering::Relaxed);
            }
            let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            if queue.failure.is_none() {
                queue.failure = queue.add(number, result).err();
            }
            if queue.blocked_threads > 0 {
                moved.notify_all();
            }
            while queue.failure.is_none() && number >= queue.due + max_waiting * threads as u64 {
                queue.blocked_threads += 1;
                queue = moved.wait(queue).unwrap_or_else(PoisonError::into_inner);
                queue.blocked_threads -= 1;
            }
            if queue.failure.is_some() {
                break;
            }
        }
    })?;
    queue.into_inner().unwrap_or_else(PoisonError::into_inner).failure.map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_behind_a_slow_one_and_an_error_ends_all() {
        for (failing, consumed) in [(u64::MAX, 5000), (7, 0), (900, 893)] {
            let (computed, mut seen) = (AtomicU64::new(0), Vec::new());
            let compute = |number| {
                // The first computation waits until it has blocked the other threads.
                while number == 7 && computed.load(Ordering::SeqCst) < 3 * 256 {
                    std::thread::yield_now();
                }
                computed.fetch_add(1, Ordering::SeqCst);
                if number == failing {
                    Err(RunError::System(String::new()))
                } else {
                    Ok(2 * number)
                }
            };
            let consume = |_, result| {
                seen.push(result);
                Ok(())
            };
            assert_eq!(for_each(7..5007, (3, 256), compute, consume).is_ok(), consumed == 5000);
            assert_eq!(seen, Vec::from_iter((7..7 + consumed).map(|number| 2 * number)));
        }
    }
}
