//! A user's program in place of a built-in algorithm, and whether this machine may start it.

use std::path::{Path, PathBuf};

use qle_text::{Confinement, Invocation, shell_word};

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
    pub(crate) confinement: Option<Confinement>,
}

impl ProgramChoice {
    pub fn named(command: &str) -> Result<Self, InputError> {
        Invocation::parse(command).map_err(InputError::new)?;
        Ok(Self { command: Some(command.into()), allowed: true, ..Self::default() })
    }

    fn parsed(&self) -> Option<Invocation> {
        let invocation = Invocation::parse(self.command.as_ref()?).ok()?;
        Some(Invocation {
            folder: self.folder.join(&invocation.folder).components().collect(),
            confinement: self.confinement,
            ..invocation
        })
    }

    /// The files that are named in the program's command.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let Some(Invocation { words, folder, .. }) = self.parsed() else { return Vec::new() };
        words.iter().map(|word| folder.join(word)).filter(|path| path.is_file()).collect()
    }

    /// The command as it must be written in `folder`, so that it still runs in its own.
    pub(crate) fn command_from(&self, folder: &Path) -> Option<String> {
        let real = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
        let Invocation { command, folder: own, .. } = self.parsed()?;
        Some(match real(folder).zip(real(&own)) {
            Some((from, to)) if from == to => command,
            Some((from, to)) => {
                format!("cd {} && {command}", shell_word(&way(&from, &to).display().to_string()))
            }
            None => self.command.clone()?,
        })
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
        self.parsed().ok_or_else(unnamed)
    }
}

/// The path from one absolute folder to another. It is relative, unless they are on different drives.
fn way(from: &Path, to: &Path) -> PathBuf {
    let mut steps = from.ancestors().enumerate();
    let fork = steps.find_map(|(ups, above)| Some((ups, to.strip_prefix(above).ok()?)));
    fork.map_or(to.into(), |(ups, down)| {
        std::iter::repeat_n(Path::new(".."), ups).chain(down.iter().map(Path::new)).collect()
    })
}
