//! What a program has done after each history. `verify` is sound only if that never changes.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Later histories are not checked. The early ones, which every branch repeats, still are.
const MOST_HISTORIES: usize = 1 << 22;

#[derive(Default)]
pub struct Histories {
    /// A hash of what it wrote next, by a hash of all that it had been told.
    writings: Mutex<HashMap<u64, u64>>,
    contradiction: OnceLock<String>,
}

impl Histories {
    pub(super) fn compare(&self, history: u64, writing: u64, line: impl FnOnce() -> String) {
        let mut writings = self.writings.lock().unwrap_or_else(PoisonError::into_inner);
        match writings.get(&history) {
            Some(&earlier) if earlier != writing => drop(self.contradiction.set(line())),
            None if writings.len() < MOST_HISTORIES => drop(writings.insert(history, writing)),
            _ => {}
        }
    }

    /// The line with which the first turn that differed ended.
    pub fn contradiction(&self) -> Option<String> {
        self.contradiction.get().cloned()
    }
}
