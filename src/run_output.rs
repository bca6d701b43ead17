//! What the user sees of one run: progress, a trace, the dashboard, and at the end the report.

use std::io::Write;
use std::time::Duration;

use qle_coordinator::Steering;
use qle_dashboard::Dashboard;
use qle_proto::wire::Departure;
use qle_proto::{Round, Seat};
use qle_report::observer::WorkDisplay;
use qle_report::trace::Subscriber;
use qle_report::{Attendance, Observer, Report, Trace};
use qle_scenario::{RunError, Scenario};
use qle_simulator::SEEDED_ALTERNATIVES;

use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::progress::Progress;
use crate::summary;
use crate::tracebacks::Tracebacks;

/// How long the oracle must be busy before its work is shown. Shorter work would only flicker.
const SHOWN_WORK: Duration = Duration::from_millis(700);

pub struct RunOutput<'a> {
    pub scenario: &'a Scenario,
    /// Whether to also show which members join and leave.
    pub shows_members: bool,
    json: bool,
    bar: Progress,
    tracebacks: Tracebacks<'a>,
    trace: Option<Trace>,
    trace_file: Option<&'a OutputFile>,
    dashboard: Option<Dashboard>,
}

impl<'a> RunOutput<'a> {
    pub fn new(
        scenario: &'a Scenario,
        json: bool,
        trace_file: Option<&'a OutputFile>,
        dashboard: Option<Dashboard>,
    ) -> Result<Self, Failure> {
        let file = trace_file
            .map(OutputFile::writer)
            .transpose()?
            .map(|file| Box::new(file) as Box<dyn Write>);
        let subscriber = dashboard.clone().map(|dashboard| -> Subscriber {
            Box::new(move |line, text| dashboard.record(line, text))
        });
        let trace = (file.is_some() || subscriber.is_some())
            .then(|| Trace::new(scenario, file, subscriber));
        let rounds = scenario.round_bound();
        let bar = Progress::new(
            rounds,
            if rounds == u64::MAX {
                "round {human_pos}, {elapsed}{msg}"
            } else {
                "{bar:30} round {human_pos} of at most {human_len}, {elapsed}{msg}"
            },
        );
        let tracebacks = Tracebacks::new(&scenario.topology);
        Ok(Self {
            scenario,
            shows_members: false,
            json,
            bar,
            tracebacks,
            trace,
            trace_file,
            dashboard,
        })
    }

    pub fn steering(&self) -> Option<Box<dyn Steering>> {
        self.dashboard.clone().map(|dashboard| Box::new(dashboard) as _)
    }

    /// Prints the report and returns the exit status. An error in writing the trace is returned
    /// only afterwards, so that the report is not lost.
    pub fn conclude(mut self, ending: Result<Option<Report>, RunError>) -> Result<Exit, Failure> {
        drop(self.bar);
        show(self.tracebacks.release());
        let written = self.trace.map_or(Ok(()), Trace::finish);
        if let Some(dashboard) = &self.dashboard
            && !matches!(ending, Ok(None))
        {
            dashboard.end_run(ending.as_ref().err().map(RunError::to_string));
        }
        let report = ending?.ok_or_else(Failure::interrupted)?;
        for fault in &report.idle_faults {
            exit::remark(&format!("warning: the fault {fault} never fired"));
        }
        report.unseeded.as_deref().into_iter().for_each(warn_of_unseeded);
        if self.json {
            exit::print_json(&report)?;
        } else {
            exit::print(&summary::of_run(self.scenario, &report))?;
        }
        if let (Err(error), Some(file)) = (written, self.trace_file) {
            return Err(file.failure(&error));
        }
        Ok(if report.verdict.is_success() { Exit::Success } else { Exit::BadVerdict })
    }
}

fn show(lines: Vec<String>) {
    for line in lines {
        exit::remark(&line);
    }
}

/// Warns that a program has used a random source that the seed does not decide.
pub fn warn_of_unseeded(source: &str) {
    exit::remark(&format!(
        "warning: the program depends on {source}, so the seed will not repeat the run\n  try: {SEEDED_ALTERNATIVES}"
    ));
}

impl Observer for RunOutput<'_> {
    fn gathering(&mut self, news: &str, attendance: &Attendance) {
        self.dashboard.iter().for_each(|dashboard| dashboard.set_attendance(attendance.clone()));
        if self.shows_members {
            let missing =
                attendance.seats.iter().chain([&attendance.oracle]).filter(|&&here| !here).count();
            exit::remark(&format!("{news}: {attendance} here, {missing} missing"));
        }
    }

    fn starting(&mut self) {
        if self.shows_members {
            exit::remark("round 1 begins");
        }
    }

    fn lost(&mut self, name: &str, how: Departure) {
        exit::remark(&format!("{}; the others go on", summary::departure(name, how)));
    }

    fn resent(&mut self, frames: u64) {
        self.dashboard.iter().for_each(|dashboard| dashboard.count_resends(frames));
    }

    fn remark(&mut self, seat: Seat, line: &str) {
        show(self.tracebacks.add(seat, line));
    }

    fn reached(&mut self, round: Round) {
        show(self.tracebacks.reach(round));
        if self.dashboard.is_none() {
            self.bar.reach(round.0);
        }
    }

    fn work_display(&self) -> Option<WorkDisplay> {
        let (set_bar_message, dashboard) = (self.bar.messenger(), self.dashboard.clone());
        Some(Box::new(move |time, work| {
            let words = (time >= SHOWN_WORK).then(|| {
                format!("the oracle has been busy for {} s, now with {work}", time.as_secs().max(1))
            });
            match &dashboard {
                Some(dashboard) => dashboard.set_oracle_work(words),
                None => {
                    set_bar_message(words.map_or_else(String::new, |words| format!("\n{words}")))
                }
            }
        }))
    }

    fn trace(&mut self) -> Option<&mut Trace> {
        self.trace.as_mut()
    }
}
