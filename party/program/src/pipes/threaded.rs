//! Pipes on Windows, which cannot poll them. Each has a thread.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{ChildStdin, ChildStdout};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use super::MAX_LINE_BYTES;

pub(crate) type Input = ChildStdin;
pub(crate) type Output = ChildStdout;

pub(crate) struct Pipes {
    input: Option<SyncSender<String>>,
    output: Receiver<Vec<u8>>,
}

impl Pipes {
    pub fn new(mut stdin: Input, stdout: Output) -> io::Result<Self> {
        let (input, to_write) = mpsc::sync_channel::<String>(1);
        let (written, output) = mpsc::sync_channel(16);
        let mut reader = BufReader::new(stdout);
        let mut lines = std::iter::from_fn(move || {
            let mut line = Vec::new();
            let read = reader.by_ref().take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut line);
            read.is_ok_and(|length| length > 0).then_some(line)
        });
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|line| stdin.write_all(line.as_bytes())))?;
        thread::Builder::new().spawn(move || lines.try_for_each(|line| written.send(line)))?;
        Ok(Self { input: Some(input), output })
    }

    /// Sends a line. It is dropped if the process has stopped reading.
    pub fn send(&mut self, line: String) {
        if let Some(input) = &self.input {
            drop(input.try_send(line + "\n"));
        }
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    /// Whether a whole line is known to have been read already.
    pub fn has_line(&self) -> bool {
        false
    }

    pub fn next_line(&mut self, wait: Duration) -> Result<Vec<u8>, RecvTimeoutError> {
        self.output.recv_timeout(wait)
    }
}
