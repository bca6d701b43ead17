//! Writes settings as a command line or a file that reproduces them.

use qle_formats::Hints;
use qle_text::shell_word;

use crate::input::yaml;
use crate::keys::{Form, Key};
use crate::network::Network;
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
        let mut text = match &self.network {
            Network::Generated(_) if self.options.places.is_none() => {
                format!("topology: {}\n", yaml::quoted(&self.name))
            }
            _ => self.whole_topology()?.to_yaml(),
        };
        let mut values = self.file_values.clone();
        values.extend(self.flags.clone());
        let needless = [left_out, IN_THE_NETWORK, &Hints::KEYS].concat();
        for (key, value) in values.iter().filter(|(key, _)| !needless.contains(&key.as_str())) {
            text += &format!("{key}: {}\n", yaml::quoted(value));
        }
        let faults: Vec<_> = self
            .acting_faults()
            .iter()
            .map(|fault| yaml::quoted(&fault.with_samples_inline().to_string()))
            .collect();
        Ok(format!("format: 1\n{text}faults: [{}]\n", faults.join(", ")))
    }

    /// Writes the settings as a `qle run` command for a POSIX shell. The command must be run in the
    /// folder in which these settings were read.
    pub fn command(&self) -> String {
        let file = self.file.iter().map(|file| file.display().to_string());
        let flags =
            self.flags.iter().flat_map(|(key, text)| match Key::named(key).map(|key| key.form) {
                Some(Form::Switch) => vec![format!("--{key}={text}").replace("=true", "")],
                Some(Form::Lines) => {
                    text.split('\n').flat_map(|value| [format!("--{key}"), value.into()]).collect()
                }
                _ => vec![format!("--{key}"), text.clone()],
            });
        // The command lists every fault in order, because the order decides their random streams.
        let none = self.file_has_faults.then(|| fault::NONE.to_owned());
        let faults =
            none.into_iter().chain(self.acting_faults().into_iter().map(ToString::to_string));
        let faults = faults.flat_map(|fault| ["--fault".into(), fault]);
        let has_command = matches!(self.options.check, Some(Check::Command(_)))
            && self.file_values.contains_key("check");
        let allowed = (has_command || self.file_values.contains_key("program"))
            .then(|| "--allow-program".into());
        let words = file.chain(allowed).chain(flags).chain(faults).map(|word| shell_word(&word));
        format!("qle run {}", words.collect::<Vec<_>>().join(" "))
    }
}
