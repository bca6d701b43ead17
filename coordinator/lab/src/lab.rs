//! Runs the checks of one exercise on this machine, each in a process of its own.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use qle_local::cores;
use qle_program::{PYTHON, Scratch, Timer, Worker, run_once};
use qle_scenario::{InputError, RunError};
use qle_text::{Invocation, shell_word};

use crate::exercise::{Exercise, HELPER};
use crate::files::Files;
use crate::judging::{Job, MEMORY_MIB};
use crate::result::{CheckResult, Mistake};
use crate::submission::Submission;

/// How long a check that has failed may go on to look for a smaller run.
pub(crate) const MAX_SHRINKING: Duration = Duration::from_secs(10);

pub(crate) const IMPORT_TIMEOUT: Duration = Duration::from_secs(60);

/// What a lab needs from the command that it is part of.
pub struct Tools {
    /// The `qle` binary.
    pub binary: PathBuf,
    /// The text of `qle.py`.
    pub helper: String,
}

pub struct Lab {
    pub exercise: Exercise,
    pub(crate) tools: Tools,
    /// The interpreter's own path. The one on `PATH` may be a wrapper, such as pyenv's, that takes
    /// longer to start than Python does.
    python: String,
}

impl Lab {
    /// Fails unless this machine has a Python that can run the checkers.
    pub fn new(exercise: Exercise, tools: Tools) -> Result<Self, RunError> {
        let python = install_helper(&tools, PYTHON, exercise.copy.path())?;
        Ok(Self { exercise, tools, python })
    }

    /// Whether a program in this folder can import the helper.
    pub fn has_helper(&self, folder: &Path) -> bool {
        folder.join(HELPER).is_file() || import_helper(&self.python, folder).is_ok()
    }

    /// Checks a program where it is, on all cores.
    pub fn check(&self, program: &Path) -> Result<Vec<CheckResult>, RunError> {
        let results = Vec::from_iter(self.exercise.checks.iter().map(|_| OnceLock::new()));
        let next = AtomicUsize::new(0);
        cores::on_each(cores::available().min(results.len()), || {
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(result) = results.get(index) else { break };
                result.get_or_init(|| self.run_check(index, program, None));
            }
        })?;
        Ok(results.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    /// Checks a copy of a submission, one check after another, and passes on each result. With a
    /// `user`, the program runs as that user.
    pub fn check_copy(
        &self,
        submission: &Submission,
        user: Option<u32>,
        mut on_result: impl FnMut(CheckResult),
    ) -> Result<(), RunError> {
        let copy = Scratch::new().map_err(RunError::cannot("make a temporary folder"))?;
        // The import must come first, or it could run a submitted module as this process's user.
        install_helper(&self.tools, &self.python, copy.path())?;
        submission.files.write(copy.path())?;
        if user.is_some() {
            copy.open_to_others().map_err(RunError::cannot("share a temporary folder"))?;
        }
        let prefix = copy.path().join("").display().to_string();
        for index in 0..self.exercise.checks.len() {
            let mut result = self.run_check(index, &copy.path().join(&submission.program), user);
            if let Some(Mistake { happened, traceback, .. }) = &mut result.mistake {
                for text in traceback.iter_mut().chain([happened]) {
                    *text = text.replace(&prefix, "");
                }
            }
            on_result(result);
        }
        Ok(())
    }

    /// Writes a failing run's scenario below `root`, with the files that it needs. Returns its path.
    pub fn save_run(&self, root: &Path, scenario: &str) -> Result<PathBuf, RunError> {
        let mut files = self.exercise.files.clone();
        files.0.insert(HELPER.into(), self.tools.helper.clone().into());
        files.0.insert(".gitignore".into(), "*\n".into());
        // A command that was printed earlier must still show its own run.
        let name = format!("run-{:08x}.yaml", crc32fast::hash(scenario.as_bytes()));
        files.0.insert(name.clone(), scenario.into());
        let folder = root.join(&self.exercise.name);
        files.write(&folder).map(|()| folder.join(name))
    }

    fn run_check(&self, index: usize, program: &Path, user: Option<u32>) -> CheckResult {
        let path = program.display().to_string();
        let job = Job {
            folder: self.exercise.copy.path().into(),
            check: index,
            command: format!("{} -- {}", shell_word(&self.python), shell_word(&path)),
            user,
        };
        let words = [&self.tools.binary.to_string_lossy(), "lab", "judge"];
        let mut worker = match Worker::start(&Invocation::of_words(words, Path::new("")), None) {
            Ok(worker) => worker,
            Err(error) => return CheckResult::error(&format!("cannot start the check: {error}")),
        };
        worker.send(serde_json::to_string(&job).unwrap_or_default());

        let limit = self.exercise.checks[index].time_limit;
        let timer = RefCell::new(Timer::new(limit));
        let has_expired = || timer.borrow_mut().has_expired();
        let mut latest = None;
        while let Some(line) = worker.next_line(has_expired) {
            if latest.is_none() {
                timer.replace(Timer::new(MAX_SHRINKING));
            }
            latest = serde_json::from_slice(&line).ok().or(latest);
        }
        match latest {
            Some(result) => with_advice_on_memory(result),
            None if has_expired() => {
                let cause = format!("the check has not ended within {} s", limit.as_secs_f64());
                CheckResult::failed(Mistake::at_limit(&cause))
            }
            None => {
                CheckResult::error(&format!("the check has died\n{}", worker.finish().join("\n")))
            }
        }
    }
}

/// Names the limit that Python's bare `MemoryError` stands for.
fn with_advice_on_memory(mut result: CheckResult) -> CheckResult {
    if let Some(mistake) =
        result.mistake.as_mut().filter(|mistake| mistake.happened.contains("MemoryError"))
    {
        mistake.advice = Some(format!("less memory: each party gets {MEMORY_MIB} MiB"));
    }
    result
}

/// Writes the helper, and has Python compile it once for all copies of a program. Returns the
/// interpreter's own path.
fn install_helper(tools: &Tools, python: &str, folder: &Path) -> Result<String, RunError> {
    Files([(HELPER.into(), tools.helper.clone().into())].into()).write(folder)?;
    import_helper(python, folder).map_err(|cause| {
        InputError::new(format!("the exercises need Python, and {PYTHON} fails: {cause}"))
            .advise(format!("installing Python 3.9 or later, so that {PYTHON} is on PATH"))
            .into()
    })
}

fn import_helper(python: &str, folder: &Path) -> Result<String, String> {
    let script =
        "import sys; from qle import Party; sys.stdout.buffer.write(sys.executable.encode())";
    ask(&Invocation::of_words([python, "-c", script], folder), IMPORT_TIMEOUT)
}

/// Runs a command. Returns its last line of output, or if it fails its last line of errors.
pub(crate) fn ask(command: &Invocation, timeout: Duration) -> Result<String, String> {
    let mut last_error = None;
    let on_error = |line: String| {
        last_error = Some(line).filter(|line| !line.is_empty()).or(last_error.take())
    };
    let reply = run_once(command, (None, None), String::new(), timeout, on_error)
        .map_err(|error| error.to_string())?;
    match reply.status.success() {
        true => Ok(reply.last_output.unwrap_or_default().trim().into()),
        false => Err(last_error.unwrap_or_else(|| reply.status.to_string())),
    }
}
