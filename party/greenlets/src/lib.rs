//! Runs the Python package's functions in the simulator's own process, each party as a greenlet.
//!
//! `qle/hosting.py` makes the greenlets, and keeps the parties apart. This crate passes their calls
//! to the simulator. It may use `qle-program`, `qle-local` and the core.
//!
//! A switch between greenlets moves part of the stack away. So all that a party shares with the
//! simulator is on the heap, and none of it is borrowed during a switch.

mod arguments;
mod calls;
mod copy;
mod watchdog;

use std::collections::HashMap;
use std::io;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::intern;
use pyo3::prelude::*;
use qle_program::{Function, FunctionHost, Instance, Reply};
use qle_text::Invocation;

use self::copy::{HostedCopy, capture};
use self::watchdog::Role;

/// Adds what `qle/hosting.py` needs to the extension's module.
pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<calls::Calls>()?;
    module.add_function(wrap_pyfunction!(calls::introduce, module)?)?;
    module.add_function(wrap_pyfunction!(copy::write, module)?)
}

/// Lets this process host the functions that `load` returns for a command's words.
pub fn host_functions(load: Py<PyAny>) {
    qle_program::set_host(Box::leak(Box::new(Host { load, loaded: Mutex::default() })));
}

struct Host {
    load: Py<PyAny>,
    /// The answer for each command so far.
    loaded: Mutex<HashMap<String, Option<Arc<dyn Function>>>>,
}

impl FunctionHost for Host {
    fn enter(&self, work: &mut dyn FnMut()) {
        Python::attach(|_| work());
    }

    fn load(&self, invocation: &Invocation) -> Option<Arc<dyn Function>> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(function) = loaded.get(&invocation.command) {
            return function.clone();
        }
        let function = Python::attach(|py| {
            let function = self.load.call1(py, (&invocation.words,));
            function.inspect_err(|error| error.print(py)).ok().filter(|found| !found.is_none(py))
        });
        let function = function.map(|function| Arc::new(HostedFunction(function)) as _);
        loaded.entry(invocation.command.clone()).or_insert(function).clone()
    }
}

struct HostedFunction(Py<PyAny>);

impl Function for HostedFunction {
    fn start(&self, start_line: &str, timeout: Duration) -> io::Result<Box<dyn Instance>> {
        Python::attach(|py| {
            let started = self.0.bind(py).call_method1(intern!(py, "start"), (start_line,))?;
            let (party, switch) = started.extract::<(PyRef<calls::Calls>, Py<PyAny>)>()?;
            Ok(Box::new(HostedCopy::new(party.line.clone(), switch, timeout)) as _)
        })
    }

    fn check(
        &self,
        outcome: &str,
        timeout: Duration,
        on_error: &mut dyn FnMut(String),
    ) -> io::Result<Reply> {
        let printed = Default::default();
        let (code, last_output) = Python::attach(|py| {
            let check = || self.0.bind(py).call_method1(intern!(py, "check"), (outcome,));
            capture(&printed, || watchdog::time(Role::Checker, timeout, check))?.extract()
        })?;
        printed.borrow_mut().take_last().into_iter().for_each(on_error);
        Ok(Reply { status: exit_status(code), last_output })
    }
}

/// The status of a process that has exited with this code.
fn exit_status(code: u8) -> ExitStatus {
    #[cfg(unix)]
    return std::os::unix::process::ExitStatusExt::from_raw(i32::from(code) << 8);
    #[cfg(windows)]
    return std::os::windows::process::ExitStatusExt::from_raw(code.into());
}
