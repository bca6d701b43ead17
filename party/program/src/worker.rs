//! A process of our own that answers each line with lines, such as a sweep's worker.

use std::io;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use qle_text::Invocation;

use super::PythonWatch;
use super::child::Child;
use super::instance::Instance;
use super::process::Purpose;
use super::timer::CHECK_INTERVAL;

/// The process is killed when this value is dropped. It must limit its own time.
pub struct Worker(Child);

impl Worker {
    pub fn start(invocation: &Invocation, watch: Option<&PythonWatch>) -> io::Result<Self> {
        Child::start(invocation, Purpose::Helper, watch, Duration::ZERO).map(Self)
    }

    pub fn send(&mut self, line: String) {
        self.0.pipes.send(line);
    }

    /// Waits for a line. Returns `None` if the process has ended, or if it has to wait and
    /// `should_stop` says so.
    pub fn next_line(&mut self, should_stop: impl Fn() -> bool) -> Option<Vec<u8>> {
        let mut line = Vec::new();
        while !line.ends_with(b"\n") {
            match self.0.pipes.next_line(CHECK_INTERVAL) {
                Ok(piece) if line.is_empty() => line = piece,
                Ok(piece) => line.extend(piece),
                Err(RecvTimeoutError::Timeout) if !should_stop() => {}
                Err(_) => return None,
            }
        }
        Some(line)
    }

    /// Takes the lines of standard error since the last call.
    pub fn remarks(&mut self) -> Vec<String> {
        self.0.remarks()
    }

    /// Ends the process, and returns its last lines of standard error.
    pub fn finish(self) -> Vec<String> {
        Box::new(self.0).finish().0
    }
}
