//! Checks the outputs of a run in which every surviving party has finished.

use std::collections::HashMap;

use qle_program::{PythonWatch, Reply, run_once};
use qle_proto::Seat;
use qle_scenario::{Check, RunError, Scenario};
use qle_text::{Invocation, Json, shortened};

use crate::traceback::Errors;
use crate::{Report, SeatStatus};

const MAX_EXPLANATION_LENGTH: usize = 1000;
const MAX_QUOTED_LENGTH: usize = 200;

/// The first of the exit statuses which, as in a shell, mean that the command did not run or was
/// stopped. Such a status is not a judgement of the outcome.
const FIRST_ERROR_STATUS: i32 = 125;
const LAST_ERROR_STATUS: i32 = 127;

/// Runs the scenario's check. A checker command runs once for each distinct outcome.
#[derive(Default)]
pub struct Checker<'a> {
    command: Option<Invocation>,
    watch: Option<&'a PythonWatch>,
    answers: HashMap<String, Option<String>>,
    bytes: usize,
}

impl<'a> Checker<'a> {
    /// Creates the checker. Fails if its command is not allowed to start, or does not exist.
    pub fn new(scenario: &Scenario) -> Result<Self, RunError> {
        Ok(Self { command: scenario.check_invocation()?, ..Self::default() })
    }

    /// Starts the checker's command under this watch.
    pub fn watched_by(self, watch: Option<&'a PythonWatch>) -> Self {
        Self { watch, ..self }
    }

    /// Returns roughly how much memory the cached answers take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Runs the check, and returns the explanation if it fails.
    pub(crate) fn violation(
        &mut self,
        scenario: &Scenario,
        report: &Report,
    ) -> Result<Option<String>, RunError> {
        let Some(command) = &self.command else {
            return Ok(match scenario.check {
                Some(Check::Agree) => disagreement(scenario, report),
                Some(Check::Leader) if report.leaders.is_empty() => {
                    Some(format!("no party claims to lead after round {}", report.rounds))
                }
                _ => None,
            });
        };
        let outcome = outcome(scenario, report);
        if let Some(answer) = self.answers.get(&outcome) {
            return Ok(answer.clone());
        }
        let answer = ask(command, self.watch, scenario, outcome.clone())?;
        self.bytes += 128 + outcome.len() + answer.as_ref().map_or(0, String::len);
        self.answers.insert(outcome, answer.clone());
        Ok(answer)
    }
}

fn outputs(report: &Report) -> impl Iterator<Item = Json> {
    report.outputs.iter().map(|seat| {
        let ones = seat.ones.map(|ones| Json::Scalar(ones.into()));
        seat.exact_output.clone().or(ones).unwrap_or(Json::NULL)
    })
}

fn disagreement(scenario: &Scenario, report: &Report) -> Option<String> {
    let seats = scenario.topology.seats().zip(outputs(report));
    let survives =
        |(seat, _): &(Seat, Json)| report.outputs[seat.index()].status != SeatStatus::Crashed;
    let survivors: Vec<_> = seats.filter(survives).collect();
    if let Some((seat, _)) = survivors.iter().find(|(_, output)| output.is_same_value(&Json::NULL))
    {
        let party = scenario.topology.describe(*seat);
        return Some(format!("the parties do not agree: {party} has no output"));
    }
    let first = survivors.first()?;
    let other = survivors.iter().find(|(_, output)| !output.is_same_value(&first.1))?;
    let in_words = |(seat, output): &(Seat, Json)| {
        let output = shortened(&output.to_string(), MAX_QUOTED_LENGTH);
        format!("{} outputs {output}", scenario.topology.describe(*seat))
    };
    Some(format!("the parties do not agree: {}, and {}", in_words(first), in_words(other)))
}

/// Returns the line of JSON that the checker command reads.
fn outcome(scenario: &Scenario, report: &Report) -> String {
    let input = |seat: Seat| {
        let bit = scenario.inputs.get(seat.index()).map(|&bit| u8::from(bit).to_string());
        bit.or_else(|| scenario.program_inputs.get(seat.index()).cloned()).unwrap_or("null".into())
    };
    format!(
        r#"{{"inputs":[{}],"outputs":{},"crashed":{:?},"leaders":{:?}}}"#,
        Vec::from_iter(scenario.topology.seats().map(input)).join(","),
        Json::List(outputs(report).collect()),
        report.crashed_parties,
        report.leaders,
    )
}

fn ask(
    command: &Invocation,
    watch: Option<&PythonWatch>,
    scenario: &Scenario,
    outcome: String,
) -> Result<Option<String>, RunError> {
    let name = shortened(&command.command, MAX_QUOTED_LENGTH);
    let no_answer = |cause| format!("the checker `{name}` gave no answer: {cause}");
    let input = shortened(&outcome, MAX_EXPLANATION_LENGTH);
    let mut errors = Errors::default();
    let Reply { status, last_output } =
        run_once(command, watch, outcome, scenario.timeout, |line| errors.add(line))
            .map_err(|error| RunError::System(no_answer(error.to_string())))?;
    if status.success() && !errors.has_dead_thread {
        return Ok(None);
    }
    let exception = errors.exception.as_ref();
    if let Some(bug) = exception.filter(|exception| !exception.is_assertion()) {
        let cause = format!("it raised `{}` on {input}\n  {}", bug.line, bug.traceback);
        return Err(RunError::Bug(no_answer(cause)));
    }
    let assertion = exception.map(|exception| exception.line.as_str());
    let line = last_output.as_deref().or(assertion).or(errors.last_line());
    let line = line.map(|line| shortened(line.trim(), MAX_EXPLANATION_LENGTH));
    if matches!(status.code(), None | Some(FIRST_ERROR_STATUS..=LAST_ERROR_STATUS)) {
        let said = line.map_or(String::new(), |line| format!(", saying `{line}`"));
        return Err(RunError::System(no_answer(format!("it ended with {status}{said}"))));
    }
    Ok(line.or_else(|| Some(format!("the checker `{name}` ended with {status}"))))
}
