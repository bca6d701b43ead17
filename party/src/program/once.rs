//! Runs a command with one line of input, until it exits.

use std::io;
use std::process::ExitStatus;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use super::child::Child;
use super::process::Purpose;
use super::{EXIT_POLL, Invocation};

/// How long the last lines of a command that has exited may take to arrive.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(300);

/// How a command has ended.
pub struct Reply {
    pub status: ExitStatus,
    /// The last non-blank line of the command's standard output, or else of its standard error.
    pub last_line: Option<String>,
}

/// Starts the command, gives it `input`, and waits for its exit. The command is killed after
/// `timeout`.
pub fn run_once(invocation: &Invocation, input: String, timeout: Duration) -> io::Result<Reply> {
    let mut child = Child::start(invocation, Purpose::Checker)?;
    child.send(input);
    child.close_input();
    let is_text = |line: &String| !line.trim().is_empty();
    let (mut last_output, mut last_error) = (None, None);
    let mut deadline = Instant::now() + timeout;
    let mut status = None;
    loop {
        let next = child.next_line(Instant::now() + EXIT_POLL);
        let line = next.as_deref().map(|line| String::from_utf8_lossy(line).into_owned());
        last_output = line.ok().filter(is_text).or(last_output);
        last_error = child.remarks().filter(is_text).last().or(last_error);
        if status.is_none() && child.status().is_some() {
            status = child.status();
            deadline = Instant::now() + DRAIN_TIMEOUT;
        }
        let is_drained = next == Err(RecvTimeoutError::Disconnected);
        match status {
            Some(status) if is_drained || Instant::now() > deadline => {
                last_error = child.finish().0.into_iter().rfind(is_text).or(last_error);
                return Ok(Reply { status, last_line: last_output.or(last_error) });
            }
            None if Instant::now() > deadline => {
                let cause = format!("it has not ended within {} s", timeout.as_secs_f64());
                return Err(io::Error::new(io::ErrorKind::TimedOut, cause));
            }
            _ if is_drained => std::thread::sleep(EXIT_POLL),
            _ => {}
        }
    }
}
