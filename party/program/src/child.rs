//! A program's process: its three pipes, each with a bounded buffer, and its exit.

use std::io::{self, Read, Write};
use std::process::ExitStatus;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use qle_text::Invocation;

use super::instance::{Instance, Said};
use super::news::News;
use super::pipes::Pipes;
use super::printed::Printed;
use super::process::{Process, Purpose};
use super::timer::{CHECK_INTERVAL, Timer};
use super::{EXIT_POLL, PythonWatch};

/// How long a program that has gone wrong gets to exit by itself, and to say why.
const EXIT_GRACE: Duration = Duration::from_millis(300);

/// The most lines that are dropped at once from a program that has sent `done`.
const MAX_DISCARDED_LINES: usize = 200;

pub(crate) struct Child {
    process: Process,
    pub pipes: Pipes,
    printed: Arc<Mutex<Printed>>,
    /// Disconnects when standard error has ended.
    printing: Receiver<()>,
    timeout: Duration,
    turn: Timer,
}

impl Child {
    /// Starts the process. `timeout` is that of each of its turns as a party.
    pub fn start(
        invocation: &Invocation,
        purpose: Purpose<'_>,
        watch: Option<&PythonWatch>,
        timeout: Duration,
    ) -> io::Result<Self> {
        let (process, (stdin, stdout, mut stderr)) = Process::start(invocation, purpose, watch)?;
        let (printed, (is_open, printing)) = (Arc::<Mutex<Printed>>::default(), mpsc::channel());
        let shared = Arc::clone(&printed);
        thread::Builder::new().spawn(move || {
            let (_is_open, mut buffer) = (is_open, [0; 4096]);
            while let Ok(length @ 1..) = stderr.read(&mut buffer) {
                let _ = lock(&shared).write(&buffer[..length]);
            }
        })?;
        let pipes = Pipes::new(stdin, stdout)?;
        Ok(Self { process, pipes, printed, printing, timeout, turn: Timer::new(timeout) })
    }

    /// The exit status, or `None` while the process runs.
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.process.status()
    }
}

impl Instance for Child {
    fn tell(&mut self, news: News) {
        self.pipes.send(news.to_line());
    }

    fn is_ready(&self) -> bool {
        self.pipes.has_line()
    }

    fn next(&mut self, is_new_turn: bool) -> Said {
        if is_new_turn {
            self.turn = Timer::new(self.timeout);
        }
        while !self.turn.has_expired() {
            match self.pipes.next_line(CHECK_INTERVAL) {
                Ok(line) => return Said::Line(line),
                Err(RecvTimeoutError::Disconnected) => return Said::Nothing,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        Said::TooLate
    }

    fn remarks(&mut self) -> Vec<String> {
        lock(&self.printed).take()
    }

    fn poll_exit(&mut self) -> Option<ExitStatus> {
        self.pipes.close_input();
        let lines = std::iter::from_fn(|| self.pipes.next_line(Duration::ZERO).ok());
        lines.take(MAX_DISCARDED_LINES).for_each(drop);
        self.status()
    }

    fn finish(mut self: Box<Self>) -> (Vec<String>, Option<ExitStatus>) {
        self.pipes.close_input();
        let mut grace = Timer::new(EXIT_GRACE);
        while !grace.has_expired()
            && self.printing.recv_timeout(CHECK_INTERVAL) == Err(RecvTimeoutError::Timeout)
        {
        }
        while self.status().is_none() && !grace.has_expired() {
            thread::sleep(EXIT_POLL);
        }
        let remarks = lock(&self.printed).take_last();
        (remarks, self.status())
    }

    fn kill(self: Box<Self>) -> Vec<String> {
        drop(self.process);
        let _ = self.printing.recv_timeout(EXIT_GRACE);
        lock(&self.printed).take_last()
    }
}

fn lock(printed: &Mutex<Printed>) -> MutexGuard<'_, Printed> {
    printed.lock().unwrap_or_else(PoisonError::into_inner)
}
