//! One party's copy of a function, as the simulator sees it.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::Write;
use std::process::ExitStatus;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyString};
use qle_program::{Instance, News, Printed, Said};

use crate::exit_status;
use crate::watchdog::{self, Role};

/// A function that needs no answer lets the simulator catch up after this many requests.
const MAX_QUEUED: usize = 256;

/// After this many functions have refused to end, the process aborts. Its caller then uses separate
/// processes, which can be killed.
const MAX_ABANDONED: usize = 1000;

thread_local! {
    /// Where the running function's prints go.
    static PRINTED: RefCell<Option<Rc<RefCell<Printed>>>> = const { RefCell::new(None) };
}

/// What passes between a function and its party.
pub(crate) struct Line {
    requests: RefCell<VecDeque<Said>>,
    pub news: Cell<Option<News>>,
    /// Switches to the simulator.
    leave: Py<PyAny>,
    state: Cell<State>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Open,
    /// The party has no more use for the function.
    Closed,
    /// The function has been told so by an exception.
    Unwinding,
}

impl Line {
    pub fn new(leave: Py<PyAny>) -> Self {
        let requests = VecDeque::with_capacity(8).into();
        Self { requests, news: Cell::new(None), leave, state: Cell::new(State::Open) }
    }

    #[inline]
    pub fn say(&self, py: Python<'_>, said: Said) -> PyResult<()> {
        if self.requests.borrow().len() >= MAX_QUEUED {
            self.suspend(py)?;
        }
        self.requests.borrow_mut().push_back(said);
        Ok(())
    }

    /// Puts a request before all that the party has yet to read.
    pub fn say_first(&self, said: Said) {
        self.requests.borrow_mut().push_front(said);
    }

    /// Waits for the answer to the last request.
    #[inline]
    pub fn listen(&self, py: Python<'_>) -> PyResult<News> {
        loop {
            match self.news.take() {
                Some(news) => return Ok(news),
                None => self.suspend(py)?,
            }
        }
    }

    fn suspend(&self, py: Python<'_>) -> PyResult<()> {
        if self.state.get() != State::Closed {
            self.leave.bind(py).call0()?;
        }
        if self.state.get() == State::Open {
            return Ok(());
        }
        self.state.set(State::Unwinding);
        Err(PySystemExit::new_err(0))
    }
}

pub(crate) struct HostedCopy {
    line: Rc<Line>,
    /// Lets the function run. It returns an exit code once the function has ended.
    switch: Py<PyAny>,
    printed: Rc<RefCell<Printed>>,
    timeout: Duration,
    has_started: bool,
    status: Option<ExitStatus>,
}

impl HostedCopy {
    pub fn new(line: Rc<Line>, switch: Py<PyAny>, timeout: Duration) -> Self {
        Self { line, switch, printed: Rc::default(), timeout, has_started: false, status: None }
    }

    fn resume(&mut self) {
        self.has_started = true;
        let code = Python::attach(|py| {
            let switch = || self.switch.bind(py).call0();
            capture(&self.printed, || {
                let code = watchdog::time(Role::Program, self.timeout, switch);
                code.and_then(|code| {
                    code.is_exact_instance_of::<PyInt>().then(|| code.extract()).transpose()
                })
                .unwrap_or_else(|error| {
                    error.print(py);
                    Some(1)
                })
            })
        });
        self.status = code.map(exit_status);
    }
}

impl Instance for HostedCopy {
    fn tell(&mut self, news: News) {
        self.line.news.set(Some(news));
    }

    fn is_ready(&self) -> bool {
        true
    }

    fn next(&mut self, _: bool) -> Said {
        loop {
            if let Some(said) = self.line.requests.borrow_mut().pop_front() {
                return said;
            } else if self.status.is_some() {
                return Said::Nothing;
            }
            self.resume();
        }
    }

    fn remarks(&mut self) -> Vec<String> {
        self.printed.borrow_mut().take()
    }

    fn poll_exit(&mut self) -> Option<ExitStatus> {
        // A function waits for nothing after `done`, so it has ended.
        self.status.or(Some(exit_status(0)))
    }

    fn finish(mut self: Box<Self>) -> (Vec<String>, Option<ExitStatus>) {
        if let Some(news) = self.line.news.take() {
            self.tell(news);
            self.resume();
        }
        let remarks = self.printed.borrow_mut().take_last();
        (remarks, self.status)
    }

    fn kill(self: Box<Self>) -> Vec<String> {
        self.printed.borrow_mut().take_last()
    }
}

impl Drop for HostedCopy {
    /// Unwinds a function that still waits. One that catches the exception and waits again is never
    /// resumed.
    fn drop(&mut self) {
        static ABANDONED: AtomicUsize = AtomicUsize::new(0);
        if self.has_started && self.status.is_none() {
            self.line.state.set(State::Closed);
            self.resume();
            if self.status.is_none() {
                // Python would resume the greenlet to free it.
                Python::attach(|py| std::mem::forget(self.switch.clone_ref(py)));
                if ABANDONED.fetch_add(1, Ordering::Relaxed) >= MAX_ABANDONED {
                    std::process::abort();
                }
            }
        }
    }
}

/// Calls `work`, and adds what it prints to `printed`.
#[inline]
pub(crate) fn capture<T>(printed: &Rc<RefCell<Printed>>, work: impl FnOnce() -> T) -> T {
    PRINTED.set(Some(Rc::clone(printed)));
    let result = work();
    PRINTED.set(None);
    result
}

/// Takes text for standard output or standard error. Returns its length, as a file does.
#[pyfunction]
pub(crate) fn write(text: &Bound<'_, PyString>) -> PyResult<usize> {
    let bytes = text.to_string_lossy();
    PRINTED.with_borrow(|printed| match printed {
        Some(printed) => printed.borrow_mut().write_all(bytes.as_bytes()),
        None => std::io::stderr().write_all(bytes.as_bytes()),
    })?;
    text.len()
}
