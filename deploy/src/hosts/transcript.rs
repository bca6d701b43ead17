//! What one ssh process prints besides the host's replies: banners, menus and errors.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use qle_text::shortened;

const MAX_LINE_LENGTH: usize = 400;

/// Enough for more than `MAX_LINE_LENGTH` characters of any script.
const MAX_LINE_BYTES: usize = 2048;

const MAX_LINES_KEPT: usize = 200;
const MAX_LINES_QUOTED: usize = 16;

/// The last lines of output. They have no control characters, so a terminal shows them as text.
pub struct Transcript {
    host: String,
    lines: Mutex<Lines>,
}

#[derive(Default)]
struct Lines {
    complete: VecDeque<String>,
    /// How many of the last complete lines the user has not seen.
    unshown: usize,
    /// The start of the next line of standard error.
    partial: Vec<u8>,
}

impl Transcript {
    pub fn new(host: &str) -> Self {
        Self { host: host.into(), lines: Mutex::default() }
    }

    pub fn add_line(&self, line: &str) {
        self.lock().push(&self.host, line);
    }

    /// Adds the next bytes of standard error, which may end in the middle of a line.
    pub fn add_bytes(&self, bytes: &[u8]) {
        let mut lines = self.lock();
        for &byte in bytes {
            if byte == b'\n' {
                lines.end_line(&self.host);
            } else if lines.partial.len() < MAX_LINE_BYTES {
                lines.partial.push(byte);
            }
        }
    }

    /// Returns the lines that the user has not seen yet, each with the host's name.
    pub fn take_unshown(&self) -> Vec<String> {
        let mut lines = self.lock();
        // A banner may lack its final newline.
        lines.end_line(&self.host);
        let shown = lines.complete.len() - std::mem::take(&mut lines.unshown);
        lines.complete.range(shown..).map(|line| format!("[{}] {line}", self.host)).collect()
    }

    /// Empties the transcript, and returns its last lines for an error to quote.
    pub fn take_last(&self) -> Vec<String> {
        let mut lines = std::mem::take(&mut *self.lock());
        lines.end_line(&self.host);
        let first = lines.complete.len().saturating_sub(MAX_LINES_QUOTED);
        lines.complete.range(first..).map(|line| line.trim_start().into()).collect()
    }

    fn lock(&self) -> MutexGuard<'_, Lines> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lines {
    fn end_line(&mut self, host: &str) {
        let bytes = std::mem::take(&mut self.partial);
        self.push(host, &String::from_utf8_lossy(&bytes));
    }

    fn push(&mut self, host: &str, line: &str) {
        let line = shortened(line.trim_end(), MAX_LINE_LENGTH);
        if line.is_empty() {
            return;
        }
        tracing::debug!(host, "{line}");
        if self.complete.len() == MAX_LINES_KEPT {
            self.complete.pop_front();
        }
        self.complete.push_back(line);
        self.unshown = (self.unshown + 1).min(MAX_LINES_KEPT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_is_shown_once_as_text_and_an_error_still_quotes_it() {
        let transcript = Transcript::new("lab1");
        transcript.add_bytes(b"\x1b[2JMenu\r\n\r\n 1. Pu");
        transcript.add_bytes(b"sh\xc2\x9b0m");
        assert_eq!(transcript.take_unshown(), ["[lab1]  [2JMenu", "[lab1]  1. Push 0m"]);
        transcript.add_bytes(b"Denied\n");
        assert_eq!(transcript.take_unshown(), ["[lab1] Denied"]);
        assert_eq!(transcript.take_last(), ["[2JMenu", "1. Push 0m", "Denied"]);
    }

    #[test]
    fn only_the_end_of_a_flood_is_kept() {
        let transcript = Transcript::new("a");
        transcript.add_bytes(("old\n".repeat(1000) + &"x".repeat(10_000)).as_bytes());
        let shown = transcript.take_unshown();
        assert_eq!((shown.len(), &shown[199]), (200, &format!("[a] {}…", "x".repeat(400))));
    }
}
