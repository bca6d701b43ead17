//! A user's program as an algorithm: each party starts it, and does what its lines ask.
//!
//! This crate may use the party and the algorithms. It knows nothing about scenarios or seats.

mod child;
mod command;
mod exits;
#[cfg(unix)]
mod fork_server;
mod gate_names;
mod held;
mod instance;
mod news;
mod once;
mod pipes;
mod printed;
mod process;
mod request;
mod scratch;
mod serving;
mod stop;
mod story;
mod timer;
mod turn;
mod watch;
mod worker;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;
use std::time::Duration;

use qle_algorithms::{Error, Node, Note, Output};
use qle_party::{PartyNode, PartyRun, ProgramDriver};
use qle_text::Invocation;

use self::child::Child;
pub use self::command::PYTHON;
use self::exits::Exits;
pub use self::exits::LateFailure;
#[cfg(unix)]
pub use self::fork_server::ForkServer;
pub use self::instance::{
    Function, FunctionHost, Instance, Reply, Said, hosted, set_host, with_host,
};
pub use self::news::{Exchanged, Incoming, News};
pub use self::once::run_once;
pub use self::printed::Printed;
use self::process::Purpose;
pub use self::request::{Claim, Name, Names, PortMessage, Request};
pub use self::scratch::Scratch;
use self::stop::Stop;
pub use self::stop::too_late;
use self::story::Story;
pub use self::timer::{CHECK_INTERVAL, Timer};
pub use self::watch::PythonWatch;
pub use self::worker::Worker;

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
    /// The function that runs in this process, in place of the command.
    function: Option<Arc<dyn Function>>,
    forks: Option<&'a ForkServer>,
    watch: Option<&'a PythonWatch>,
    timeout: Duration,
    /// Whether a search runs the program. The copies then belong to different branches, so one
    /// copy's failure ends no other.
    searched: bool,
    /// Whether the party is the only one in this process.
    is_alone: bool,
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
            function: hosted(invocation),
            is_alone: false,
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

    /// Marks the program as that of the only party in this process. Its messages then leave in
    /// batches, whose ends depend on real time.
    pub fn alone(self) -> Self {
        Self { is_alone: true, ..self }
    }

    /// Marks the program as run by a search, which starts a copy for each history.
    pub fn searched(self) -> Self {
        Self { searched: true, ..self }
    }

    /// Whether the copies are functions in this process.
    pub fn is_hosted(&self) -> bool {
        self.function.is_some()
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
    /// label of its copy.
    pub fn poll_exits(&self) -> Vec<(usize, String)> {
        self.exits.borrow_mut().poll()
    }

    /// Waits until every exiting copy has exited, or has been killed for taking too long.
    pub fn await_exits(&self, remark: impl FnMut(usize, &str)) {
        self.await_exits_down_to(0, remark);
    }

    fn await_exits_down_to(&self, left: usize, mut remark: impl FnMut(usize, &str)) {
        while self.exits.borrow().len() > left {
            self.poll_exits().iter().for_each(|(copy, line)| remark(*copy, line));
            if self.exits.borrow().len() > left {
                std::thread::sleep(EXIT_POLL);
            }
        }
    }

    /// Notes that a copy has failed with this error, and returns the error.
    fn fail(&self, error: Error, has_exited: bool) -> Error {
        if let Error::Limit(cause) = &error {
            self.limit.get_or_init(|| cause.clone());
        }
        // A function cannot keep another party waiting, and nor can a process that has exited. So each
        // party then runs to its own end, as over TCP.
        let may_block = !self.searched && self.function.is_none() && !has_exited;
        self.failed.set(may_block || self.limit().is_some());
        error
    }

    fn start_copy(&self, copy: usize, start_line: String) -> std::io::Result<Box<dyn Instance>> {
        if let Some(function) = &self.function {
            return function.start(&start_line, self.timeout);
        }
        // Forks share the addresses of their objects. Only a fresh copy can show a search that a
        // program depends on those.
        let is_spot_check = self.searched && (copy < MIN_FRESH_COPIES || copy.is_power_of_two());
        let purpose = Purpose::Party(self.forks.filter(|_| !is_spot_check));
        let mut child = Child::start(self.invocation, purpose, self.watch, self.timeout)?;
        child.pipes.send(start_line);
        Ok(Box::new(child))
    }

    /// Starts one copy, and serves it.
    async fn run_copy(&self, node: &mut PartyNode, label: usize) -> qle_algorithms::Result<Output> {
        let copy = self.started.replace(self.started.get() + 1);
        if self.failed.get() {
            return Err(Error::Abandoned);
        } else if self.searched {
            self.await_exits_down_to(MAX_EXITING - 1, |_, _| ());
        }
        let instance = self.start_copy(copy, news::start_line(node)).map_err(|error| {
            self.fail(Stop::unstarted(self.invocation, &error).into_error(Vec::new(), None), false)
        })?;
        // No one reads the remarks of copies that are forked, so those need not be waited for.
        let remark = (node.may_crash() && self.forks.is_none()).then(|| node.remarker());
        let mut running = Running { instance: None, remark };
        let mut remarks = Vec::new();
        let (instance, mut story) = (&mut **running.instance.insert(instance), Story::begin(node));
        let served = self.serve(node, instance, &mut story, &mut remarks).await;
        let instance = running.instance.take().ok_or(Error::Runtime)?;
        // A traitor may stop in any way that is no bug, and its neighbours cannot tell how.
        let stop = match served {
            Err(Stop::Run(Error::Endless)) if node.is_traitor() => return Ok(Output::default()),
            Err(Stop::Run(error)) => return Err(error),
            Err(stop) => stop,
            Ok(ending) => {
                self.exits.borrow_mut().add(label, instance, remarks);
                return if node.is_traitor() { Ok(ending.unwrap_or_default()) } else { ending };
            }
        };
        let (remarks, status) = instance.finish();
        story.iter_mut().for_each(|story| story.add_errors(node, &remarks));
        for line in &remarks {
            node.note(Note::Remark(line.clone()));
        }
        if node.is_traitor()
            && matches!(stop, Stop::Exited)
            && status.is_none_or(|status| status.success())
        {
            return Ok(Output::default());
        }
        Err(self.fail(stop.into_error(remarks, status), status.is_some()))
    }
}

/// A copy that is being served. A crash drops it, and `remark` then gets its last lines.
struct Running<F: Fn(String)> {
    instance: Option<Box<dyn Instance>>,
    remark: Option<F>,
}

impl<F: Fn(String)> Drop for Running<F> {
    fn drop(&mut self) {
        if let Some((instance, remark)) = self.instance.take().zip(self.remark.as_ref()) {
            instance.kill().into_iter().for_each(remark);
        }
    }
}

impl ProgramDriver for Program<'_> {
    fn run(&self, mut node: PartyNode, label: usize) -> PartyRun<'_> {
        Box::pin(async move { self.run_copy(&mut node, label).await })
    }
}
