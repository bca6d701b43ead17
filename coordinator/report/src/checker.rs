//! Checks the outputs of a run in which every surviving party has finished.

use std::collections::HashMap;

use qle_proto::Seat;
use qle_scenario::{Check, RunError, Scenario};
use qle_text::{Json, shortened};

use crate::{Report, SeatStatus};

const MAX_QUOTED_LENGTH: usize = 200;

/// A user's checker. It takes an outcome as a line of JSON, and returns an explanation if the
/// outcome is wrong.
type Judge<'a> = Box<dyn FnMut(&str) -> Result<Option<String>, RunError> + Send + 'a>;

/// Runs the scenario's check. The default can do only the checks that are built in.
#[derive(Default)]
pub struct Checker<'a> {
    judge: Option<Judge<'a>>,
    answers: HashMap<String, Option<String>>,
    bytes: usize,
}

impl<'a> Checker<'a> {
    /// Creates a checker that asks `judge` in place of the scenario's command, once for each
    /// distinct outcome.
    pub fn asking(judge: impl FnMut(&str) -> Result<Option<String>, RunError> + Send + 'a) -> Self {
        Self { judge: Some(Box::new(judge)), ..Self::default() }
    }

    /// Returns roughly how much memory the cached answers take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Runs the check, and then compares the costs with the budgets. Returns the explanation of the
    /// first failure.
    pub(crate) fn violation(
        &mut self,
        scenario: &Scenario,
        report: &Report,
    ) -> Result<Option<String>, RunError> {
        Ok(self.failed_check(scenario, report)?.or_else(|| excess(scenario, report)))
    }

    fn failed_check(
        &mut self,
        scenario: &Scenario,
        report: &Report,
    ) -> Result<Option<String>, RunError> {
        let judge = match (&scenario.check, &mut self.judge) {
            (Some(Check::Command(_)), Some(judge)) => judge,
            (Some(Check::Command(_)), None) => {
                return Err(RunError::System("this run cannot start its checker".into()));
            }
            (Some(Check::Agree), _) => return Ok(disagreement(scenario, report)),
            (Some(Check::Leader), _) if report.leaders.is_empty() => {
                return Ok(Some(format!("no party claims to lead after round {}", report.rounds)));
            }
            (Some(Check::Leader) | None, _) => return Ok(None),
        };
        let outcome = outcome(scenario, report);
        if let Some(answer) = self.answers.get(&outcome) {
            return Ok(answer.clone());
        }
        let answer = judge(&outcome)?;
        self.bytes += 128 + outcome.len() + answer.as_ref().map_or(0, String::len);
        self.answers.insert(outcome, answer.clone());
        Ok(answer)
    }
}

fn excess(scenario: &Scenario, report: &Report) -> Option<String> {
    let budgets = [
        ("qubits", report.qubits_sent, scenario.max_qubits),
        ("classical messages", report.classical_messages, scenario.max_messages),
    ];
    budgets.into_iter().find_map(|(what, sent, budget)| {
        let budget = budget.filter(|&budget| sent > budget)?;
        Some(format!("too many {what} were sent: {sent}, and the budget is {budget}"))
    })
}

fn outputs(report: &Report) -> impl Iterator<Item = Json> {
    report.outputs.iter().map(|seat| {
        let ones = seat.ones.map(|ones| Json::Scalar(ones.into()));
        seat.exact_output.clone().or(ones).unwrap_or(Json::NULL)
    })
}

fn disagreement(scenario: &Scenario, report: &Report) -> Option<String> {
    let seats = scenario.topology.seats().zip(outputs(report));
    let is_judged = |(seat, _): &(Seat, Json)| {
        report.outputs[seat.index()].status != SeatStatus::Crashed
            && !report.traitors.contains(&seat.0)
    };
    let survivors: Vec<_> = seats.filter(is_judged).collect();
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
        r#"{{"inputs":[{}],"outputs":{},"crashed":{:?},"leaders":{:?},"history":{},"traitors":{:?},"probes":{}}}"#,
        Vec::from_iter(scenario.topology.seats().map(input)).join(","),
        Json::List(outputs(report).collect()),
        report.crashed_parties,
        report.leaders,
        serde_json::to_string(&report.history).unwrap_or_default(),
        report.traitors,
        serde_json::to_string(&report.probes).unwrap_or_default(),
    )
}
