//! Writes a sweep as CSV.

use std::io;

use qle_report::Verdict;
use qle_text::spreadsheet_text;
use serde_json::Number;

use super::row::cost_keys;
use super::{Row, distinct};

const VERDICTS: [Verdict; 8] = [
    Verdict::Elected,
    Verdict::Completed,
    Verdict::Split,
    Verdict::NoLeader,
    Verdict::Unfinished,
    Verdict::Aborted,
    Verdict::Stalled,
    Verdict::Crashed,
];

pub fn csv(rows: &[Row]) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Rows may differ in what their programs output.
    let keys = distinct(rows.iter().flat_map(|row| &row.measures).map(|(key, _)| key.clone()));
    // Each sampled mean has the columns of an interval, even where they are empty.
    let is_mean = |key: &String| !key.starts_with("median_") && !key.starts_with("p95_");
    let means = cost_keys().map(String::from).chain(keys.iter().cloned()).filter(is_mean);
    let with_interval: Vec<_> = means.filter(|_| rows.iter().any(|row| row.runs > 0)).collect();
    for (index, row) in rows.iter().enumerate() {
        let measure = |key: &String| {
            (key.clone(), row.figure(key).map(|figure| figure.0.to_string()).unwrap_or_default())
        };
        let ends = |key: &String| {
            let interval = row.figure(key).and_then(|figure| figure.1);
            [("low", 0), ("high", 1)].map(|(suffix, end)| {
                // A program may have an output of that name.
                let mut name = format!("{key}_{suffix}");
                while keys.contains(&name) {
                    name.push('_');
                }
                (name, interval.map(|ends| ends[end].to_string()).unwrap_or_default())
            })
        };
        let columns = fields(row).chain(keys.iter().map(measure));
        let violated = (Verdict::Violated.name().into(), share(row, Verdict::Violated).to_string());
        let finished = match &row.search {
            Some(search) => ("finished_probability", search.finished_probability),
            None => ("finished_runs", row.finished_runs.map(|runs| runs as f64)),
        };
        let columns = columns.chain(with_interval.iter().flat_map(ends));
        let (names, cells): (Vec<_>, Vec<_>) = columns.chain([violated, cell(finished)]).unzip();
        if index == 0 {
            writer.write_record(names)?;
        }
        writer.write_record(cells)?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

fn share(row: &Row, verdict: Verdict) -> f64 {
    row.verdicts.get(&verdict).and_then(Number::as_f64).unwrap_or(0.0)
}

fn cell((name, number): (&str, Option<f64>)) -> (String, String) {
    (name.into(), number.map(|number| number.to_string()).unwrap_or_default())
}

fn fields(row: &Row) -> impl Iterator<Item = (String, String)> {
    let rates = [
        ("runs", row.runs as f64),
        ("success_rate", row.success_rate),
        ("interval_low", row.interval[0]),
        ("interval_high", row.interval[1]),
    ];
    let verdicts = VERDICTS.map(|verdict| (verdict.name(), share(row, verdict)));
    let numbers = rates.into_iter().chain(verdicts).map(|(name, number)| (name, Some(number)));
    let costs = cost_keys().map(|key| (key, row.figure(key).map(|figure| figure.0)));
    let seed = row.failing_seed.map(|seed| seed.to_string()).unwrap_or_default();
    let failure = row.search.iter().flat_map(|search| {
        let [low, high] = search.failure_bounds;
        [("failure_rate", search.failure_rate), ("failure_low", low), ("failure_high", high)]
    });
    row.values
        .iter()
        .map(|(key, value)| (spreadsheet_text(key), spreadsheet_text(value)))
        .chain(numbers.chain(costs).map(cell))
        .chain([("failing_seed".into(), seed)])
        .chain(failure.map(|(name, number)| (name.into(), format!("{number:e}"))))
}
