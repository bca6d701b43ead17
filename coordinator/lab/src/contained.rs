//! What `qle` does inside a submission's container.

use std::io::Write;
use std::path::Path;

use qle_program::PYTHON;
use qle_scenario::RunError;
use qle_text::{Confinement, Invocation};
use serde::{Deserialize, Serialize};

use crate::exercise::Exercise;
use crate::files::Files;
use crate::judging::{MEMORY_MIB, print};
use crate::lab::{IMPORT_TIMEOUT, Lab, Tools, ask};
use crate::submission::Submission;

/// The first line of output, once the container has shown that it can run a check.
pub(crate) const READY: &str = concat!("ready ", env!("CARGO_PKG_VERSION"));

/// The user `nobody`. It can reach neither the checkers nor this process's output.
const STUDENT: u32 = 65534;

/// The line that the container reads.
#[derive(Serialize, Deserialize)]
pub(crate) struct Delivery {
    pub exercise: Files,
    pub submission: Submission,
}

/// Checks the submission of this line, and prints a line for each check.
pub fn serve_container(line: &str, tools: Tools) -> Result<(), RunError> {
    let Delivery { exercise, submission } = serde_json::from_str(line)
        .map_err(|error| RunError::System(format!("a broken submission: {error}")))?;
    let lab = Lab::new(Exercise::from_files(String::new(), exercise)?, tools)?;
    let confinement = Some(Confinement { memory_mib: MEMORY_MIB, user: Some(STUDENT) });
    let python = Invocation {
        confinement,
        ..Invocation::of_words([PYTHON, "-c", "import json"], Path::new("/"))
    };
    ask(&python, IMPORT_TIMEOUT).map_err(|cause| {
        RunError::System(format!("user {STUDENT} cannot start {PYTHON} through /bin/sh: {cause}"))
    })?;
    writeln!(std::io::stdout(), "{READY}").map_err(RunError::cannot("write the result"))?;
    lab.check_copy(&submission, Some(STUDENT), |result| {
        end_leftovers();
        print(&result);
    })
}

/// Ends all that a check has left running, so that it takes nothing from the next check.
#[cfg(unix)]
fn end_leftovers() {
    use rustix::process::{Pid, Signal, WaitOptions, getpid, kill_process_group, wait};

    // The group of process 1 stands for every other process. Those are ours only if we are that process.
    if getpid() == Pid::INIT && kill_process_group(Pid::INIT, Signal::KILL).is_ok() {
        while wait(WaitOptions::empty()).is_ok() {}
    }
}

#[cfg(not(unix))]
fn end_leftovers() {}
