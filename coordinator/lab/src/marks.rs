//! The results of all checks on one submission, and the files that a teacher takes them away in.

use std::io;

use qle_scenario::InputError;
use qle_text::spreadsheet_text;
use serde_json::{Value, json};

use crate::check::{Check, OTHER_COLUMNS};
use crate::result::{CheckResult, Mistake, Status};

pub struct Marks<'a> {
    checks: &'a [Check],
    results: Vec<CheckResult>,
}

impl<'a> Marks<'a> {
    /// `results` are in the order of the checks. A check that has none counts as an error.
    pub fn new(checks: &'a [Check], mut results: Vec<CheckResult>) -> Self {
        results.resize(checks.len(), CheckResult::error("the container ended before this check"));
        Self { checks, results }
    }

    /// The marks of a submission in which there is no program to run.
    pub fn unreadable(checks: &'a [Check], error: &InputError) -> Self {
        Self::new(checks, vec![CheckResult::failed(Mistake::new(&error.to_string())); checks.len()])
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Check, &CheckResult)> {
        self.checks.iter().zip(&self.results)
    }

    pub fn count(&self, status: Status) -> usize {
        self.results.iter().filter(|result| result.status == status).count()
    }

    pub fn is_perfect(&self) -> bool {
        self.count(Status::Passed) == self.checks.len()
    }

    /// The share of the weight that has passed. Six digits keep any failure from rounding to 1.
    pub fn score(&self) -> f64 {
        let total: f64 = self.checks.iter().map(|check| check.weight).sum();
        qle_simulator::digits::round(self.points() / total, 6)
    }

    fn points(&self) -> f64 {
        self.iter().fold(0.0, |sum, (check, result)| sum + points(check, result))
    }

    /// Returns Gradescope's `results.json`, in which a weight is a number of points. `feedback` gives
    /// the text of one check.
    pub fn for_gradescope(&self, feedback: impl Fn(&Check, &CheckResult) -> String) -> String {
        let test = |(check, result): (&Check, &CheckResult)| {
            json!({
                "name": check.name,
                "score": points(check, result),
                "max_score": check.weight,
                "status": if result.status == Status::Passed { "passed" } else { "failed" },
                "output": feedback(check, result),
                "output_format": "text",
                "visibility": "visible",
            })
        };
        let tests = Value::from_iter(self.iter().map(test));
        format!(
            "{:#}\n",
            json!({"extra_data": {"written_by": "qle"}, "score": self.points(), "tests": tests})
        )
    }
}

fn points(check: &Check, result: &CheckResult) -> f64 {
    if result.status == Status::Passed { check.weight } else { 0.0 }
}

/// Writes a row for each submission, with 1 or 0 for each check, and the first thing that went wrong.
pub fn as_csv(checks: &[Check], rows: &[(String, Marks)]) -> io::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let [submission, score, message] = OTHER_COLUMNS;
    let names = checks.iter().map(|check| check.name.as_str());
    table.write_record(
        [submission, score].into_iter().chain(names).chain([message]).map(spreadsheet_text),
    )?;
    for (name, marks) in rows {
        let passes = marks
            .results
            .iter()
            .map(|result| u8::from(result.status == Status::Passed).to_string());
        let first = marks.results.iter().find_map(|result| result.mistake.as_ref());
        let message = spreadsheet_text(first.map_or("", |mistake| &mistake.happened));
        table.write_record(
            [spreadsheet_text(name), marks.score().to_string()]
                .into_iter()
                .chain(passes)
                .chain([message]),
        )?;
    }
    table.into_inner().map_err(|error| error.into_error())
}
