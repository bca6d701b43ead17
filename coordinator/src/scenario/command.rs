//! Settings as a command line that repeats them.

use super::Settings;

impl Settings {
    /// A `qle run` command for a POSIX shell, in the folder in which these settings were read.
    pub fn command(&self) -> String {
        let file = self.file.iter().map(|file| file.display().to_string());
        let flags = self.flags.iter().flat_map(|(key, text)| match key.as_str() {
            "directed" | "census" => vec![format!("--{key}={text}").replace("=true", "")],
            _ => vec![format!("--{key}"), text.clone()],
        });
        let faults = self.faults.iter().flat_map(|fault| ["--fault".into(), fault.to_string()]);
        let words = file.chain(flags).chain(faults).map(|word| quoted(&word));
        format!("qle run {}", words.collect::<Vec<_>>().join(" "))
    }
}

fn quoted(word: &str) -> String {
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:=,+".contains(c)) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
