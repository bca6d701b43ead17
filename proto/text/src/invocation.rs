//! The command that starts a program.

use std::path::PathBuf;

/// A command, in words as a shell would split it, and the folder to run it in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invocation {
    pub command: String,
    pub words: Vec<String>,
    pub folder: PathBuf,
}

impl Invocation {
    pub fn parse(command: &str) -> Result<Self, String> {
        let words = split(command, cfg!(windows)).filter(|words| !words.is_empty());
        let words =
            words.ok_or("the program's command is empty, or has a quote that is not closed")?;
        Ok(Self { command: command.into(), words, folder: PathBuf::new() })
    }
}

/// Splits a command into words, as a shell does. On Windows a backslash separates folders, and
/// escapes nothing.
fn split(command: &str, windows: bool) -> Option<Vec<String>> {
    if !windows {
        return shlex::split(command);
    }
    // No command line can hold a NUL, so it is free to stand in for the backslash.
    let words = shlex::split(&command.replace('\\', "\0"))?;
    Some(words.into_iter().map(|word| word.replace('\0', "\\")).collect())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_backslash_is_kept_on_windows_alone() {
        let command = r#"python .\a.py "C:\My Files\" '\\host\b'"#;
        let words = [r"python", r".\a.py", r"C:\My Files\", r"\\host\b"];
        assert_eq!(super::split(command, true).unwrap(), words);
        assert_eq!(super::split(r"sh a\ b", false).unwrap(), ["sh", "a b"]);
    }
}
