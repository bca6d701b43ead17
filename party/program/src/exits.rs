//! The programs that have sent `done`, until they exit. Such a program may still be saving its
//! results.

use std::time::Duration;

use super::instance::Instance;
use super::printed::keep_last_lines;
use super::timer::Timer;

struct Exiting {
    copy: usize,
    instance: Box<dyn Instance>,
    timer: Timer,
    last_remarks: Vec<String>,
}

/// A program that has failed after it sent `done`, or had to be killed.
#[derive(Clone)]
pub struct LateFailure {
    /// The label of the copy.
    pub copy: usize,
    /// What the program did, as the rest of a sentence that starts with "the program".
    pub cause: String,
    /// The last lines that the program wrote to standard error.
    pub traceback: Vec<String>,
}

pub(crate) struct Exits {
    timeout: Duration,
    running: Vec<Exiting>,
    pub first_failure: Option<LateFailure>,
}

impl Exits {
    /// Creates an empty list, in which each program gets `timeout` to exit.
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, running: Vec::new(), first_failure: None }
    }

    pub fn add(&mut self, copy: usize, mut instance: Box<dyn Instance>, last_remarks: Vec<String>) {
        // A program may be waiting for the end of its input.
        instance.poll_exit();
        self.running.push(Exiting {
            copy,
            instance,
            timer: Timer::new(self.timeout),
            last_remarks,
        });
    }

    pub fn len(&self) -> usize {
        self.running.len()
    }

    /// Returns the programs' new lines of standard error, and a warning for each program that fails
    /// or has to be killed.
    pub fn poll(&mut self) -> Vec<(usize, String)> {
        let mut said = Vec::new();
        for mut exiting in std::mem::take(&mut self.running) {
            let copy = exiting.copy;
            let mut lines = exiting.instance.remarks();
            keep_last_lines(&mut exiting.last_remarks, lines.clone());
            let failure = if let Some(status) = exiting.instance.poll_exit() {
                let (last, _) = exiting.instance.finish();
                keep_last_lines(&mut exiting.last_remarks, last.clone());
                lines.extend(last);
                let cause = || format!("failed after it sent `done` ({status})");
                (!status.success()).then(|| (cause(), exiting.last_remarks))
            } else if exiting.timer.has_expired() {
                let cause = format!(
                    "was ended {:.1} s after it sent `done`, so its last work may be lost; a longer \
                     --timeout gives it more time",
                    self.timeout.as_secs_f64()
                );
                Some((cause, exiting.last_remarks))
            } else {
                self.running.push(exiting);
                None
            };
            if let Some((cause, traceback)) = failure {
                lines.push(format!("warning: the program {cause}"));
                self.first_failure.get_or_insert(LateFailure { copy, cause, traceback });
            }
            said.extend(lines.into_iter().map(|line| (copy, line)));
        }
        said
    }
}
