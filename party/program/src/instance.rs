//! One running copy of a program, whether it is a process or a function in this process.

use std::io;
use std::process::ExitStatus;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use qle_text::Invocation;

use super::news::News;
use super::request::Request;

static HOST: OnceLock<&'static dyn FunctionHost> = OnceLock::new();

/// What a program does next.
pub enum Said {
    Line(Vec<u8>),
    Request(Request),
    /// The program has closed its output.
    Nothing,
    /// The program's turn has taken too long.
    TooLate,
}

/// How a command has ended.
pub struct Reply {
    pub status: ExitStatus,
    /// The last non-blank line of the command's standard output.
    pub last_output: Option<String>,
}

pub trait Instance {
    fn tell(&mut self, news: News);

    /// Whether [`next`](Self::next) can return without a wait for another process.
    fn is_ready(&self) -> bool;

    /// Lets the program run until it says something. A new turn has the whole timeout again.
    fn next(&mut self, is_new_turn: bool) -> Said;

    /// Takes the lines that the program has printed since the last call.
    fn remarks(&mut self) -> Vec<String>;

    /// The exit status of a program that has sent `done`, or `None` while it runs. What it still
    /// writes is dropped.
    fn poll_exit(&mut self) -> Option<ExitStatus>;

    /// Ends the program. Returns its last remarks, and its exit status if it exits by itself.
    fn finish(self: Box<Self>) -> (Vec<String>, Option<ExitStatus>);

    /// Ends the program at once, and returns what it has printed until then.
    fn kill(self: Box<Self>) -> Vec<String>;
}

/// Runs the Python package's functions in this process. Only the extension has a host.
pub trait FunctionHost: Sync {
    /// Calls `work` with the interpreter ready on this thread. No copy may outlive the call.
    fn enter(&self, work: &mut dyn FnMut());

    /// Returns the function that a command would start, if its copies can share this process.
    fn load(&self, invocation: &Invocation) -> Option<Arc<dyn Function>>;
}

/// A function whose every call has a fresh copy of all that it uses. A call that outlasts its
/// `timeout` ends this process.
pub trait Function: Send + Sync {
    /// Starts a party's program.
    fn start(&self, start_line: &str, timeout: Duration) -> io::Result<Box<dyn Instance>>;

    /// Calls a checker, as [`run_once`](crate::run_once) would start its command.
    fn check(
        &self,
        outcome: &str,
        timeout: Duration,
        on_error: &mut dyn FnMut(String),
    ) -> io::Result<Reply>;
}

pub fn set_host(host: &'static dyn FunctionHost) {
    HOST.get_or_init(|| host);
}

/// The function that this process can run in place of a command.
pub fn hosted(invocation: &Invocation) -> Option<Arc<dyn Function>> {
    HOST.get()?.load(invocation)
}

/// Calls `work`, which may run hosted functions.
pub fn with_host<T>(work: impl FnOnce() -> T) -> T {
    let (mut work, mut result) = (Some(work), None);
    if let Some(host) = HOST.get() {
        host.enter(&mut || result = work.take().map(|work| work()));
    }
    match (result, work) {
        (Some(result), _) => result,
        (None, Some(work)) => work(),
        (None, None) => unreachable!("the work was taken, so it has a result"),
    }
}
