//! A file that a command will write. It is opened before the work starts, so that a bad path wastes
//! no work.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use qle_scenario::InputError;

use crate::exit::Failure;

pub struct OutputFile {
    path: PathBuf,
    file: File,
}

impl OutputFile {
    /// Opens or creates the file. Its contents are kept until there is something to replace them
    /// with.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let file = File::options().write(true).create(true).truncate(false).open(path).map_err(
            |error| {
                InputError::new(format!("cannot write {}: {error}", path.display()))
                    .advise("a path in a folder that exists, and that you may write to")
            },
        )?;
        Ok(Self { path: path.into(), file })
    }

    /// Fails if the file cannot be written. A file that does not exist is not left behind.
    pub fn check(path: &Path) -> Result<(), InputError> {
        let is_new = path.symlink_metadata().is_err();
        drop(Self::open(path)?);
        if is_new {
            // At worst an empty file stays.
            let _ = std::fs::remove_file(path);
        }
        Ok(())
    }

    pub fn open_if_named(path: Option<&PathBuf>) -> Result<Option<Self>, InputError> {
        path.map(|path| Self::open(path)).transpose()
    }

    pub fn empty(&self) -> Result<(), Failure> {
        // A pipe or a device has no length to set.
        let is_file = self.file.metadata().is_ok_and(|about| about.is_file());
        let emptied = if is_file { self.file.set_len(0) } else { Ok(()) };
        emptied.map_err(|error| self.failure(&error))
    }

    /// Returns a handle for writing, which continues where the previous handle stopped.
    pub fn writer(&self) -> Result<File, Failure> {
        self.file.try_clone().map_err(|error| self.failure(&error))
    }

    pub fn write(&self, content: io::Result<Vec<u8>>) -> Result<(), Failure> {
        let content = content.map_err(|error| self.failure(&error))?;
        self.empty()?;
        self.writer()?.write_all(&content).map_err(|error| self.failure(&error))
    }

    pub fn failure(&self, error: &io::Error) -> Failure {
        Failure::cannot_continue(format!("cannot write {}: {error}", self.path.display()))
    }
}
