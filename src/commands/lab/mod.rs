//! `qle lab`

mod arguments;
mod check;
mod feedback;
mod grade;
mod handout;

use std::io::{BufRead, Read};
use std::time::Duration;

use crate::exit::{Exit, Failure};
use crate::process::exit_when_input_closes;

/// More than an exercise and a submission of the largest size take as JSON.
const MAX_JOB_BYTES: u64 = 128 << 20;

#[derive(clap::Subcommand)]
pub enum Action {
    /// List the built-in exercises
    List(handout::ListArgs),
    /// Write an exercise's task, hints, skeleton and notebook
    Start(handout::StartArgs),
    /// Check a solution, and show a run that breaks it
    Check(check::Args),
    /// Check a whole class's solutions, each in a container, and write their marks
    Grade(grade::Args),
    /// Write all files of an exercise, to make your own from
    Copy(handout::CopyArgs),
    /// What runs one check
    #[command(hide = true)]
    Judge,
    /// What is started in a submission's container
    #[command(hide = true)]
    Contained,
}

pub fn main(action: &Action) -> Result<Exit, Failure> {
    match action {
        Action::List(args) => handout::list(args)?,
        Action::Start(args) => handout::start(args)?,
        Action::Copy(args) => handout::copy(args)?,
        Action::Check(args) => return check::main(args),
        Action::Grade(args) => grade::main(args)?,
        Action::Judge => qle_lab::judge(&read_job()?)?,
        Action::Contained => qle_lab::serve_container(&read_job()?, arguments::tools()?)?,
    }
    Ok(Exit::Success)
}

/// Reads one line. From then on, this process exits when its input closes.
fn read_job() -> Result<String, Failure> {
    let mut line = String::new();
    std::io::stdin()
        .lock()
        .take(MAX_JOB_BYTES)
        .read_line(&mut line)
        .map_err(Failure::cannot_continue)?;
    exit_when_input_closes(Duration::ZERO)?;
    Ok(line)
}
