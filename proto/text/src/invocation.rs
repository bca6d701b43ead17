//! The command that starts a program.

use std::path::{Path, PathBuf};

/// A command, in words as a shell would split it, and the folder to run it in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invocation {
    pub command: String,
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub confinement: Option<Confinement>,
}

/// The bounds within which a command starts, on Unix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Confinement {
    /// The most memory for each of its processes.
    pub memory_mib: u64,
    /// The user and group that it runs as. Only root can set them.
    pub user: Option<u32>,
}

impl Invocation {
    /// Parses a command, which may begin with `cd FOLDER &&`.
    pub fn parse(mut command: &str) -> Result<Self, String> {
        let mut folder = PathBuf::new();
        while let Some((name, rest)) = after_cd(command) {
            folder.push(name);
            command = rest;
        }
        let words = split(command, cfg!(windows)).filter(|words| !words.is_empty());
        let words =
            words.ok_or("the program's command is empty, or has a quote that is not closed")?;
        Ok(Self { command: command.into(), words, folder, confinement: None })
    }

    /// Creates the command of these words.
    pub fn of_words<'a>(words: impl IntoIterator<Item = &'a str>, folder: &Path) -> Self {
        let words = Vec::from_iter(words.into_iter().map(String::from));
        Self { command: words.join(" "), words, folder: folder.into(), confinement: None }
    }

    /// The user that the command runs as, if that is another than this process's.
    pub fn user(&self) -> Option<u32> {
        self.confinement?.user
    }

    /// Whether the first word is a file of Python in the command's folder.
    pub fn names_script(&self) -> bool {
        let is_script = |word: &String| {
            word.to_ascii_lowercase().ends_with(".py") && self.folder.join(word).is_file()
        };
        self.words.first().is_some_and(is_script)
    }
}

/// Splits `cd FOLDER && REST` into its folder and its rest.
fn after_cd(command: &str) -> Option<(String, &str)> {
    let text = command.trim_start().strip_prefix("cd ")?;
    text.match_indices("&&").find_map(|(at, _)| {
        let [name] = split(&text[..at], cfg!(windows))?.try_into().ok()?;
        Some((name, text[at + 2..].trim_start()))
    })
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
    fn a_command_may_name_its_folder() {
        let parsed = super::Invocation::parse("cd 'a && b' && cd c&&sh p '&&'").unwrap();
        assert_eq!(parsed.folder, std::path::Path::new("a && b").join("c"));
        assert_eq!((&*parsed.command, parsed.words.len()), ("sh p '&&'", 3));
        assert!(super::Invocation::parse("cd a &&").is_err());
    }
    #[test]
    fn a_backslash_is_kept_on_windows_alone() {
        let command = r#"python .\a.py "C:\My Files\" '\\host\b'"#;
        let words = [r"python", r".\a.py", r"C:\My Files\", r"\\host\b"];
        assert_eq!(super::split(command, true).unwrap(), words);
        assert_eq!(super::split(r"sh a\ b", false).unwrap(), ["sh", "a b"]);
    }
}
