//! A user's program as an algorithm: each party starts it, and does what its lines ask.

mod child;
mod exits;
#[cfg(unix)]
mod fork_server;
mod invocation;
mod message;
mod once;
mod process;
mod turn;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use qle_algorithms::{Algorithm, Error, Node, Note, Output};

use self::child::{Child, MAX_LINE_BYTES};
use self::exits::Exits;
#[cfg(unix)]
pub use self::fork_server::ForkServer;
pub use self::invocation::Invocation;
use self::message::HeldQubits;
pub use self::once::{Reply, run_once};
use self::process::Purpose;
use self::turn::{Effect, Wait};

/// The algorithm name that means that the parties run a user's program.
pub const PROGRAM: &str = "program";

/// The most lines that a program may write between two rounds. More counts as an infinite loop.
const MAX_LINES: usize = 1_000_000;

/// A search starts no new copy while this many copies have yet to exit.
const MAX_EXITING: usize = 4;

/// A search starts this many copies as new processes first, even where it could fork them.
const MIN_FRESH_COPIES: usize = 8;

const EXIT_POLL: Duration = Duration::from_micros(200);

/// Windows cannot fork, so every copy of a program starts afresh.
#[cfg(not(unix))]
#[derive(Default)]
pub struct ForkServer(());

/// A user's program, for one run. A party blocks while it waits for its program.
pub struct Program<'a> {
    invocation: &'a Invocation,
    forks: Option<&'a ForkServer>,
    timeout: Duration,
    /// Whether a search runs the program. The copies then belong to different branches, so one
    /// copy's failure ends no other.
    searched: bool,
    /// Whether a copy has failed. The other parties in this process then stop at once, rather than
    /// each waiting for a timeout.
    failed: Cell<bool>,
    /// How many copies have been started.
    started: Cell<usize>,
    /// The first random source that a copy has used, and that the seed does not decide.
    unseeded: OnceCell<String>,
    exits: RefCell<Exits>,
}

/// Why a program ended without an output.
enum Stop {
    Run(Error),
    Exited,
    Misbehaved(String),
}

impl<'a> Program<'a> {
    /// Creates the program. Each turn gets a little less than the run's `timeout`, so that the
    /// error names the program as the cause.
    pub fn new(invocation: &'a Invocation, timeout: Duration) -> Self {
        Self {
            invocation,
            forks: None,
            timeout: timeout.mul_f64(0.9),
            searched: false,
            failed: Cell::new(false),
            started: Cell::new(0),
            unseeded: OnceCell::new(),
            exits: RefCell::default(),
        }
    }

    /// Lets this server fork the program's copies, where that is safe. The server must serve no
    /// other command.
    pub fn forked_by(self, forks: Option<&'a ForkServer>) -> Self {
        Self { forks, ..self }
    }

    /// Marks the program as run by a search, which starts a copy for each history.
    pub fn searched(self) -> Self {
        Self { searched: true, ..self }
    }

    /// The random source that a copy has used, if the seed does not decide it.
    pub fn unseeded(&self) -> Option<&str> {
        self.unseeded.get().map(String::as_str)
    }

    /// Whether a copy that has sent `done` is still running, for example to save its results.
    pub fn is_exiting(&self) -> bool {
        self.exits.borrow().len() > 0
    }

    /// Returns the lines that the exiting copies have written since the last call, each with the
    /// number of its copy. Copies are numbered from 0 as they start.
    pub fn poll_exits(&self) -> Vec<(usize, String)> {
        self.exits.borrow_mut().poll(self.timeout)
    }

    /// Waits until every exiting copy has exited, or has been killed for taking too long.
    pub fn await_exits(&self, mut remark: impl FnMut(usize, &str)) {
        while self.is_exiting() {
            self.poll_exits().iter().for_each(|(copy, line)| remark(*copy, line));
            std::thread::sleep(EXIT_POLL);
        }
    }

    async fn serve(&self, node: &mut impl Node, child: &Child) -> Result<Output, Stop> {
        let (mut held, mut lines, start) = (HeldQubits::default(), 0, node.mark());
        let mut news = message::start(node);
        while !self.failed.get() {
            child.send(news);
            let deadline = Instant::now() + self.timeout;
            let wait = loop {
                let line = self.next_line(child, deadline, &mut lines)?;
                let complaint =
                    |cause| Stop::Misbehaved(format!("wrote {}: {cause}", quote(&line)));
                match turn::execute(node, &mut held, start, &line).map_err(complaint)? {
                    Effect::None => {}
                    Effect::Unseeded(source) => {
                        node.note(Note::Unseeded(self.unseeded.get_or_init(|| source).clone()));
                    }
                    Effect::Wait(wait) => break wait,
                }
            };
            child.remarks().for_each(|line| node.note(Note::Remark(line)));
            let answer = match wait {
                Wait::Measure(qubits) => {
                    message::measured(node.measure(qubits).await.map_err(Stop::Run)?)
                }
                Wait::Draw(p) => message::measured(vec![node.draw(p).await.map_err(Stop::Run)?]),
                Wait::Round(outgoing) => {
                    lines = 0;
                    let incoming = node.exchange(outgoing).await.map_err(Stop::Run)?;
                    held.receive(incoming, node)
                }
                Wait::Done(output) => return Ok(output),
            };
            news = answer.to_string();
        }
        Err(Stop::Run(Error::Abandoned))
    }

    fn next_line(
        &self,
        child: &Child,
        deadline: Instant,
        lines: &mut usize,
    ) -> Result<Vec<u8>, Stop> {
        *lines += 1;
        let cause = match child.next_line(deadline) {
            Ok(line) if line.len() >= MAX_LINE_BYTES => {
                format!("floods its output: {} goes on for more than 4 MiB", quote(&line))
            }
            Ok(line) if *lines > MAX_LINES => {
                format!("floods its output: {} is its millionth line without a round", quote(&line))
            }
            Ok(line) => return Ok(line),
            Err(RecvTimeoutError::Disconnected) => return Err(Stop::Exited),
            Err(RecvTimeoutError::Timeout) => format!(
                "asked for no round or measurement within {:.1} s; is its output flushed after each line, or is it stuck in a loop?",
                self.timeout.as_secs_f64()
            ),
        };
        Err(Stop::Misbehaved(cause))
    }

    fn fail(&self, cause: String) -> Error {
        self.failed.set(!self.searched);
        Error::Other(format!("has a program that {cause}"))
    }
}

impl Algorithm for Program<'_> {
    async fn run(&self, node: &mut impl Node) -> qle_algorithms::Result<Output> {
        let copy = self.started.replace(self.started.get() + 1);
        if self.failed.get() {
            return Err(Error::Abandoned);
        }
        while self.searched && self.exits.borrow().len() >= MAX_EXITING {
            self.poll_exits();
            std::thread::sleep(EXIT_POLL);
        }
        let unstarted = |error| {
            self.fail(format!("cannot be started: {}: {error}; is the command's first word installed, and executable?", quote(self.invocation.command.as_bytes())))
        };
        // Forks share Python's hash seed. Only a fresh copy can show a search that a program
        // depends on that seed.
        let is_spot_check = self.searched && (copy < MIN_FRESH_COPIES || copy.is_power_of_two());
        let purpose = Purpose::Party(self.forks.filter(|_| !is_spot_check));
        let child = Child::start(self.invocation, purpose).map_err(unstarted)?;
        let complaint = match self.serve(node, &child).await {
            Err(Stop::Run(error)) => return Err(error),
            Err(Stop::Misbehaved(cause)) => Some(cause),
            Err(Stop::Exited) => None,
            Ok(output) => {
                self.exits.borrow_mut().add(copy, child);
                return Ok(output);
            }
        };
        let (remarks, status) = child.finish();
        let last_remark = remarks
            .last()
            .map_or(String::new(), |line| format!(", saying {}", quote(line.as_bytes())));
        remarks.into_iter().for_each(|line| node.note(Note::Remark(line)));
        Err(self.fail(match (complaint, status) {
            (Some(cause), _) => cause,
            (None, Some(status)) => format!("ended before it sent `done` ({status}){last_remark}"),
            (None, None) => "closed its output before it sent `done`".into(),
        }))
    }

    fn outlives_neighbours(&self) -> bool {
        true
    }
}

fn quote(line: &[u8]) -> String {
    format!("`{}`", qle_text::shortened(String::from_utf8_lossy(line).trim(), 160))
}
