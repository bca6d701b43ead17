//! The programs that have sent `done`, until they exit. Such a program may still be saving its
//! results.

use std::time::{Duration, Instant};

use super::child::Child;

struct Exiting {
    copy: usize,
    child: Child,
    since: Instant,
}

#[derive(Default)]
pub(super) struct Exits(Vec<Exiting>);

impl Exits {
    pub fn add(&mut self, copy: usize, mut child: Child) {
        child.close_input();
        self.0.push(Exiting { copy, child, since: Instant::now() });
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Returns the programs' new lines of standard error, and a warning for each program that fails
    /// or has to be killed.
    pub fn poll(&mut self, timeout: Duration) -> Vec<(usize, String)> {
        let mut said = Vec::new();
        for Exiting { copy, mut child, since } in std::mem::take(&mut self.0) {
            child.discard_output();
            let mut lines: Vec<_> = child.remarks().collect();
            if let Some(status) = child.status() {
                lines.extend(child.finish().0);
                lines.extend((!status.success()).then(|| {
                    format!("warning: the program failed after it sent `done` ({status})")
                }));
            } else if since.elapsed() > timeout {
                lines.push(format!(
                    "warning: the program was ended {:.1} s after it sent `done`, so its last work \
                     may be lost; a longer --timeout gives it more time",
                    timeout.as_secs_f64()
                ));
            } else {
                self.0.push(Exiting { copy, child, since });
            }
            said.extend(lines.into_iter().map(|line| (copy, line)));
        }
        said
    }
}
