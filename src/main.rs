//! The command line. One binary plays every role; each subcommand has a file in `commands`.
//!
//! It may use every other crate, and holds only flags, terminal output and exit statuses.

mod commands;
mod connection_args;
mod exit;
mod findings_summary;
mod identity_file;
mod member;
mod output_file;
mod overwrites;
mod pod_results;
mod process;
mod progress;
mod run_output;
mod runs;
mod scenario_args;
mod search_args;
mod shard;
mod signals;
mod summary;
mod sweep_summary;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands::{
    class, coordinator, deploy, in_pod, new_program, on_host, oracle, party, replay, run, sweep,
    topology, verify,
};

/// Exact quantum leader election in anonymous networks, emulated across real processes.
#[derive(Parser)]
#[command(version, after_help = "Set QLE_LOG to info, debug or trace for logs on standard error.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start an oracle and a process per party on this machine, on hosts or in pods, and print the verdict
    Run(Box<run::Args>),
    /// Follow every measurement branch, and print exact probabilities
    Verify(Box<verify::Args>),
    /// Repeat a scenario over seeds and parameter values
    Sweep(Box<sweep::Args>),
    /// Hold a lesson in which a whole room takes part, from phones and laptops
    Class(class::Args),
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
    /// What `qle run --hosts` starts on each host
    #[command(hide = true, version)]
    OnHost,
    /// What is started in the coordinator's pod
    #[command(hide = true, subcommand)]
    InPod(in_pod::Task),
}

fn main() -> ExitCode {
    #[cfg(unix)]
    if let Some(status) = qle_coordinator::hosts::act_as_askpass() {
        return status;
    }
    let command = Cli::parse().command;
    #[cfg(unix)]
    process::fit_address_space();
    qle_simulator::on_endless_operation(|error| exit::at_once(error.into()));
    // A member listens for signals from its start, and a large run has a thousand of them.
    let is_member = matches!(command, Command::Oracle(_) | Command::Party(_) | Command::OnHost);
    let signals = if is_member { Ok(()) } else { signals::exit_on_signal() };
    let result = signals.and_then(|()| process::start_logs()).and_then(|()| match command {
        Command::Run(args) => run::main(&args),
        Command::Verify(args) => verify::main(&args),
        Command::Sweep(args) => sweep::main(&args),
        Command::Class(args) => class::main(&args),
        Command::Topology(args) => topology::main(&args),
        Command::Deploy(platform) => deploy::main(&platform),
        Command::Coordinator(args) => coordinator::main(&args),
        Command::Replay(args) => replay::main(&args),
        Command::NewProgram(args) => new_program::main(&args),
        Command::Oracle(args) => oracle::main(args),
        Command::Party(args) => party::main(args),
        Command::OnHost => on_host::main(),
        Command::InPod(task) => in_pod::main(&task),
    });
    exit::conclude(result)
}
