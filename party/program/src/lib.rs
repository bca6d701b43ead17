//! A user's program as an algorithm: each party starts it, and does what its lines ask.
//!
//! This crate may use the party and the algorithms. It knows nothing about scenarios or seats.

mod child;
mod exits;
#[cfg(unix)]
mod fork_server;
mod message;
mod once;
mod process;
mod scratch;
mod stop;
mod timer;
mod turn;
mod watch;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use qle_algorithms::{Bookkeeping, Error, Node, Note, Output};
use qle_party::{PartyNode, PartyRun, ProgramDriver};
use qle_text::Invocation;
use serde_json::json;

use self::child::{Child, MAX_LINE_BYTES};
use self::exits::Exits;
pub use self::exits::LateFailure;
#[cfg(unix)]
pub use self::fork_server::ForkServer;
use self::message::HeldQubits;
pub use self::once::{Reply, run_once};
use self::process::Purpose;
use self::stop::{Stop, quote};
use self::timer::{CHECK_INTERVAL, Timer};
use self::turn::{Effect, Wait};
pub use self::watch::PythonWatch;

/// The most lines that a program may write between two rounds. More counts as an infinite loop.
const MAX_LINES: usize = 1_000_000;

const MAX_OUTPUT_BYTES: usize = 1 << 16;

/// A search starts no new copy while this many copies have yet to exit.
const MAX_EXITING: usize = 4;

/// A search starts this many copies as new processes first, even where it could fork them.
const MIN_FRESH_COPIES: usize = 8;

const EXIT_POLL: Duration = Duration::from_micros(200);

/// Windows cannot fork, so every copy of a program starts afresh.
#[cfg(not(unix))]
#[derive(Default)]
pub struct ForkServer(());

/// What a program has written since its last round.
#[derive(Default)]
struct Lines {
    count: usize,
    has_waited: bool,
}

/// A user's program, for one run. A party blocks while it waits for its program.
pub struct Program<'a> {
    invocation: &'a Invocation,
    forks: Option<&'a ForkServer>,
    watch: Option<&'a PythonWatch>,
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
    /// The first limit of the emulator that a copy has met.
    limit: OnceCell<String>,
    exits: RefCell<Exits>,
}

impl<'a> Program<'a> {
    /// Creates the program. Each turn gets a little less than the run's `timeout`, so that the
    /// error names the program as the cause.
    pub fn new(invocation: &'a Invocation, timeout: Duration) -> Self {
        let timeout = timeout.mul_f64(0.9);
        Self {
            invocation,
            forks: None,
            watch: None,
            timeout,
            searched: false,
            failed: Cell::new(false),
            started: Cell::new(0),
            unseeded: OnceCell::new(),
            limit: OnceCell::new(),
            exits: RefCell::new(Exits::new(timeout)),
        }
    }

    /// Lets this server fork the program's copies, where that is safe. The server must serve no
    /// other command.
    pub fn forked_by(self, forks: Option<&'a ForkServer>) -> Self {
        Self { forks, ..self }
    }

    /// Starts the program's copies under this watch.
    pub fn watched_by(self, watch: Option<&'a PythonWatch>) -> Self {
        Self { watch, ..self }
    }

    /// Marks the program as run by a search, which starts a copy for each history.
    pub fn searched(self) -> Self {
        Self { searched: true, ..self }
    }

    /// The random source that a copy has used, if the seed does not decide it.
    pub fn unseeded(&self) -> Option<&str> {
        self.unseeded.get().map(String::as_str)
    }

    /// The limit of the emulator that a copy has met, as the rest of a sentence that starts with
    /// its party.
    pub fn limit(&self) -> Option<&str> {
        self.limit.get().map(String::as_str)
    }

    /// The first copy that has failed after it sent `done`.
    pub fn late_failure(&self) -> Option<LateFailure> {
        self.exits.borrow().first_failure.clone()
    }

    /// Whether a copy that has sent `done` is still running, for example to save its results.
    pub fn is_exiting(&self) -> bool {
        self.exits.borrow().len() > 0
    }

    /// Returns the lines that the exiting copies have written since the last call, each with the
    /// number of its copy. Copies are numbered from 0 as they start.
    pub fn poll_exits(&self) -> Vec<(usize, String)> {
        self.exits.borrow_mut().poll()
    }

    /// Waits until every exiting copy has exited, or has been killed for taking too long.
    pub fn await_exits(&self, mut remark: impl FnMut(usize, &str)) {
        while self.is_exiting() {
            self.poll_exits().iter().for_each(|(copy, line)| remark(*copy, line));
            std::thread::sleep(EXIT_POLL);
        }
    }

    /// Does what the program asks, until its last line. That line gives an output, or aborts.
    /// `remarks` gets the last lines of standard error that came with it.
    async fn serve(
        &self,
        node: &mut PartyNode,
        child: &Child,
        remarks: &mut Vec<String>,
    ) -> Result<qle_algorithms::Result<Output>, Stop> {
        let (mut held, mut lines, start) = (HeldQubits::default(), Lines::default(), node.mark());
        let mut news = Some(message::start(node));
        loop {
            if let Some(news) = news {
                // Every program that has news works on it before this party blocks on its own.
                child.send(news);
                node.yield_now().await.map_err(Stop::Run)?;
            }
            if self.failed.get() {
                return Err(Stop::Run(Error::Abandoned));
            }
            let mut timer = Timer::new(self.timeout);
            let wait = loop {
                let line = self.next_line(child, &mut timer, &mut lines)?;
                let complaint = |cause| Stop::BrokeRule(format!("wrote {}: {cause}", quote(&line)));
                match turn::execute(node, &mut held, start, &line).map_err(complaint)? {
                    Effect::None => {}
                    Effect::Waited => lines.has_waited = true,
                    Effect::Record(values) => {
                        node.record(values).map_err(|limit| Stop::Limit(limit.to_string()))?
                    }
                    Effect::Unseeded(source) => {
                        node.note(Note::Unseeded(self.unseeded.get_or_init(|| source).clone()));
                    }
                    Effect::Wait(wait) => break wait,
                }
            };
            // A program runs on after a `send`, so what it has printed by now may be its traceback.
            if !matches!(wait, Wait::Send(..)) {
                *remarks = child.remarks().collect();
                for line in remarks.iter() {
                    node.note(Note::Remark(line.clone()));
                }
            }
            if matches!(wait, Wait::Round(_) | Wait::Send(..) | Wait::Receive(..)) {
                lines = Lines::default();
            }
            let answer = match wait {
                Wait::Measure(qubits) => {
                    node.measure(qubits).await.map(message::measured).map(Some)
                }
                Wait::Draw(p) => node.chance(p).await.map(|bit| Some(message::measured(vec![bit]))),
                Wait::Now => node.now().await.map(|ms| Some(json!({"type": "now", "ms": ms}))),
                Wait::Round(outgoing) => {
                    node.exchange(outgoing).await.map(|all| Some(held.receive_round(all, node)))
                }
                Wait::Receive(port, timeout) => {
                    held.receive_one(node.receive(port, timeout).await).map(Some)
                }
                Wait::Send(port, message, pair) => {
                    let pair = pair.map(|name| held.get(name)).transpose();
                    let pair = pair.map_err(|cause| {
                        Stop::BrokeRule(format!("sent half of a pair, but {cause}"))
                    })?;
                    node.send_paired(port, message, pair).await.map(|()| None)
                }
                Wait::Done(Output { value: Some(value), .. }) if value.len() > MAX_OUTPUT_BYTES => {
                    return Err(Stop::Limit(
                        "gives an output of more than 64 KiB\n  try: writing the data to a file"
                            .into(),
                    ));
                }
                Wait::Done(output) => return Ok(Ok(output)),
                Wait::Abort(reason) => return Ok(Err(Error::Other(format!("aborted: {reason}")))),
            };
            news = answer.map_err(|error| refuse(child, error))?.map(|answer| answer.to_string());
        }
    }

    fn next_line(
        &self,
        child: &Child,
        timer: &mut Timer,
        lines: &mut Lines,
    ) -> Result<Vec<u8>, Stop> {
        lines.count += 1;
        let cause = loop {
            if timer.has_expired() {
                break format!(
                    "asked for no round or measurement within {:.1} s\n  try: a longer --timeout, \
                     unless the program is stuck in a loop, or its output is not flushed after each line",
                    self.timeout.as_secs_f64()
                );
            }
            match child.next_line(CHECK_INTERVAL) {
                Ok(line) if line.len() >= MAX_LINE_BYTES => {
                    break format!(
                        "floods its output: {} goes on for more than 4 MiB",
                        quote(&line)
                    );
                }
                Ok(_) if lines.count > MAX_LINES && lines.has_waited => {
                    return Err(Stop::Run(Error::Endless));
                }
                Ok(line) if lines.count > MAX_LINES => {
                    let line = quote(&line);
                    break format!(
                        "floods its output: {line} is its millionth line without a round"
                    );
                }
                Ok(line) => return Ok(line),
                Err(RecvTimeoutError::Disconnected) => return Err(Stop::Exited),
                Err(RecvTimeoutError::Timeout) => {}
            }
        };
        Err(Stop::Limit(cause))
    }

    /// Notes that a copy has failed with this error, and returns the error.
    fn fail(&self, error: Error) -> Error {
        if let Error::Limit(cause) = &error {
            self.limit.get_or_init(|| cause.clone());
        }
        self.failed.set(!self.searched || self.limit().is_some());
        error
    }

    /// Starts one copy, and serves it.
    async fn run_copy(&self, node: &mut PartyNode) -> qle_algorithms::Result<Output> {
        let copy = self.started.replace(self.started.get() + 1);
        if self.failed.get() {
            return Err(Error::Abandoned);
        }
        while self.searched && self.exits.borrow().len() >= MAX_EXITING {
            self.poll_exits();
            std::thread::sleep(EXIT_POLL);
        }
        // Forks share the addresses of their objects. Only a fresh copy can show a search that a
        // program depends on those.
        let is_spot_check = self.searched && (copy < MIN_FRESH_COPIES || copy.is_power_of_two());
        let purpose = Purpose::Party(self.forks.filter(|_| !is_spot_check));
        let child = Child::start(self.invocation, purpose, self.watch).map_err(|error| {
            self.fail(Stop::unstarted(self.invocation, &error).into_error(Vec::new(), None))
        })?;
        let mut remarks = Vec::new();
        let stop = match self.serve(node, &child, &mut remarks).await {
            Err(Stop::Run(error)) => return Err(error),
            Err(stop) => stop,
            Ok(ending) => {
                self.exits.borrow_mut().add(copy, child, remarks);
                return ending;
            }
        };
        let (remarks, status) = child.finish();
        for line in &remarks {
            node.note(Note::Remark(line.clone()));
        }
        Err(self.fail(stop.into_error(remarks, status)))
    }
}

/// Ends a program whose call has failed. If the program is at fault it is told why, so that it can
/// show its own line.
fn refuse(child: &Child, error: Error) -> Stop {
    match error {
        Error::Unread { port } => {
            child.send(json!({"type": "unread", "port": port}).to_string());
            Stop::Refused(error.to_string())
        }
        Error::Unsupported(_) => Stop::BrokeRule(error.to_string()),
        error => Stop::Run(error),
    }
}

impl ProgramDriver for Program<'_> {
    fn run(&self, mut node: PartyNode) -> PartyRun<'_> {
        Box::pin(async move { self.run_copy(&mut node).await })
    }
}
