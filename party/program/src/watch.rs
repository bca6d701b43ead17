//! Watches a Python process from its first line, whether or not it imports the helper.
//!
//! Python imports `sitecustomize` when it starts. A watch is a temporary folder that holds such a
//! module, and that comes first on `PYTHONPATH`. The module's source is in `party/watch`. Programs
//! in other languages ignore the variable.

use std::io;
use std::path::PathBuf;
use std::process::Command;

use qle_text::Invocation;

use super::scratch::Scratch;

/// The helper takes the modules in a folder of this name for libraries, and so still forks.
const MODULES: &str = "site-packages";

const START: (&str, &str) = ("sitecustomize.py", include_str!("../../watch/sitecustomize.py"));
const READS: (&str, &str) = ("qle_reads.py", include_str!("../../watch/qle_reads.py"));
const CLOCKS: (&str, &str) = ("qle_clocks.py", include_str!("../../watch/qle_clocks.py"));
const RANDOMNESS: (&str, &str) =
    ("qle_randomness.py", include_str!("../../python/qle/program/randomness.py"));

/// Tells the helper where the watch of a search is, in case a wrapper has replaced `PYTHONPATH`.
const SEARCH_VARIABLE: &str = "ANONYMOUS_SEARCH";

/// The watch ends, and its folder is removed, when this value is dropped.
pub struct PythonWatch {
    folder: Scratch,
    is_for_search: bool,
}

impl PythonWatch {
    /// Creates a watch for all that can differ between two starts of a program: unseeded
    /// randomness, the clock and the process id. The helper reports what the watch finds.
    pub fn for_search() -> io::Result<Self> {
        Self::new(&[START, RANDOMNESS, CLOCKS], true)
    }

    /// Creates a watch for the files, folders and variables that a process reads. Each read leaves
    /// a note in [`notes`](Self::notes).
    pub fn for_reads() -> io::Result<Self> {
        let watch = Self::new(&[START, READS], false)?;
        std::fs::create_dir(watch.notes())?;
        Ok(watch)
    }

    fn new(modules: &[(&str, &str)], is_for_search: bool) -> io::Result<Self> {
        let folder = Scratch::new()?;
        std::fs::create_dir(folder.path().join(MODULES))?;
        for (name, source) in modules {
            std::fs::write(folder.path().join(MODULES).join(name), source)?;
        }
        Ok(Self { folder, is_for_search })
    }

    /// The folder of the notes. `party/watch/qle_reads.py` describes them.
    pub fn notes(&self) -> PathBuf {
        self.folder.path().join("notes")
    }

    pub(crate) fn attach(&self, command: &mut Command, invocation: &Invocation) -> io::Result<()> {
        if invocation.user().is_some() {
            self.folder.open_to_others()?;
        }
        let users = std::env::var_os("PYTHONPATH").filter(|path| !path.is_empty());
        let own = self.folder.path().join(MODULES);
        if self.is_for_search {
            command.env(SEARCH_VARIABLE, &own);
        }
        let all = [own].into_iter().chain(users.iter().flat_map(std::env::split_paths));
        command.env("PYTHONPATH", std::env::join_paths(all).map_err(io::Error::other)?);
        Ok(())
    }
}
