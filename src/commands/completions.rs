//! `qle completions`: prints a script with which a shell completes commands, flags and values.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, ValueHint};
use clap_complete::Shell;
use qle_algorithms::ALGORITHMS;
use qle_proto::fault::FAULTS;

use crate::exit::{self, Exit, Failure};

#[derive(clap::Args)]
pub struct Args {
    /// The shell that will load the script
    shell: Shell,
}

/// Prints the script for `command`, which is the whole command line.
pub fn main(args: &Args, command: &Command) -> Result<Exit, Failure> {
    // clap_complete panics if it cannot write, as when the reader has closed the pipe.
    let mut script = Vec::new();
    let mut command = offered(command).version(env!("CARGO_PKG_VERSION"));
    clap_complete::generate(args.shell, &mut command, "qle", &mut script);
    exit::print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Success)
}

/// Copies a command without its hidden flags and subcommands, which clap_complete would offer.
fn offered(command: &Command) -> Command {
    let flags: Vec<_> = command.get_arguments().filter(|flag| !flag.is_hide_set()).collect();
    let subcommands = command.get_subcommands().filter(|inner| !inner.is_hide_set());
    let is_offered = |id: &clap::Id| flags.iter().any(|flag| flag.get_id() == id);
    let groups = command.get_groups().map(|group| {
        let members = group.get_args().filter(|id| is_offered(id)).cloned();
        clap::ArgGroup::new(group.get_id().clone()).multiple(true).args(members)
    });
    Command::new(command.get_name().to_owned())
        .about(command.get_about().cloned().unwrap_or_default())
        .groups(groups)
        .args(flags.into_iter().cloned().map(with_values))
        .subcommands(subcommands.map(offered))
}

/// Adds the values of a flag that clap takes as plain text, because `qle-scenario` parses it.
fn with_values(flag: Arg) -> Arg {
    let placeholder = flag.get_value_names().and_then(<[_]>::first).cloned().unwrap_or_default();
    let values: Vec<String> = match flag.get_id().as_str() {
        "algorithm" => ALGORITHMS.iter().map(|known| known.name.into()).collect(),
        "fault" | "kind" => FAULTS.iter().map(|known| known.name.into()).collect(),
        _ if placeholder.ends_with("OR_FILE") => return flag.value_hint(ValueHint::FilePath),
        // A placeholder such as `on|off` lists the values.
        _ if placeholder.contains('|') && !placeholder.contains(char::is_uppercase) => {
            placeholder.split('|').map(String::from).collect()
        }
        _ => return flag,
    };
    // This default is one of several spellings of `on`, and clap would refuse it.
    flag.default_missing_values([""; 0]).value_parser(PossibleValuesParser::new(values))
}
