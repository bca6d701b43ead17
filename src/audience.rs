//! What the user sees of a run: progress, a trace, and at the end the report.

use std::path::PathBuf;

use qle_coordinator::{Attendance, Report, Scenario, Trace, Watcher};
use qle_proto::Round;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::progress::Progress;
use crate::summary;

#[derive(clap::Args)]
pub struct OutputArgs {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    /// Write the run's rounds, frames, transfers, measurements and faults as JSON lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

pub struct Audience {
    json: bool,
    hears_of_members: bool,
    bar: Progress,
    trace: Option<(Trace, OutputFile)>,
}

impl Audience {
    pub fn new(args: &OutputArgs, scenario: &Scenario) -> Result<Self, Failure> {
        let trace = match OutputFile::open_if_named(args.trace.as_ref())? {
            Some(file) => Some((Trace::new(scenario, file.emptied()?), file)),
            None => None,
        };
        let bar = Progress::new(
            scenario.round_bound(),
            "{bar:30} round {human_pos} of at most {human_len}, {elapsed}",
        );
        Ok(Self { json: args.json, hears_of_members: false, bar, trace })
    }

    /// Also shows who joins and leaves.
    pub fn hearing_of_members(self) -> Self {
        Self { hears_of_members: true, ..self }
    }

    /// The report comes first, so that a trace that could not be written does not cost it.
    pub fn conclude(self, scenario: &Scenario, report: &Report) -> Result<Exit, Failure> {
        drop(self.bar);
        for fault in &report.idle_faults {
            exit::remark(&format!("warning: the fault {fault} never fired"));
        }
        if self.json {
            exit::print_json(report)?;
        } else {
            exit::print(&summary::of_run(scenario, report))?;
        }
        if let Some((trace, file)) = self.trace {
            trace.finish().map_err(|error| file.failure(&error))?;
        }
        Ok(if report.verdict.is_success() { Exit::Success } else { Exit::BadVerdict })
    }
}

impl Watcher for &mut Audience {
    fn gathering(&mut self, news: &str, attendance: &Attendance) {
        if self.hears_of_members {
            let missing =
                attendance.seats.iter().chain([&attendance.oracle]).filter(|&&here| !here).count();
            exit::remark(&format!("{news}: {attendance} here, {missing} missing"));
        }
    }

    fn reached(&mut self, round: Round) {
        self.bar.reach(round.0);
    }

    fn trace(&mut self) -> Option<&mut Trace> {
        self.trace.as_mut().map(|(trace, _)| trace)
    }
}
