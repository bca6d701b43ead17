//! Checks a submission in a container of its own.
//!
//! Nothing of this machine is mounted there: the exercise and the submission arrive on standard input.
//! `contained` is the other side.

use std::cell::RefCell;
use std::path::Path;
use std::time::Duration;

use qle_program::{PYTHON, Scratch, Timer, Worker};
use qle_scenario::{InputError, RunError};
use qle_text::Invocation;

use crate::contained::{Delivery, READY};
use crate::lab::{Lab, MAX_SHRINKING, ask};
use crate::result::CheckResult;
use crate::submission::Submission;

const IMAGE_SCRIPT: &str = include_str!("../image.py");

const ENGINE_TIMEOUT: Duration = Duration::from_secs(60);
const IMAGE_TIMEOUT: Duration = Duration::from_secs(600);

const WITHOUT_SANDBOX: &str = "--no-sandbox, which lets every submission do all that you can";

/// `qle` is root in the container, with just enough rights to start the program as another user and to
/// end it. That user can write to no file.
const LIMITS: &str = "--network=none --ipc=none --read-only --tmpfs=/tmp:exec,mode=755,size=256m \
    --user=0:0 --cap-drop=ALL --cap-add=SETUID --cap-add=SETGID --cap-add=KILL \
    --security-opt=no-new-privileges --pids-limit=2048 --memory=2g --memory-swap=2g";

pub struct Sandbox {
    image: String,
}

impl Sandbox {
    /// Fails unless Docker is installed and running.
    pub fn require_engine() -> Result<(), InputError> {
        docker("version --format {{.Server.Version}}", None).map(drop).map_err(|cause| {
            InputError::new(format!(
                "submissions run in containers, and Docker is not available: {cause}"
            ))
            .advise(format!("installing and starting Docker; or {WITHOUT_SANDBOX}"))
        })
    }

    /// Uses this image, or else makes one from this machine's Python and `qle`.
    pub fn new(lab: &Lab, image: Option<&str>) -> Result<Self, RunError> {
        let Some(image) = image else { return Ok(Self { image: make_image(&lab.tools.binary)? }) };
        docker("image inspect --", Some(image)).map_err(|cause| {
            InputError::new(format!("cannot use the image: {cause}"))
                .advise("building or pulling it first")
        })?;
        Ok(Self { image: image.into() })
    }

    /// Returns the results of the checks, as far as the container has come. Fails if the container does
    /// not get as far as the submission, which is then not to blame.
    pub fn check(&self, lab: &Lab, submission: Submission) -> Result<Vec<CheckResult>, RunError> {
        let name = format!("qle-lab-{:016x}", rand::random::<u64>());
        let run = format!(
            "docker run --rm --interactive --pull=never --log-driver=none --name={name} {LIMITS} --entrypoint=/qle"
        );
        let words = run.split_whitespace().chain([&self.image, "lab", "contained"]);
        let container = Worker::start(&Invocation::of_words(words, Path::new("")), None);
        let mut container = container.map_err(RunError::cannot("start docker"))?;
        let delivery = Delivery { exercise: lab.exercise.files.clone(), submission };
        container.send(serde_json::to_string(&delivery).unwrap_or_default());

        let checks = lab.exercise.checks.iter().map(|check| check.time_limit + MAX_SHRINKING);
        let timer = RefCell::new(Timer::new(checks.sum::<Duration>() + ENGINE_TIMEOUT));
        let has_expired = || timer.borrow_mut().has_expired();
        let mut lines = std::iter::from_fn(|| container.next_line(has_expired));
        let is_ready = lines.next().is_some_and(|line| line.trim_ascii() == READY.as_bytes());
        let results = lines.map_while(|line| serde_json::from_slice(&line).ok()).collect();
        if has_expired() {
            // A container that this cannot remove still ends when its input closes.
            let _ = docker("rm --force", Some(&name));
        }
        if is_ready {
            return Ok(results);
        }
        Err(RunError::System(format!(
            "a container of the image {} does not start: {}\n  try: an --image that has python3, /bin/sh, and this version of qle as /qle; or {WITHOUT_SANDBOX}",
            self.image,
            container.finish().join("\n  ")
        )))
    }
}

fn docker(arguments: &str, last: Option<&str>) -> Result<String, String> {
    let words = ["docker"].into_iter().chain(arguments.split(' ')).chain(last);
    ask(&Invocation::of_words(words, Path::new("")), ENGINE_TIMEOUT)
}

fn make_image(binary: &Path) -> Result<String, RunError> {
    // Python imports from its script's folder, so that must hold nothing else.
    let folder = Scratch::new().map_err(RunError::cannot("make a temporary folder"))?;
    std::fs::write(folder.path().join("image.py"), IMAGE_SCRIPT)
        .map_err(RunError::cannot("write a temporary file"))?;
    let command =
        Invocation::of_words([PYTHON, "image.py", &binary.to_string_lossy()], folder.path());
    ask(&command, IMAGE_TIMEOUT).map_err(|cause| {
        RunError::System(format!(
            "cannot make an image for the submissions: {cause}\n  try: an --image that has python3, and qle as /qle; or {WITHOUT_SANDBOX}"
        ))
    })
}
