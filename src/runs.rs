//! The runs of one command: one, or with a dashboard as many as its page asks for.

use std::cell::Cell;
use std::path::PathBuf;
use std::pin::{Pin, pin};

use qle_dashboard::Dashboard;
use qle_scenario::{InputError, Scenario, Settings};

use crate::connection_args::{self, public_address};
use crate::exit::{self, Exit, Failure};
use crate::output_file::OutputFile;
use crate::output_kind::OutputKind;
use crate::overwrites::Overwrites;
use crate::run_output::RunOutput;
use crate::scenario_args::remark_warnings;
use crate::signals::stop_signal;

#[derive(clap::Args)]
pub struct OutputArgs {
    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    /// Record the run, for `qle replay`
    ///
    /// The file holds the run's rounds, frames, transfers, measurements and faults as JSON lines.
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    #[command(flatten)]
    overwrites: Overwrites,

    /// Show and steer the run in a browser
    ///
    /// The run starts paused, and the page stays until Ctrl-C.
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = "127.0.0.1:0")]
    dashboard: Option<String>,
}

/// A future that completes when the run should be cancelled.
pub type Cancelled<'a> = Pin<&'a mut dyn Future<Output = ()>>;

pub struct Runs<'a> {
    args: &'a OutputArgs,
    settings: Settings,
    scenario: Scenario,
    trace_file: Option<OutputFile>,
}

impl<'a> Runs<'a> {
    /// Checks the outputs and opens the trace file. `other_inputs` are the files that the command
    /// reads in addition to those of the scenario.
    pub fn new(
        args: &'a OutputArgs,
        settings: Settings,
        scenario: Scenario,
        other_inputs: impl IntoIterator<Item = PathBuf>,
    ) -> Result<Self, Failure> {
        scenario.check_invocation()?;
        remark_warnings(&scenario.time_warnings());
        let inputs = settings.input_files().chain(other_inputs);
        args.overwrites.check(inputs, [(OutputKind::Trace, args.trace.as_deref())])?;
        let trace_file = OutputFile::open_if_named(args.trace.as_ref())?;
        Ok(Self { args, settings, scenario, trace_file })
    }

    /// Returns the output for a run that has no dashboard to control it.
    pub fn output(&self) -> Result<RunOutput<'_>, Failure> {
        self.trace_file.as_ref().map_or(Ok(()), OutputFile::empty)?;
        RunOutput::new(&self.scenario, self.args.json, self.trace_file.as_ref(), None)
    }

    /// Calls `run` once, or for each run that the dashboard asks for. The exit status is that of
    /// the last run.
    pub async fn each(
        mut self,
        mut run: impl AsyncFnMut(RunOutput<'_>, Cancelled<'_>) -> Result<Exit, Failure>,
    ) -> Result<Exit, Failure> {
        let mut stop = pin!(stop_signal());
        let Some(address) = &self.args.dashboard else {
            return run(self.output()?, stop).await;
        };
        let dashboard = self.serve_dashboard(address)?;
        self.trace_file.as_ref().map_or(Ok(()), OutputFile::empty)?;
        loop {
            let stopped = Cell::new(false);
            let mut cancelled = async || {
                tokio::select! {
                    () = &mut stop => stopped.set(true),
                    () = dashboard.another_run_requested() => {}
                }
            };
            let output = RunOutput::new(
                &self.scenario,
                self.args.json,
                self.trace_file.as_ref(),
                Some(dashboard.clone()),
            )?;
            let exit = run(output, pin!(cancelled())).await;
            if !stopped.get() {
                cancelled().await;
            }
            match dashboard.begin_requested_run().filter(|_| !stopped.get()) {
                Some(scenario) => self.scenario = scenario,
                None => return exit,
            }
        }
    }

    fn serve_dashboard(&self, text: &str) -> Result<Dashboard, Failure> {
        let misplaced = |cause| {
            InputError::new(format!("the dashboard cannot listen on `{text}`: {cause}"))
                .advise("a shape or a scenario file before --dashboard, not after it")
        };
        let address = connection_args::local(text).map_err(misplaced)?;
        let name = text.rsplit_once(':').map_or(text, |(name, _)| name);
        let dashboard = Dashboard::serve(address, name, &self.settings, &self.scenario)?;
        // A container does not know at which address its port is published, so `qle deploy` passes
        // that address in a variable.
        let published = std::env::var(qle_deploy::DASHBOARD_VARIABLE).ok();
        let address = public_address(dashboard.address(), published.as_deref());
        let [control, watch] = dashboard.tokens();
        exit::remark(&format!(
            "dashboard: http://{address}/?token={control}\nto watch only: http://{address}/?token={watch}"
        ));
        Ok(dashboard)
    }
}
