//! The checker, which judges a run's outputs in addition to its verdict.

use std::path::{Path, PathBuf};

use qle_text::Invocation;

use crate::InputError;
use crate::input::{excerpt, extension};
use crate::program::ProgramChoice;

/// A word of a command with one of these extensions must name a file.
const SCRIPT_EXTENSIONS: &[&str] = &["py", "sh", "js", "rb", "pl"];

#[derive(Clone, Debug)]
pub enum Check {
    /// Exactly one surviving party must lead.
    Leader,
    /// All surviving parties must output the same value.
    Agree,
    Command(ProgramChoice),
}

impl Check {
    pub(crate) fn parse(text: &str) -> Result<Self, InputError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "leader" => return Ok(Self::Leader),
            "agree" => return Ok(Self::Agree),
            _ => {}
        }
        let unclear = |_| {
            InputError::new("the checker's command is empty, or has a quote that is not closed")
        };
        ProgramChoice::named(text).map(Self::Command).map_err(unclear)
    }

    pub(crate) fn command(&mut self) -> Option<&mut ProgramChoice> {
        if let Self::Command(command) = self { Some(command) } else { None }
    }

    /// The files that are named in the checker's command.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        if let Self::Command(command) = self { command.files() } else { Vec::new() }
    }

    /// Returns what to start on this machine, if the checker is a command. A missing script is
    /// refused here, because its interpreter's failure would look like a failed check.
    pub fn invocation(&self) -> Result<Option<Invocation>, InputError> {
        let Self::Command(command) = self else { return Ok(None) };
        let invocation = command.invocation()?;
        let Invocation { words, folder, .. } = &invocation;
        let is_missing_script = |word: &&String| {
            SCRIPT_EXTENSIONS.contains(&extension(Path::new(word)).as_str())
                && !word.contains([' ', '='])
                && !folder.join(word).is_file()
        };
        let missing =
            words.first().filter(|name| !invocation.names_script() && !is_installed(name, folder));
        match missing.or_else(|| words.get(1).filter(is_missing_script)) {
            Some(word) => Err(InputError::new(format!(
                "the checker `{}` does not exist",
                excerpt(word)
            ))
            .advise(
                "--check leader, --check agree, or a command such as --check 'python3 check.py'",
            )),
            None => Ok(Some(invocation)),
        }
    }
}

/// Whether a command of this name can be found. This is always true on Windows, which has its own
/// search rules and reports a missing command when it is started.
fn is_installed(name: &str, folder: &Path) -> bool {
    let on_path = |path| std::env::split_paths(&path).any(|place| place.join(name).is_file());
    cfg!(windows)
        || match name.contains('/') {
            true => folder.join(name).is_file(),
            false => std::env::var_os("PATH").is_none_or(on_path),
        }
}
