//! Pipes on Unix. The party's own thread serves them, which saves two context switches for each line.

use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter, Read, Write};
use std::os::fd::OwnedFd;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::MAX_LINE_BYTES;

pub(crate) type Input = OwnedFd;
pub(crate) type Output = OwnedFd;

pub(crate) struct Pipes {
    input: Option<PipeWriter>,
    /// What the pipe has had no room for.
    unsent: io::Cursor<Vec<u8>>,
    /// Whether to close the input once all has been sent.
    is_closing: bool,
    output: BufReader<PipeReader>,
    /// The start of the next line.
    line: Vec<u8>,
}

impl Pipes {
    pub fn new(input: Input, output: Output) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&input, true)?;
        rustix::io::ioctl_fionbio(&output, true)?;
        let (input, output) = (Some(input.into()), BufReader::new(output.into()));
        Ok(Self { input, unsent: Default::default(), is_closing: false, output, line: Vec::new() })
    }

    /// Sends a line. It is dropped if the process has stopped reading.
    pub fn send(&mut self, line: String) {
        if self.rest().is_empty() {
            self.unsent = io::Cursor::new((line + "\n").into());
            self.send_rest();
        }
    }

    pub fn close_input(&mut self) {
        self.is_closing = true;
        self.send_rest();
    }

    /// Whether a whole line has been read already.
    pub fn has_line(&self) -> bool {
        self.output.buffer().contains(&b'\n')
    }

    pub fn next_line(&mut self, wait: Duration) -> Result<Vec<u8>, RecvTimeoutError> {
        if self.output.buffer().is_empty() {
            self.wait_for_output(wait);
        }
        let room = (MAX_LINE_BYTES - self.line.len()) as u64;
        match self.output.by_ref().take(room).read_until(b'\n', &mut self.line) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                Err(RecvTimeoutError::Timeout)
            }
            _ if self.line.is_empty() => Err(RecvTimeoutError::Disconnected),
            _ => Ok(std::mem::take(&mut self.line)),
        }
    }

    /// Returns early if more of the input could be sent.
    fn wait_for_output(&mut self, wait: Duration) {
        let wait = Timespec::try_from(wait).ok();
        let output = PollFd::new(self.output.get_ref(), PollFlags::IN);
        // After an error, the read finds nothing, and the caller tries again.
        let _ = match self.input.as_ref().filter(|_| !self.rest().is_empty()) {
            Some(input) => poll(&mut [output, PollFd::new(input, PollFlags::OUT)], wait.as_ref()),
            None => poll(&mut [output], wait.as_ref()),
        };
        self.send_rest();
    }

    fn rest(&self) -> &[u8] {
        &self.unsent.get_ref()[self.unsent.position() as usize..]
    }

    fn send_rest(&mut self) {
        if let Some(mut input) = self.input.as_ref().filter(|_| !self.rest().is_empty()) {
            match input.write(self.rest()) {
                Ok(written) => self.unsent.consume(written),
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.input = None,
                Err(_) => {}
            }
        }
        if self.is_closing && self.rest().is_empty() {
            self.input = None;
        }
    }
}
