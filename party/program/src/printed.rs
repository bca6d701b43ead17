//! What a program prints, within a bound.

use std::collections::VecDeque;
use std::io::{self, Write};

const MAX_LINE_LENGTH: usize = 1000;

/// The most lines that are kept between two waits. Further lines are dropped.
const MAX_LINES: usize = 200;

/// How many of a program's last lines are kept in any case, because they may be a traceback.
const MAX_TRACEBACK_LINES: usize = 50;

/// Splits what is written to it into lines. A line that is too long is split into pieces.
#[derive(Default)]
pub struct Printed {
    lines: Vec<String>,
    /// The last lines that did not fit.
    dropped: VecDeque<String>,
    unfinished: Vec<u8>,
}

impl Printed {
    /// Takes the lines since the last call.
    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines)
    }

    /// Takes all that is left, once the program has ended.
    pub fn take_last(&mut self) -> Vec<String> {
        if !self.unfinished.is_empty() {
            self.end_line();
        }
        self.lines.extend(self.dropped.drain(..));
        self.take()
    }

    fn end_line(&mut self) {
        let line = qle_text::printable(String::from_utf8_lossy(&self.unfinished).trim_end());
        self.unfinished.clear();
        if self.lines.len() < MAX_LINES {
            self.dropped.clear();
            return self.lines.push(line);
        } else if self.dropped.len() == MAX_TRACEBACK_LINES {
            self.dropped.pop_front();
        }
        self.dropped.push_back(line);
    }
}

impl Write for Printed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            self.unfinished.push(byte);
            if byte == b'\n' || self.unfinished.len() == MAX_LINE_LENGTH {
                self.end_line();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Adds the non-blank `lines` to `last`, and drops all but the last few.
pub(crate) fn keep_last_lines(last: &mut Vec<String>, lines: impl IntoIterator<Item = String>) {
    last.extend(lines.into_iter().filter(|line| !line.trim().is_empty()));
    last.drain(..last.len().saturating_sub(MAX_TRACEBACK_LINES));
}
