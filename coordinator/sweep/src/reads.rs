//! What a row's program and checker have read: files, folders and environment variables.
//!
//! A Python process leaves a note for each read, as `party/watch/qle_reads.py` describes. Of any
//! other process, only the files that its command names are known.

use std::collections::{BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use qle_program::PythonWatch;
use qle_scenario::RunError;
use serde::{Deserialize, Serialize};

use super::fingerprint::{Commands, folder_of, hash_file, is_function, named_files, sha256};

const MAX_NOTES: usize = 100_000;

/// The state of a path at which there is nothing, and of a variable that is not set.
const ABSENT: &str = "absent";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    /// A file's contents.
    File,
    /// Whether a path exists.
    Path,
    /// The names in a folder that end alike, written as `FOLDER/*END`.
    Folder,
    Variable,
}

/// One thing that was read. Stored blocks hold these.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Read {
    pub kind: Kind,
    /// A variable's name, or a path. A path under the command's folder is relative to that folder.
    pub name: String,
    /// A hash of what was read.
    pub state: String,
}

impl Read {
    /// Returns the state that the same read would find now.
    pub fn state_now(&self, folder: &Path, salt: &str) -> String {
        match self.kind {
            Kind::Variable => variable_state(self.name.as_ref(), salt),
            kind => path_state(kind, &folder.join(&self.name)),
        }
    }

    /// Whether this is a file that had contents, and is now gone from its path.
    pub fn has_vanished(&self, folder: &Path) -> bool {
        self.has_contents() && !folder.join(&self.name).exists()
    }

    pub fn has_contents(&self) -> bool {
        self.kind == Kind::File && self.state != ABSENT
    }
}

/// A read, with what the process saw at that moment.
struct Note {
    read: Read,
    path: PathBuf,
    seen: Vec<u8>,
}

/// Gathers the reads of the processes that run under one watch.
pub(crate) struct Collector<'a> {
    watch: &'a PythonWatch,
    /// The command's folder, as it is named and with its symbolic links resolved.
    folders: [PathBuf; 2],
    /// Goes into the hash of each variable, whose value may be a secret.
    salt: &'a str,
    known_files: HashSet<OsString>,
    notes: Vec<Note>,
    /// The paths that the programs may write themselves. A change to one is no edit by the user.
    own: HashSet<PathBuf>,
}

/// The folder to which the stored paths of these commands are relative.
pub(crate) fn base_folder(commands: &Commands) -> PathBuf {
    commands.first().map(|(_, invocation)| folder_of(invocation)).unwrap_or_default()
}

impl<'a> Collector<'a> {
    pub fn new(watch: &'a PythonWatch, commands: &Commands, salt: &'a str) -> Self {
        let folder = base_folder(commands);
        let mut collector = Self {
            watch,
            folders: [folder.canonicalize().unwrap_or(folder.clone()), folder],
            salt,
            known_files: HashSet::new(),
            notes: Vec::new(),
            own: HashSet::new(),
        };
        for path in commands.iter().flat_map(|(_, invocation)| named_files(invocation)) {
            let seen = observe(Kind::File, &path);
            collector.add(Kind::File, path, seen);
        }
        collector
    }

    /// Returns all reads so far. Fails if anything has changed since it was read, because the runs
    /// would then be of two different programs.
    pub fn reads(&mut self) -> Result<BTreeSet<Read>, RunError> {
        self.take_notes()?;
        let checked = self.notes.len();
        let has_changed = |note: &&Note| {
            note.read.kind != Kind::Variable && observe(note.read.kind, &note.path) != note.seen
        };
        let changed: BTreeSet<_> =
            self.notes.iter().filter(has_changed).map(|note| note.path.clone()).collect();
        // A program leaves its note before it writes, so any write that showed above has one now.
        self.take_notes()?;
        if let Some(path) = changed.iter().find(|path| !self.own.contains(*path)) {
            return Err(RunError::System(format!(
                "{} has changed during the sweep, which reads it\n  try: the same command again, \
                 which keeps only the stored runs that still hold",
                path.display()
            )));
        }
        let foreign = self.notes[..checked].iter().filter(|note| !changed.contains(&note.path));
        Ok(foreign.map(|note| note.read.clone()).collect())
    }

    fn take_notes(&mut self) -> Result<(), RunError> {
        let unreadable = || RunError::cannot("read which files the programs have opened");
        for entry in std::fs::read_dir(self.watch.notes()).map_err(unreadable())? {
            let path = entry.map_err(unreadable())?.path();
            let is_draft = path.extension().is_some();
            if is_draft || !self.known_files.insert(path.clone().into()) {
                continue;
            } else if self.known_files.len() > MAX_NOTES {
                return Err(RunError::Exhausted(
                    "the programs read more than 100,000 files, which --results cannot keep track of"
                        .into(),
                ));
            }
            let note = std::fs::read(&path).map_err(unreadable())?;
            let mut fields = note.split(|&byte| byte == 0);
            let [kind, name, seen] = [(); 3].map(|()| fields.next().unwrap_or_default());
            let (name, seen) = (PathBuf::from(os_string(name)), seen.to_vec());
            match kind {
                b"file" => self.add(Kind::File, name, seen),
                b"path" => self.add(Kind::Path, name, seen),
                b"folder" => self.add(Kind::Folder, name, seen),
                b"variable" => self.add(Kind::Variable, name, seen),
                _ => drop(self.own.insert(name)),
            }
        }
        Ok(())
    }

    fn add(&mut self, kind: Kind, path: PathBuf, seen: Vec<u8>) {
        let state = match kind {
            // The fingerprint covers a function, whose file has a new path in each process.
            Kind::File if path.is_file() && is_function(&path) => return,
            Kind::Variable => variable_state(path.as_os_str(), self.salt),
            kind => path_state(kind, &path),
        };
        let relative = self.folders.iter().find_map(|folder| path.strip_prefix(folder).ok());
        let name = relative.unwrap_or(&path).to_string_lossy().into();
        self.notes.push(Note { read: Read { kind, name, state }, path, seen });
    }
}

/// Returns what a Python process would note of this path now.
fn observe(kind: Kind, path: &Path) -> Vec<u8> {
    let seen = match kind {
        Kind::Folder => listing(path),
        _ => path.metadata().ok().map(|about| match kind {
            Kind::File if about.is_file() => signature(&about).into(),
            Kind::File => b"other".into(),
            _ => b"exists".into(),
        }),
    };
    seen.unwrap_or(ABSENT.into())
}

fn listing(pattern: &Path) -> Option<Vec<u8>> {
    let ending = pattern.file_name()?.as_encoded_bytes().strip_prefix(b"*")?;
    let entries = std::fs::read_dir(pattern.parent()?).ok()?.flatten();
    let names = entries.map(|entry| entry.file_name().into_encoded_bytes());
    let names =
        BTreeSet::from_iter(names.filter(|name| name.ends_with(ending) && name != b"__pycache__"));
    Some(names.into_iter().flat_map(|name| name.into_iter().chain(*b"/")).collect())
}

fn signature(about: &std::fs::Metadata) -> String {
    let changed = match about.modified().unwrap_or(UNIX_EPOCH).duration_since(UNIX_EPOCH) {
        Ok(since) => since.as_nanos().cast_signed(),
        Err(before) => -before.duration().as_nanos().cast_signed(),
    };
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(about);
    #[cfg(not(unix))]
    let inode = 0;
    format!("{} {changed} {inode}", about.len())
}

fn path_state(kind: Kind, path: &Path) -> String {
    let state = match kind {
        Kind::File if path.is_file() => hash_file(path).ok(),
        Kind::Folder => listing(path).map(|names| sha256(&names)),
        _ => path.exists().then(|| "exists".into()),
    };
    state.unwrap_or(ABSENT.into())
}

fn variable_state(name: &OsStr, salt: &str) -> String {
    let value = std::env::vars_os().find(|(known, _)| known == name).map(|(_, value)| value);
    value.map_or(ABSENT.into(), |value| {
        sha256(&[salt.as_bytes(), value.as_encoded_bytes()].concat())
    })
}

fn os_string(bytes: &[u8]) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(bytes.into());
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}
