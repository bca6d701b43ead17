//! The command that a person pastes to join a run. It passes the token in the environment, because
//! `ps` shows a command's arguments to every user of a machine.

use std::path::Path;

/// The advice for a member that lacks the coordinator's pin.
pub const COPYING_THE_PIN: &str =
    "copying --pin and the 64 characters after it from the coordinator's join line";

/// A family of shells that set a variable in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shell {
    /// Also zsh, fish and Git Bash.
    Posix,
    Csh,
    PowerShell,
    Cmd,
}

impl Shell {
    /// Returns the shell of the user who started this process.
    pub fn of_user() -> Self {
        let path = std::env::var("SHELL").unwrap_or_default();
        match Path::new(&path).file_stem().and_then(|name| name.to_str()) {
            Some("csh" | "tcsh") => Self::Csh,
            Some("pwsh") => Self::PowerShell,
            // Of the two shells of Windows, only cmd sets this variable.
            None if cfg!(windows) && std::env::var_os("PROMPT").is_some() => Self::Cmd,
            None if cfg!(windows) => Self::PowerShell,
            _ => Self::Posix,
        }
    }

    /// Returns the words that give the command after them this token.
    fn with_token(self, token: &str) -> String {
        let word = qle_text::shell_word(token);
        match self {
            Self::Posix => format!("QLE_TOKEN={word} "),
            Self::Csh => format!("setenv QLE_TOKEN {}; ", word.replace('!', "\\!")),
            Self::PowerShell => format!("$env:QLE_TOKEN='{}'; ", token.replace('\'', "''")),
            Self::Cmd => format!("set \"QLE_TOKEN={token}\" && "),
        }
    }
}

pub struct JoinLine<'a> {
    /// The coordinator's address, as `HOST:PORT`.
    pub address: &'a str,
    /// `None` if the people who join have the token already.
    pub token: Option<&'a str>,
    /// The hash of the coordinator's certificate. It is empty without TLS.
    pub pin: &'a str,
    /// Whether a member on another machine may do without TLS.
    pub allows_clear_text: bool,
}

impl JoinLine<'_> {
    pub fn for_shell(&self, shell: Shell) -> String {
        let token = self.token.map(|token| shell.with_token(token)).unwrap_or_default();
        let tls = match self.pin {
            "" if self.allows_clear_text => " --tls=off".into(),
            "" => String::new(),
            pin => format!(" --pin {pin}"),
        };
        format!("{token}qle party --coordinator {}{tls}", self.address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shell_gets_the_token_as_one_word_outside_the_arguments() {
        let line = JoinLine {
            address: "lab:1",
            token: Some("a&b$c"),
            pin: "f0",
            allows_clear_text: false,
        };
        let command = "qle party --coordinator lab:1 --pin f0";
        for (shell, start) in [
            (Shell::Posix, "QLE_TOKEN='a&b$c'"),
            (Shell::Csh, "setenv QLE_TOKEN 'a&b$c';"),
            (Shell::PowerShell, "$env:QLE_TOKEN='a&b$c';"),
            (Shell::Cmd, "set \"QLE_TOKEN=a&b$c\" &&"),
        ] {
            assert_eq!(line.for_shell(shell), format!("{start} {command}"));
        }
    }
}
