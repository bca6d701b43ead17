//! A file that a command will write. It is opened before the work starts, so that a bad path wastes
//! no work.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use qle_scenario::InputError;

use crate::exit::{self, Failure};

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

/// Writes a file for the user to edit, and makes its folder. A file that exists is left as it is, with
/// a note if its contents differ. Returns whether the file now has these contents.
pub fn write_new(
    folder: &Path,
    name: &str,
    contents: impl AsRef<[u8]>,
) -> Result<bool, InputError> {
    let (path, contents) = (folder.join(name), contents.as_ref());
    let unwritable =
        |error| InputError::new(format!("cannot write to {}: {error}", folder.display()));
    std::fs::create_dir_all(path.parent().unwrap_or(folder)).map_err(unwritable)?;
    match File::create_new(&path).and_then(|mut file| file.write_all(contents)) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            let is_same = path.is_file() && std::fs::read(&path).is_ok_and(|old| old == contents);
            if !is_same {
                exit::remark(&format!("note: {} exists, and is left as it is", path.display()));
            }
            Ok(is_same)
        }
        written => written.map(|()| true).map_err(unwritable),
    }
}
