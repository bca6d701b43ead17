//! The files of a folder, held in memory, so that they can be copied or sent to a container.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use qle_scenario::{InputError, RunError};
use serde::{Deserialize, Serialize};

const MAX_BYTES: u64 = 8 << 20;
const MAX_ENTRIES: usize = 10_000;
const MAX_DEPTH: usize = 8;

/// Each file's contents, by its path with `/` between the names.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Files(pub BTreeMap<String, Vec<u8>>);

/// Whether a name is that of something that a tool has left in a folder.
pub(crate) fn is_clutter(name: &str) -> bool {
    name.starts_with('.') || ["__pycache__", "__MACOSX", "Thumbs.db", "desktop.ini"].contains(&name)
}

impl Files {
    /// Reads the wanted files in a folder and below it. No symbolic link to a folder is followed.
    pub fn read(root: &Path, is_wanted: impl Fn(&Path) -> bool) -> Result<Self, InputError> {
        let (mut files, mut entries) = (Self::default(), 0);
        let mut folders = vec![String::new()];
        while let Some(folder) = folders.pop() {
            let path = root.join(&folder);
            for entry in std::fs::read_dir(&path).map_err(unreadable(&path))? {
                let entry = entry.map_err(unreadable(&path))?;
                let kind = entry.file_type().map_err(unreadable(&path))?;
                let Some(name) =
                    entry.file_name().into_string().ok().filter(|name| !is_clutter(name))
                else {
                    continue;
                };
                entries += 1;
                if entries > MAX_ENTRIES {
                    return Err(InputError::new("it has more than 10,000 files").at(root.display()));
                }
                let is_environment = || entry.path().join("pyvenv.cfg").exists();
                if entry.path().is_file() && is_wanted(&entry.path()) {
                    files.add(format!("{folder}{name}"), &entry.path())?;
                } else if kind.is_dir()
                    && folder.matches('/').count() < MAX_DEPTH
                    && !is_environment()
                {
                    folders.push(format!("{folder}{name}/"));
                }
            }
        }
        Ok(files)
    }

    /// Adds the file at `path` under this `name`.
    pub fn add(&mut self, name: String, path: &Path) -> Result<(), InputError> {
        let room = MAX_BYTES - self.0.values().map(|bytes| bytes.len() as u64).sum::<u64>();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(room + 1).read_to_end(&mut bytes))
            .map_err(unreadable(path))?;
        if bytes.len() as u64 > room {
            return Err(
                InputError::new("the files are larger than the limit of 8 MiB").at(path.display())
            );
        }
        self.0.insert(name, bytes);
        Ok(())
    }

    /// Writes the files, and replaces those that exist. A file that begins with `#!` is executable.
    pub fn write(&self, root: &Path) -> Result<(), RunError> {
        let write = |(name, bytes): (&String, &Vec<u8>)| {
            let path = root.join(name);
            std::fs::create_dir_all(path.parent().unwrap_or(root))?;
            std::fs::write(&path, bytes)?;
            #[cfg(unix)]
            if bytes.starts_with(b"#!") {
                std::fs::set_permissions(
                    path,
                    std::os::unix::fs::PermissionsExt::from_mode(0o755),
                )?;
            }
            Ok(())
        };
        self.0
            .iter()
            .try_for_each(write)
            .map_err(RunError::cannot(&format!("write to {}", root.display())))
    }
}

pub(crate) fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> InputError {
    move |error| InputError::new(format!("cannot read it: {error}")).at(path.display())
}
