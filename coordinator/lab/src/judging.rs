//! Runs one check on one program. This takes a process of its own, so that it can be ended at its
//! time limit.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use qle_local::Hosting;
use qle_report::Verdict;
use qle_scenario::{RunError, Settings};
use qle_shrink::{Case as Run, Removable, Story, Watcher};
use qle_simulator::verify::{Limits, SearchError};
use qle_text::{Confinement, shortened};
use serde::{Deserialize, Serialize};

use crate::check::{self, Case, Method};
use crate::exercise::CHECKS;
use crate::result::{CheckResult, Coverage, Mistake};
use crate::{proof, sampling};

/// The most memory for each process of a student's program.
pub(crate) const MEMORY_MIB: u64 = 512;

/// How long a program may compute between two calls, unless the scenario has a `timeout`.
const TURN_TIMEOUT: Duration = Duration::from_secs(5);

const FEWER_ROUNDS: &str =
    "ending sooner: each exchange takes a round, and so does each send and each wait";

const MAX_STORY_LINES: usize = 12;
const MAX_QUOTED_LENGTH: usize = 300;

/// The line that the process reads.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    /// The exercise's folder.
    pub folder: PathBuf,
    /// The index of the check.
    pub check: usize,
    pub command: String,
    pub user: Option<u32>,
}

/// Does the job of this line, and prints the result as a line of JSON. A failure is printed as soon as
/// it is known, and again whenever a smaller run shows it.
pub fn judge(line: &str) -> Result<(), RunError> {
    let job: Job = serde_json::from_str(line)
        .map_err(|error| RunError::System(format!("a broken job: {error}")))?;
    let (checks, _) = check::read(&job.folder.join(CHECKS))?;
    let check =
        checks.get(job.check).ok_or_else(|| RunError::System("there is no such check".into()))?;
    let mut coverage = Coverage::default();
    for case in &check.cases {
        let mut settings = case.settings.clone();
        settings.set_confined_program(
            &job.command,
            Confinement { memory_mib: MEMORY_MIB, user: job.user },
        )?;
        settings.set_default_timeout(TURN_TIMEOUT);
        match judge_case(case, &settings, &mut coverage) {
            Ok(None) => {}
            Ok(Some((mistake, run))) => {
                Explanation { folder: &job.folder, mistake, case }.print_with_run(&run);
                return Ok(());
            }
            Err(error) => {
                let mut result = CheckResult::without_verdict(&error);
                result.mistake =
                    result.mistake.map(|mistake| located(mistake, &settings, &job.folder));
                print(&result);
                return Ok(());
            }
        }
    }
    print(&CheckResult::passed(coverage));
    Ok(())
}

fn judge_case(
    case: &Case,
    settings: &Settings,
    coverage: &mut Coverage,
) -> Result<Option<proof::Failure>, SearchError> {
    match case.method {
        Method::Sample { runs } => Ok(sampling::sample(case, settings, runs, coverage)?),
        Method::Proof { max_branches, max_faults } => {
            let limits = Limits { max_states: max_branches, max_faults, ..Limits::default() };
            proof::prove(case, settings, limits, coverage)
        }
    }
}

pub(crate) fn print(result: &CheckResult) {
    // If no one reads this, the process is about to be ended.
    let _ = writeln!(std::io::stdout(), "{}", serde_json::to_string(result).unwrap_or_default());
}

/// Adds the run of these settings to a mistake.
fn located(mistake: Mistake, settings: &Settings, folder: &Path) -> Mistake {
    let Ok(scenario) = settings.resolve() else { return mistake };
    let bits = scenario.inputs.iter().map(|&bit| u8::from(bit).to_string());
    let inputs = Vec::from_iter(bits.chain(scenario.program_inputs.iter().cloned())).join(", ");
    let network = match scenario.name.ends_with(CHECKS) {
        true => format!("a network of {} parties", scenario.topology.parties()),
        false => scenario.name.clone(),
    };
    let run =
        if inputs.is_empty() { network } else { format!("{network}, with the inputs {inputs}") };
    let mut without_program = settings.clone();
    without_program.forget_program();

    Mistake {
        run: Some(shortened(&run, MAX_QUOTED_LENGTH)),
        scenario: without_program.to_commented_yaml(folder, &[]).ok(),
        ..mistake
    }
}

/// A mistake, for which the smallest run is sought.
struct Explanation<'a> {
    folder: &'a Path,
    case: &'a Case,
    mistake: Mistake,
}

impl Explanation<'_> {
    fn print_with_run(&self, settings: &Settings) {
        print(&CheckResult::failed(located(self.mistake.clone(), settings, self.folder)));
        // A proof has found the likeliest failure, whose forced outcomes would not fit any other run.
        let is_sampled = matches!(self.case.method, Method::Sample { .. });
        let is_shrunk = is_sampled && qle_shrink::shrink(settings, Removable::Random, self).is_ok();
        if !is_shrunk && let Ok(run) = Run::run(settings.clone(), Hosting::default()) {
            self.show(self.mistake.clone(), &run);
        }
    }

    fn show(&self, mistake: Mistake, run: &Run) {
        // The traitors of a check are its referees, and no part of what has gone wrong.
        let mut story = Story::of(run).lines.split_off(run.scenario.traitors.len());
        if story.len() > MAX_STORY_LINES {
            let more = story.split_off(MAX_STORY_LINES - 1).len();
            story.push(format!("and {more} more faults"));
        }
        let outputs = run.report.program_outputs().map(|text| shortened(&text, MAX_QUOTED_LENGTH));
        let is_unfinished = run.report.verdict == Verdict::Unfinished;
        let advice = mistake.advice.or(is_unfinished.then(|| FEWER_ROUNDS.into()));
        let mistake = Mistake { story, outputs, advice, ends: true, ..mistake };
        print(&CheckResult::failed(located(mistake, &run.settings, self.folder)));
    }
}

impl Watcher for Explanation<'_> {
    fn found(&self, run: &Run) {
        // The reason of a smaller run names other times and parties.
        let reason = run.report.reason.as_ref().filter(|_| self.case.min_success.is_none());
        let own = run
            .report
            .bug
            .as_deref()
            .map(Mistake::of_bug)
            .or(reason.map(|text| Mistake::new(text)));
        self.show(own.unwrap_or_else(|| self.mistake.clone()), run);
    }

    fn tried(&self) {}
}
