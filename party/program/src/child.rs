//! A program's process: its three pipes, each with a bounded buffer, and its exit.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::ExitStatus;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TrySendError};
use std::thread;
use std::time::Duration;

use qle_text::Invocation;

use super::process::{Process, Purpose};
use super::timer::{CHECK_INTERVAL, Timer};
use super::{EXIT_POLL, PythonWatch};

pub(crate) const MAX_LINE_BYTES: usize = 4 << 20;

const MAX_STDERR_LINE_LENGTH: usize = 1000;

/// The most lines of standard error that are kept between two waits. Further lines are dropped.
const MAX_STDERR_LINES: usize = 200;

/// How many of a program's last lines of standard error are kept in any case.
const MAX_TRACEBACK_LINES: usize = 50;

/// How long a program that has gone wrong gets to exit by itself, and to say why.
const EXIT_GRACE: Duration = Duration::from_millis(300);

pub(crate) struct Child {
    process: Process,
    input: Option<SyncSender<String>>,
    output: Receiver<Vec<u8>>,
    remarks: Receiver<Vec<u8>>,
}

impl Child {
    pub fn start(
        invocation: &Invocation,
        purpose: Purpose<'_>,
        watch: Option<&PythonWatch>,
    ) -> io::Result<Self> {
        let (process, (mut stdin, stdout, stderr)) = Process::start(invocation, purpose, watch)?;
        let ((input, to_write), (written, output), (remarked, remarks)) = (
            mpsc::sync_channel::<String>(1),
            mpsc::sync_channel(16),
            mpsc::sync_channel(MAX_STDERR_LINES),
        );
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|line| stdin.write_all(line.as_bytes())))?;
        thread::Builder::new()
            .spawn(move || lines(stdout, MAX_LINE_BYTES).try_for_each(|line| written.send(line)))?;
        thread::Builder::new().spawn(move || pass_on_remarks(stderr, &remarked))?;
        Ok(Self { process, input: Some(input), output, remarks })
    }

    /// Sends a line without waiting. If the program has stopped reading, its next action reveals
    /// that.
    pub fn send(&self, line: String) {
        self.input.iter().for_each(|input| drop(input.try_send(line.clone() + "\n")));
    }

    pub fn next_line(&self, wait: Duration) -> Result<Vec<u8>, RecvTimeoutError> {
        self.output.recv_timeout(wait)
    }

    pub fn remarks(&self) -> impl Iterator<Item = String> {
        self.remarks.try_iter().take(MAX_STDERR_LINES).map(remark)
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    /// Drops the program's output, so that the program does not block on a write.
    pub fn discard_output(&self) {
        self.output.try_iter().take(MAX_STDERR_LINES).for_each(drop);
    }

    /// The exit status, or `None` while the program runs.
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.process.status()
    }

    /// Closes the program's input. Returns its last remarks, and its exit status if it exits by
    /// itself.
    pub fn finish(mut self) -> (Vec<String>, Option<ExitStatus>) {
        self.close_input();
        let mut grace = Timer::new(EXIT_GRACE);
        let mut remarks = Vec::new();
        while remarks.len() < MAX_STDERR_LINES + MAX_TRACEBACK_LINES && !grace.has_expired() {
            match self.remarks.recv_timeout(CHECK_INTERVAL) {
                Ok(line) => remarks.push(remark(line)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        while self.status().is_none() && !grace.has_expired() {
            thread::sleep(EXIT_POLL);
        }
        (remarks, self.status())
    }
}

/// Passes on the lines of standard error. Lines that do not fit are dropped, except for the last
/// ones before the end, which may be a traceback.
fn pass_on_remarks(stderr: impl Read, remarks: &SyncSender<Vec<u8>>) {
    let mut dropped = VecDeque::new();
    for line in lines(stderr, MAX_STDERR_LINE_LENGTH) {
        match remarks.try_send(line) {
            Err(TrySendError::Full(line)) => dropped.push_back(line),
            _ => dropped.clear(),
        }
        if dropped.len() > MAX_TRACEBACK_LINES {
            dropped.pop_front();
        }
    }
    let _ = dropped.into_iter().try_for_each(|line| remarks.send(line));
}

/// Adds the non-blank `lines` to `last`, and drops all but the last few.
pub(crate) fn keep_last_lines(last: &mut Vec<String>, lines: impl IntoIterator<Item = String>) {
    last.extend(lines.into_iter().filter(|line| !line.trim().is_empty()));
    last.drain(..last.len().saturating_sub(MAX_TRACEBACK_LINES));
}

fn remark(line: Vec<u8>) -> String {
    qle_text::printable(String::from_utf8_lossy(&line).trim_end())
}

/// Reads lines from a pipe. A line longer than `max_length` is split into pieces.
fn lines(pipe: impl Read, max_length: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut reader = BufReader::new(pipe);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        reader
            .by_ref()
            .take(max_length as u64)
            .read_until(b'\n', &mut line)
            .ok()
            .filter(|&length| length > 0)
            .map(|_| line)
    })
}
