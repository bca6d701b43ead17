//! An exercise: a folder with a task, a skeleton, hints and checks.

use std::path::{Path, PathBuf};

use qle_program::Scratch;
use qle_scenario::{InputError, RunError, read_text};

use crate::check::{self, Check};
use crate::files::{Files, unreadable};

/// The folder, the name and the contents of each built-in file. A folder's name begins with its place
/// in the course, as in `01-flood-max`.
const EMBEDDED: &[(&str, &str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/exercises.rs"));

pub(crate) const CHECKS: &str = "checks.yaml";
pub const SKELETON: &str = "protocol.py";
pub const HELPER: &str = "qle.py";

pub struct Exercise {
    pub name: String,
    /// The teacher's folder, unless the exercise is built in.
    pub source: Option<PathBuf>,
    /// The task, in Markdown.
    pub(crate) task: String,
    pub(crate) hints: Option<String>,
    pub(crate) skeleton: String,
    pub minutes: Option<u32>,
    pub checks: Vec<Check>,
    pub(crate) files: Files,
    /// A private copy of the files, in which the checkers run.
    pub(crate) copy: Scratch,
}

impl Exercise {
    /// The names of the built-in exercises, in the order of the course.
    pub fn built_in() -> Vec<&'static str> {
        let mut names = Vec::from_iter(EMBEDDED.iter().map(|(folder, ..)| name_of(folder)));
        names.dedup();
        names
    }

    /// Opens a built-in exercise by its name, or any other by its folder. A built-in name wins, because
    /// a student may well work in a folder of that name.
    pub fn open(word: &Path) -> Result<Self, RunError> {
        let name = word.to_string_lossy();
        let own =
            EMBEDDED.iter().filter(|(folder, ..)| name_of(folder).eq_ignore_ascii_case(&name));
        let files = Files(own.map(|&(_, file, bytes)| (file.into(), bytes.into())).collect());
        if !files.0.is_empty() {
            return Self::from_files(name.to_ascii_lowercase(), files);
        } else if word.join(CHECKS).is_file() {
            let real = word.canonicalize().map_err(unreadable(word))?;
            let name = real.file_name().unwrap_or_default().to_string_lossy();
            // An error then names the teacher's own file, and not its copy.
            check::read(&word.join(CHECKS))?;
            ["task.md", SKELETON]
                .iter()
                .try_for_each(|file| read_text(&word.join(file)).map(drop))?;
            let exercise =
                Self::from_files(qle_text::printable(&name), Files::read(word, |_| true)?)?;
            return Ok(Self { source: Some(word.into()), ..exercise });
        }
        Err(match word.exists() || name.contains(['/', '\\']) {
            true => InputError::new(format!("{name} is no folder with a file {CHECKS}"))
                .advise("the name of an exercise from `qle lab list`, or the folder of your own"),
            false => InputError::unknown("exercise", &name, Self::built_in()),
        }
        .into())
    }

    pub(crate) fn from_files(name: String, mut files: Files) -> Result<Self, RunError> {
        files.0.remove(HELPER);
        let copy = Scratch::new().map_err(RunError::cannot("make a temporary folder"))?;
        files.write(copy.path())?;
        let text = |file| read_text(&copy.path().join(file));
        let hints = files.0.get("hints.md").filter(|bytes| !bytes.trim_ascii().is_empty());
        let (checks, minutes) = check::read(&copy.path().join(CHECKS))?;
        Ok(Self {
            name,
            source: None,
            task: text("task.md")?,
            hints: hints.map(|_| text("hints.md")).transpose()?,
            skeleton: text(SKELETON)?,
            minutes,
            checks,
            files,
            copy,
        })
    }

    /// The task's first line.
    pub fn title(&self) -> String {
        qle_text::printable(
            self.task.trim_start().lines().next().unwrap_or_default().trim_matches(['#', ' ']),
        )
    }

    /// The name and the contents of each file.
    pub fn files(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.0.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()))
    }
}

fn name_of(folder: &str) -> &str {
    folder.split_once('-').map_or(folder, |(_, name)| name)
}
