//! Writes settings as a command line or a file that reproduces them.

use std::collections::BTreeMap;
use std::path::Path;

use qle_formats::Hints;
use qle_text::{printable, shell_word};

use crate::fault::FaultSpec;
use crate::input::yaml;
use crate::keys::{Form, Key};
use crate::network::Network;
use crate::traitors::TraitorSpec;
use crate::{Check, InputError, Settings, fault};

/// The keys that a list of links makes needless, besides those that say how a file is read.
const IN_THE_NETWORK: &[&str] = &["topology", "directed", "places"];

impl Settings {
    /// Writes the settings as one self-contained scenario file. A randomly drawn seed is left out,
    /// so that it is drawn again.
    pub fn to_yaml(&self) -> Result<String, InputError> {
        self.to_yaml_without(&[])
    }

    /// Like [`Self::to_yaml`], but without the keys in `left_out`.
    pub fn to_yaml_without(&self, left_out: &[&str]) -> Result<String, InputError> {
        let faults = Vec::from_iter(self.acting_faults().into_iter().map(quoted));
        Ok(format!(
            "{}faults: [{}]\n",
            self.keys_as_yaml(self.values(), left_out)?,
            faults.join(", ")
        ))
    }

    /// Writes the settings as a scenario file for `folder`, which repeats the run of this seed. Each
    /// fault has a line of its own, after its entry of `comments`, if there is one.
    pub fn to_commented_yaml(
        &self,
        folder: &Path,
        comments: &[String],
    ) -> Result<String, InputError> {
        let mut values = self.values();
        values.insert("seed".into(), self.seed().to_string());
        values.remove("traitors");
        let checker = match &self.options.check {
            Some(Check::Command(command)) => Some(command),
            _ => None,
        };
        for (key, choice) in [("program", self.options.program.as_ref()), ("check", checker)] {
            values
                .extend(choice.and_then(|choice| Some((key.into(), choice.command_from(folder)?))));
        }
        // A flag may have replaced a file's program by an algorithm, or the reverse.
        values.remove(if values.contains_key("program") && self.options.program.is_some() {
            "algorithm"
        } else {
            "program"
        });
        let mut text = self.keys_as_yaml(values, &[])?;
        let traitors =
            Vec::from_iter(self.traitors_from(folder).iter().map(|line| yaml::quoted(line)));
        if !traitors.is_empty() {
            text += &format!("traitors: [{}]\n", traitors.join(", "));
        }
        let faults = self.acting_faults();
        text += if faults.is_empty() { "faults: []\n" } else { "faults:\n" };
        for (index, fault) in faults.into_iter().enumerate() {
            if let Some(comment) = comments.get(index) {
                text +=
                    &format!("  # {}\n", printable(comment).replace(['\u{2028}', '\u{2029}'], " "));
            }
            text += &format!("  - {}\n", quoted(fault));
        }
        Ok(text)
    }

    /// Each traitor as `SEAT=COMMAND`, as it must be written in `folder`.
    pub(crate) fn traitors_from(&self, folder: &Path) -> Vec<String> {
        let line = |TraitorSpec { party, program }: &TraitorSpec| {
            Some(format!("{party}={}", program.command_from(folder)?))
        };
        self.options.traitors.iter().filter_map(line).collect()
    }

    pub(crate) fn values(&self) -> BTreeMap<String, String> {
        let mut values = self.file_values.clone();
        values.extend(self.flags.clone());
        values
    }

    /// Writes the network and these values.
    fn keys_as_yaml(
        &self,
        values: BTreeMap<String, String>,
        left_out: &[&str],
    ) -> Result<String, InputError> {
        let mut text = match &self.network {
            Network::Generated(_) if self.options.places.is_none() => {
                format!("topology: {}\n", yaml::quoted(&self.name))
            }
            _ => self.whole_topology()?.to_yaml(),
        };
        let needless = [left_out, IN_THE_NETWORK, &Hints::KEYS].concat();
        for (key, value) in values.iter().filter(|(key, _)| !needless.contains(&key.as_str())) {
            text += &format!("{key}: {}\n", yaml::quoted(value));
        }
        Ok(format!("format: 1\n{text}"))
    }

    /// Writes the settings as a `qle run` command for a POSIX shell. The command must be run in the
    /// folder in which these settings were read.
    pub fn command(&self) -> String {
        let file = self.file.iter().map(|file| file.display().to_string());
        let flags = self.flags.iter().flat_map(|(key, text)| {
            match Key::named(key).map(|key| (key.form, key.flag())) {
                Some((Form::Switch, _)) => vec![format!("--{key}={text}").replace("=true", "")],
                Some((Form::Lines, flag)) => {
                    text.split('\n').flat_map(|value| [format!("--{flag}"), value.into()]).collect()
                }
                _ => vec![format!("--{key}"), text.clone()],
            }
        });
        // If any fault differs from the file's, the command lists them all in order, because the
        // order decides their random streams.
        let mut faults = Vec::from_iter(self.acting_faults().into_iter().map(ToString::to_string));
        if self.faults.of_flags.is_empty() && faults == self.file_faults {
            faults.clear();
        } else if !self.file_faults.is_empty() {
            faults.insert(0, fault::NONE.into());
        }
        let faults = faults.into_iter().flat_map(|fault| ["--fault".into(), fault]);
        let has_command = matches!(self.options.check, Some(Check::Command(_)))
            && self.file_values.contains_key("check");
        let allowed = (has_command
            || ["program", "traitors"].iter().any(|key| self.file_values.contains_key(*key)))
        .then(|| "--allow-program".into());
        let words = file.chain(allowed).chain(flags).chain(faults).map(|word| shell_word(&word));
        format!("qle run {}", words.collect::<Vec<_>>().join(" "))
    }
}

fn quoted(fault: &FaultSpec) -> String {
    yaml::quoted(&fault.without_files().to_string())
}
