//! The command line. One binary plays every role; each subcommand has a file in `commands`.
//!
//! It may use every other crate, and holds only flags, terminal output and exit statuses.

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::commands::{
    class, completions, coordinator, deploy, faults, in_pod, lab, man, new_program, on_host,
    oracle, party, replay, run, shrink, sweep, topology, verify,
};
use crate::exit::Exit;
use crate::{colour, exit, help, member, process, signals};

/// How long a command whose launcher is gone has to save its work and end its processes.
const STOP_GRACE: Duration = Duration::from_secs(5);

/// Exact quantum leader election in anonymous networks, emulated across real processes.
#[derive(Parser)]
#[command(version, after_help = "Set QLE_LOG to info, debug or trace for logs on standard error.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run an election, with a process for each party
    Run(Box<run::Args>),
    /// Follow every random outcome, and print exact probabilities
    Verify(Box<verify::Args>),
    /// Repeat a scenario over seeds and parameter values
    Sweep(Box<sweep::Args>),
    /// Reduce a failing run to the faults that matter
    Shrink(Box<shrink::Args>),
    /// List the faults, with their keys and an example of each
    Faults(faults::Args),
    /// Hold a lesson that a whole room joins from phones and laptops
    Class(class::Args),
    /// Start, check and grade the exercises of a lab course
    #[command(subcommand)]
    Lab(lab::Action),
    /// Describe a network
    Topology(topology::Args),
    /// Turn a trace into one page that needs no server
    Replay(replay::Args),
    /// Write the Python helper and a program to start from
    NewProgram(new_program::Args),
    /// Write the files that run a scenario in containers
    #[command(subcommand)]
    Deploy(Box<deploy::Platform>),
    /// Wait for an oracle and the parties, then run the scenario
    Coordinator(Box<coordinator::Args>),
    /// Join a coordinator as its quantum oracle
    Oracle(member::MemberArgs),
    /// Join a coordinator as a party
    Party(party::Args),
    /// Print a script for tab completion in a shell
    Completions(completions::Args),
    /// Print or write the manual pages
    Man(man::Args),
    /// What `qle run --hosts` starts on each host
    #[command(hide = true, version = qle_deploy::hosts::version())]
    OnHost,
    /// What is started in the coordinator's pod
    #[command(hide = true, subcommand)]
    InPod(in_pod::Task),
}

/// Returns the definition of the whole command line, with its help.
pub(crate) fn command_line() -> clap::Command {
    help::apply(Cli::command()).color(colour::for_clap())
}

/// Runs the command of this process's own arguments.
pub fn main() -> ExitCode {
    #[cfg(unix)]
    if let Some(status) = qle_deploy::hosts::act_as_askpass() {
        return status;
    }
    #[cfg(unix)]
    process::fit_address_space();
    ExitCode::from(execute(std::env::args_os()) as u8)
}

/// Runs a command, whose first word is the binary's name. A process may do so only once.
pub(crate) fn execute(words: impl IntoIterator<Item = OsString>) -> Exit {
    let parsed = Cli::from_arg_matches(&command_line().get_matches_from(words));
    let command = parsed.unwrap_or_else(|error| error.exit()).command;
    qle_local::on_endless_operation(match &command {
        Command::Sweep(args) if args.serve => qle_sweep::workers::give_up,
        _ => |error| exit::at_once(error.into()),
    });
    // A party or an oracle handles signals itself from its start. It gets no thread for them here,
    // because a large run has a thousand parties.
    let is_member = matches!(command, Command::Oracle(_) | Command::Party(_) | Command::OnHost);
    let signals = if is_member { Ok(()) } else { signals::exit_on_signal() };
    let tether = || if is_member { Ok(false) } else { process::follow_launcher(STOP_GRACE) };
    let result =
        signals.and_then(|()| tether()).and_then(|_| process::start_logs()).and_then(|()| {
            match command {
                Command::Run(args) => run::main(&args),
                Command::Verify(args) => verify::main(&args),
                Command::Sweep(args) => sweep::main(&args),
                Command::Shrink(args) => shrink::main(&args),
                Command::Faults(args) => faults::main(&args),
                Command::Class(args) => class::main(&args),
                Command::Lab(action) => lab::main(&action),
                Command::Topology(args) => topology::main(&args),
                Command::Deploy(platform) => deploy::main(&platform),
                Command::Coordinator(args) => coordinator::main(&args),
                Command::Replay(args) => replay::main(&args),
                Command::NewProgram(args) => new_program::main(&args),
                Command::Oracle(args) => oracle::main(args),
                Command::Party(args) => party::main(args),
                Command::Completions(args) => completions::main(&args, &command_line()),
                Command::Man(args) => man::main(&args, command_line()),
                Command::OnHost => on_host::main(),
                Command::InPod(task) => in_pod::main(&task),
            }
        });
    exit::conclude(result)
}
