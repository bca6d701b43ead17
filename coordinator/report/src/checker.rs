//! Checks the outputs of a run in which every surviving party has finished.

use std::collections::HashMap;

use qle_party::{Invocation, Reply, run_once};
use qle_proto::Seat;
use qle_scenario::{Check, RunError, Scenario};
use qle_text::{Json, shortened};

use crate::{Report, SeatStatus};

const MAX_EXPLANATION_LENGTH: usize = 1000;
const MAX_QUOTED_LENGTH: usize = 200;

/// The first of the exit statuses which, as in a shell, mean that the command did not run or was
/// stopped. Such a status is not a judgement of the outcome.
const FIRST_ERROR_STATUS: i32 = 125;
const LAST_ERROR_STATUS: i32 = 127;

/// Runs the scenario's check. A checker command runs once for each distinct outcome.
#[derive(Default)]
pub struct Checker {
    command: Option<Invocation>,
    answers: HashMap<String, Option<String>>,
    bytes: usize,
}

impl Checker {
    /// Creates the checker. Fails if its command is not allowed to start, or does not exist.
    pub fn new(scenario: &Scenario) -> Result<Self, RunError> {
        Ok(Self { command: scenario.check_invocation()?, ..Self::default() })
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
            let must_agree = matches!(scenario.check, Some(Check::Agree));
            return Ok(must_agree.then(|| disagreement(scenario, report)).flatten());
        };
        let outcome = outcome(scenario, report);
        if let Some(answer) = self.answers.get(&outcome) {
            return Ok(answer.clone());
        }
        let answer = ask(command, scenario, outcome.clone())?;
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
    let mut survivors =
        seats.filter(|(seat, _)| report.outputs[seat.index()].status != SeatStatus::Crashed);
    let first = survivors.next()?;
    let other = survivors.find(|(_, output)| !output.is_same_value(&first.1))?;
    let in_words = |(seat, output): &(Seat, Json)| {
        let output = shortened(&output.to_string(), MAX_QUOTED_LENGTH);
        format!("{} outputs {output}", scenario.topology.describe(*seat))
    };
    Some(format!("the parties do not agree: {}, and {}", in_words(&first), in_words(&other)))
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
    scenario: &Scenario,
    outcome: String,
) -> Result<Option<String>, RunError> {
    let name = shortened(&command.command, MAX_QUOTED_LENGTH);
    let failed = |cause| RunError::System(format!("the checker `{name}` gave no answer: {cause}"));
    let Reply { status, last_line } =
        run_once(command, outcome, scenario.timeout).map_err(|error| failed(error.to_string()))?;
    let line = last_line.map(|line| shortened(line.trim(), MAX_EXPLANATION_LENGTH));
    match status.code() {
        Some(0) => Ok(None),
        None | Some(FIRST_ERROR_STATUS..=LAST_ERROR_STATUS) => {
            let said = line.map_or(String::new(), |line| format!(", saying `{line}`"));
            Err(failed(format!("it ended with {status}{said}")))
        }
        Some(_) => Ok(line.or_else(|| Some(format!("the checker `{name}` ended with {status}")))),
    }
}
