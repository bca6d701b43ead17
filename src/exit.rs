//! How a command ends: its output, its error and its exit status.

use std::io::{self, Write};

use qle_scenario::{InputError, RunError};
use qle_simulator::verify::SearchError;

use crate::colour;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// The run finished, and its verdict is a failure.
    BadVerdict = 1,
    BadInput = 2,
    CannotContinue = 3,
    /// A signal ended the command. Shells use this status for Ctrl-C.
    Interrupted = 130,
    /// A party or the oracle has dropped out of its run. Shells use this status for a killed process.
    Crashed = 137,
}

pub struct Failure {
    exit: Exit,
    message: String,
}

impl Failure {
    pub fn cannot_continue(message: impl ToString) -> Self {
        Self { exit: Exit::CannotContinue, message: message.to_string() }
    }

    pub fn crashed(message: impl ToString) -> Self {
        Self { exit: Exit::Crashed, message: message.to_string() }
    }

    pub fn interrupted() -> Self {
        Self { exit: Exit::Interrupted, message: "interrupted before the end".into() }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self { exit: Exit::BadInput, message: error.to_string() }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Input(error) => error.into(),
            error => Self::cannot_continue(error),
        }
    }
}

impl From<SearchError> for Failure {
    fn from(error: SearchError) -> Self {
        match error {
            SearchError::Run(error) => error.into(),
            error => Self::cannot_continue(error),
        }
    }
}

pub fn conclude(result: Result<Exit, Failure>) -> Exit {
    result.unwrap_or_else(|failure| {
        remark(&format!("error: {}", failure.message));
        failure.exit
    })
}

/// Ends the process from any thread, whatever the other threads are doing.
pub fn at_once(failure: Failure) {
    let status = failure.exit as i32;
    conclude(Err(failure));
    std::process::exit(status);
}

/// Prints a result. A reader that has stopped reading, as `head` does, is no error.
pub fn print(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::cannot_continue(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(&serde_json::to_string_pretty(value).map_err(Failure::cannot_continue)?)
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn remark(text: &str) {
    let _ = writeln!(io::stderr(), "{}", colour::labels(text));
}
