//! A user's program in place of a built-in algorithm, and whether this machine may start it.

use std::path::{Path, PathBuf};

use qle_text::{Invocation, shell_word};

use crate::InputError;
use crate::input::excerpt;

#[derive(Clone, Debug, Default)]
pub struct ProgramChoice {
    /// The command, or `None` if each party names its own.
    pub(crate) command: Option<String>,
    /// The working directory. It is empty for the current directory.
    pub(crate) folder: PathBuf,
    /// Whether the command may be started. A file from someone else must not start a command
    /// without the user's permission.
    pub(crate) allowed: bool,
}

impl ProgramChoice {
    pub fn named(command: &str) -> Result<Self, InputError> {
        Invocation::parse(command).map_err(InputError::new)?;
        Ok(Self { command: Some(command.into()), folder: PathBuf::new(), allowed: true })
    }

    /// The files that are named in the program's command.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let invocation =
            self.command.as_deref().and_then(|command| Invocation::parse(command).ok());
        let words = invocation.into_iter().flat_map(|invocation| invocation.words);
        words.map(|word| self.folder.join(word)).filter(|path| path.is_file()).collect()
    }

    /// The command as it must be written to start in `folder`. Each file that it names keeps its
    /// meaning.
    pub(crate) fn command_from(&self, folder: &Path) -> Option<String> {
        let real = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
        let (command, from, to) = (self.command.as_ref()?, real(&self.folder), real(folder));
        let Some((from, to)) = from.zip(to).filter(|(from, to)| from != to) else {
            return Some(command.clone());
        };
        let moved = |word: String| {
            let path = from.join(&word);
            if !path.is_file() || Path::new(&word).is_absolute() {
                return shell_word(&word);
            }
            let path =
                path.strip_prefix(&to).map_or(path.clone(), |inner| Path::new(".").join(inner));
            shell_word(&path.display().to_string())
        };
        Some(
            Vec::from_iter(Invocation::parse(command).ok()?.words.into_iter().map(moved)).join(" "),
        )
    }

    /// What to start on this machine.
    pub fn invocation(&self) -> Result<Invocation, InputError> {
        let unnamed = || {
            InputError::new("the algorithm is a program, and none is named")
                .advise("--program COMMAND")
        };
        let command = self.command.as_ref().ok_or_else(unnamed)?;
        if !self.allowed {
            let cause = format!("the scenario would start `{}` on this machine", excerpt(command));
            return Err(
                InputError::new(cause).advise("--allow-program, once you have read that program")
            );
        }
        Ok(Invocation {
            folder: self.folder.clone(),
            ..Invocation::parse(command).map_err(InputError::new)?
        })
    }
}
