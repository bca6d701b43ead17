//! Why a program ends without an output, and whether that says anything about its protocol.

use std::io::{self, ErrorKind};
use std::process::ExitStatus;
use std::time::Duration;

use qle_algorithms::Error;
use qle_text::Invocation;

use super::PYTHON;
use super::printed::keep_last_lines;

/// Why a party has stopped serving its program. Each text is the rest of a sentence that starts
/// with "a program that".
pub(crate) enum Stop {
    /// The run cannot go on, through no fault of this program.
    Run(Error),
    /// The program has closed its output.
    Exited,
    BrokeRule(String),
    /// The program has broken a rule and has been told so. Its last words may name its line.
    Refused(String),
    Limit(String),
}

impl Stop {
    pub fn unstarted(invocation: &Invocation, error: &io::Error) -> Self {
        let cause = format!("cannot be started: {}: {error}", quote(invocation.command.as_bytes()));
        let script = invocation.words.first().filter(|word| word.ends_with(".py"));
        let question = match script {
            Some(_) if invocation.names_script() => format!("is {PYTHON} installed?"),
            Some(script) => format!("is {} in this folder?", quote(script.as_bytes())),
            None => "is the command's first word installed, and executable?".into(),
        };
        match error.kind() {
            ErrorKind::NotFound | ErrorKind::PermissionDenied => {
                Self::BrokeRule(format!("{cause}; {question}"))
            }
            _ => Self::Limit(cause),
        }
    }

    /// Returns the party's error, given the program's last lines of standard error and its exit
    /// status.
    pub fn into_error(self, remarks: Vec<String>, status: Option<ExitStatus>) -> Error {
        let mut traceback = Vec::new();
        keep_last_lines(&mut traceback, remarks);
        let saying = traceback.last().map(|line| format!(", saying {}", quote(line.as_bytes())));
        let saying = saying.unwrap_or_default();
        let cause = match (self, status) {
            (Self::Run(error), _) => return error,
            (Self::Limit(cause), _) => return Error::Limit(format!("has a program that {cause}")),
            (Self::Exited, Some(status)) if status.code().is_none() => {
                return Error::Limit(format!(
                    "has a program that was killed ({status}){saying}\n  try: the same command \
                     again, with more free memory if the system has killed it"
                ));
            }
            (Self::Exited, Some(status)) => {
                format!("ended before it sent `done` ({status}){saying}")
            }
            (Self::Exited, None) => "closed its output before it sent `done`".into(),
            (Self::BrokeRule(cause), _) => cause,
            (Self::Refused(cause), _) => format!("{cause}{saying}"),
        };
        Error::Bug { cause: format!("has a program that {cause}"), traceback }
    }
}

/// Says that a program's turn has taken too long, as the rest of a sentence that starts with "a
/// program that".
pub fn too_late(timeout: Duration) -> String {
    format!(
        "asked for no round or measurement within {:.1} s\n  try: a longer --timeout, \
         unless the program is stuck in a loop, or its output is not flushed after each line",
        timeout.as_secs_f64()
    )
}

pub(crate) fn quote(line: &[u8]) -> String {
    format!("`{}`", qle_text::shortened(String::from_utf8_lossy(line).trim(), 160))
}
