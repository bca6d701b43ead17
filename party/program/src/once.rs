//! Runs a command with one line of input, until it exits.

use std::io;

use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use qle_text::Invocation;

use super::child::Child;
use super::instance::{Instance, Reply};
use super::process::Purpose;
use super::timer::Timer;
use super::{EXIT_POLL, ForkServer, PythonWatch};

/// How long the last lines of a command that has exited may take to arrive.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(300);

/// Starts the command, gives it `input`, and waits for its exit. The command is killed after
/// `timeout`. `on_error` gets each line of its standard error. `forks` may start it as it would a party.
pub fn run_once(
    invocation: &Invocation,
    (forks, watch): (Option<&ForkServer>, Option<&PythonWatch>),
    input: String,
    timeout: Duration,
    mut on_error: impl FnMut(String),
) -> io::Result<Reply> {
    let purpose = if forks.is_some() { Purpose::Party(forks) } else { Purpose::Helper };
    let mut child = Child::start(invocation, purpose, watch, timeout)?;
    child.pipes.send(input);
    child.pipes.close_input();
    let mut last_output = None;
    let mut timer = Timer::new(timeout);
    let mut status = None;
    loop {
        let next = child.pipes.next_line(EXIT_POLL);
        let line = next.as_deref().map(|line| String::from_utf8_lossy(line).into_owned());
        last_output = line.ok().filter(|line| !line.trim().is_empty()).or(last_output);
        child.remarks().into_iter().for_each(&mut on_error);
        if status.is_none() && child.status().is_some() {
            status = child.status();
            timer = Timer::new(DRAIN_TIMEOUT);
        }
        let is_drained = next == Err(RecvTimeoutError::Disconnected);
        match status {
            Some(status) if is_drained || timer.has_expired() => {
                Box::new(child).finish().0.into_iter().for_each(on_error);
                return Ok(Reply { status, last_output });
            }
            None if timer.has_expired() => {
                let cause = format!("it has not ended within {} s", timeout.as_secs_f64());
                return Err(io::Error::new(io::ErrorKind::TimedOut, cause));
            }
            _ if is_drained => std::thread::sleep(EXIT_POLL),
            _ => {}
        }
    }
}
