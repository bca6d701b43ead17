//! The flags that stand for a scenario's keys. They are built from the keys' records.

use clap::{Arg, ArgAction, ArgMatches, Command};
use qle_scenario::keys::{Form, KEYS, Key};
use qle_scenario::{InputError, Settings};

/// The flags that were given, each with its values. `NETWORK_ONLY` offers only the keys that shape
/// the network.
pub struct KeyFlags<const NETWORK_ONLY: bool>(Vec<(&'static Key, Vec<String>)>);

impl<const NETWORK_ONLY: bool> KeyFlags<NETWORK_ONLY> {
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(key, _)| key.name == name)
    }

    pub fn apply(&self, settings: &mut Settings) -> Result<(), InputError> {
        for (key, values) in &self.0 {
            match key.form {
                Form::Faults => settings.set_faults(values)?,
                _ => settings.set(key.name, &values.join("\n"))?,
            }
        }
        Ok(())
    }

    fn offered() -> impl Iterator<Item = &'static Key> {
        KEYS.iter().filter(|key| key.shapes_network || !NETWORK_ONLY)
    }
}

fn flag(key: &'static Key) -> Arg {
    let flag = Arg::new(key.flag()).long(key.flag()).value_name(key.placeholder);
    let flag = match key.help.split_once("\n\n") {
        Some((short, _)) => flag.help(short).long_help(&key.help),
        None => flag.help(&key.help),
    };
    match key.form {
        Form::Value => flag,
        Form::Switch => flag.num_args(0..=1).require_equals(true).default_missing_value("true"),
        Form::Last => flag.overrides_with(key.flag()),
        Form::LastText => flag.allow_hyphen_values(true).overrides_with(key.flag()),
        Form::Lines => flag.allow_hyphen_values(true).action(ArgAction::Append),
        Form::Faults => flag.action(ArgAction::Append),
    }
}

impl<const NETWORK_ONLY: bool> clap::Args for KeyFlags<NETWORK_ONLY> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::offered().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const NETWORK_ONLY: bool> clap::FromArgMatches for KeyFlags<NETWORK_ONLY> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |key: &'static Key| Some((key, matches.get_many(key.flag())?.cloned().collect()));
        Ok(Self(Self::offered().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
