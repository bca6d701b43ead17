//! A progress bar that appears only on a terminal, and only once the work has taken a while.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

const QUIET_START: Duration = Duration::from_millis(700);

pub struct Progress {
    bar: ProgressBar,
    done: AtomicU64,
    started: Instant,
}

impl Progress {
    /// Creates a bar. `template` is in the syntax of `indicatif`.
    pub fn new(total: u64, template: &str) -> Self {
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::stderr_with_hz(8));
        Self {
            bar: bar.with_style(style).with_finish(ProgressFinish::AndClear),
            done: AtomicU64::new(0),
            started: Instant::now(),
        }
    }

    /// Moves the bar to `done`, and fills the template's `{msg}`.
    pub fn reach_with(&self, done: u64, message: impl FnOnce() -> String) {
        if self.started.elapsed() > QUIET_START && !self.bar.is_hidden() {
            self.bar.set_message(message());
            self.bar.set_position(done);
        }
    }

    /// Returns a function that fills the template's `{msg}` from any thread.
    pub fn messenger(&self) -> impl Fn(String) + Send + Sync + use<> {
        let bar = self.bar.downgrade();
        move |message| {
            if let Some(bar) = bar.upgrade().filter(|bar| bar.message() != message) {
                bar.set_message(message);
            }
        }
    }

    pub fn advance(&self) {
        self.reach(self.done.fetch_add(1, Ordering::Relaxed) + 1);
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    pub fn reach(&self, done: u64) {
        if done > self.bar.position() && self.started.elapsed() > QUIET_START {
            self.bar.set_position(done);
        }
    }
}
