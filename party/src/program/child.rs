//! A program's process: its three pipes, each with a bounded buffer, and its exit.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::ExitStatus;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::Invocation;
use super::process::{Process, Purpose};

pub(super) const MAX_LINE_BYTES: usize = 4 << 20;

const MAX_STDERR_LINE_LENGTH: usize = 1000;

/// The most lines of standard error that are kept between two waits. Further lines are dropped.
const MAX_STDERR_LINES: usize = 200;

/// How long a program that has gone wrong gets to exit by itself, and to say why.
const EXIT_GRACE: Duration = Duration::from_millis(300);

pub(super) struct Child {
    process: Process,
    input: Option<SyncSender<String>>,
    output: Receiver<Vec<u8>>,
    remarks: Receiver<Vec<u8>>,
}

impl Child {
    pub fn start(invocation: &Invocation, purpose: Purpose<'_>) -> io::Result<Self> {
        let (process, (mut stdin, stdout, stderr)) = Process::start(invocation, purpose)?;
        let ((input, to_write), (written, output), (remarked, remarks)) = (
            mpsc::sync_channel::<String>(1),
            mpsc::sync_channel(16),
            mpsc::sync_channel(MAX_STDERR_LINES),
        );
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|line| stdin.write_all(line.as_bytes())))?;
        thread::Builder::new()
            .spawn(move || lines(stdout, MAX_LINE_BYTES).try_for_each(|line| written.send(line)))?;
        thread::Builder::new().spawn(move || {
            lines(stderr, MAX_STDERR_LINE_LENGTH).for_each(|line| drop(remarked.try_send(line)))
        })?;
        Ok(Self { process, input: Some(input), output, remarks })
    }

    /// Sends a line without waiting. If the program has stopped reading, its next action reveals
    /// that.
    pub fn send(&self, line: String) {
        self.input.iter().for_each(|input| drop(input.try_send(line.clone() + "\n")));
    }

    pub fn next_line(&self, deadline: Instant) -> Result<Vec<u8>, RecvTimeoutError> {
        let left =
            deadline.checked_duration_since(Instant::now()).ok_or(RecvTimeoutError::Timeout)?;
        self.output.recv_timeout(left)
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
        let deadline = Instant::now() + EXIT_GRACE;
        let next =
            || self.remarks.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok();
        let remarks = std::iter::from_fn(next).take(MAX_STDERR_LINES).map(remark).collect();
        while self.status().is_none() && Instant::now() < deadline {
            thread::sleep(Duration::from_micros(200));
        }
        (remarks, self.status())
    }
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
