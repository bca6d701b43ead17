//! A sweep's rows as a table for people.

use qle_simulator::digits::{probability, scientific};
use qle_simulator::probes::FIDELITY_KEY;
use qle_sweep::Row;
use qle_text::{printable, shortened};

use crate::findings_summary::range;
use crate::{kets, summary};

const MAX_OUTPUT_LENGTH: usize = 200;

/// The table of sampled rows, whose seeds begin at `seed`.
pub fn in_words(rows: &[Row], seed: u64) -> String {
    let keys = rows.first().into_iter().flat_map(|row| &row.values).map(|(key, _)| key.as_str());
    let are_all_finished = rows.iter().all(|row| row.finished_runs == Some(row.runs));
    let finished = (!are_all_finished).then_some("finished");
    let head = keys.chain(["runs", "success", "95% interval"]).chain(finished);
    let head = head.chain(["rounds", "qubits", "time", "failing seed", "verdicts"]);
    let line = |row: &Row| {
        let mean = |key, show: fn(f64) -> String| {
            row.figure(key).map_or("none".into(), |(mean, _)| show(mean))
        };
        let verdicts: Vec<_> = row
            .verdicts
            .iter()
            .map(|(verdict, count)| format!("{} {count}", summary::coloured(*verdict)))
            .collect();
        row.values
            .iter()
            .map(|(_, value)| value.clone())
            .chain([
                row.runs.to_string(),
                format!("{:.4}", row.success_rate),
                format!("{:.4} to {:.4}", row.interval[0], row.interval[1]),
            ])
            .chain(finished.and(row.finished_runs).map(|runs| runs.to_string()))
            .chain([
                mean("mean_rounds", |mean| format!("{mean:.1}")),
                mean("mean_qubits_sent", |mean| format!("{mean:.1}")),
                mean("mean_emulated_s", summary::seconds),
                row.failing_seed.map_or("none".into(), |seed| seed.to_string()),
                verdicts.join(", "),
                outputs(row),
            ])
            .collect()
    };
    let head =
        head.chain([if rows.iter().all(|row| outputs(row).is_empty()) { "" } else { "outputs" }]);
    let lines: Vec<_> =
        [head.map(String::from).collect()].into_iter().chain(rows.iter().map(line)).collect();
    let replay = rows.iter().find_map(|row| row.replay.clone()).unwrap_or_default();
    let costs = finished.map(|_| "rounds, qubits and time are means over the finished runs".into());
    let notes = [
        ("costs", costs.unwrap_or_default()),
        ("left out", left_out(rows)),
        ("first seed", seed.to_string()),
        ("a failure", replay),
        ("its cause", rows.iter().find_map(|row| row.shrink.clone()).unwrap_or_default()),
    ];
    format!("{}\n{}", summary::columns(&lines), summary::table(&notes))
}

/// The table of exact rows.
pub fn exact_in_words(rows: &[Row]) -> String {
    let keys = rows.first().into_iter().flat_map(|row| &row.values).map(|(key, _)| key.as_str());
    let has_outputs = rows.iter().any(|row| !outputs(row).is_empty());
    let head =
        keys.chain(["success", "failure", "verdicts", if has_outputs { "outputs" } else { "" }]);
    let line = |row: &Row| {
        let verdicts = row.verdicts.iter().map(|(verdict, share)| {
            format!(
                "{} {}",
                summary::coloured(*verdict),
                probability(share.as_f64().unwrap_or(0.0))
            )
        });
        let failure = row.search.as_ref().map(|search| range(search.failure_bounds));
        let verdicts = verdicts.collect::<Vec<_>>().join(", ");
        let figures = [range(row.interval), failure.unwrap_or_default(), verdicts, outputs(row)];
        row.values.iter().map(|(_, value)| value.clone()).chain(figures).collect()
    };
    let lines: Vec<_> =
        [head.map(String::from).collect()].into_iter().chain(rows.iter().map(line)).collect();
    let replay = rows.iter().find_map(|row| row.replay.clone()).unwrap_or_default();
    let notes = [("left out", left_out(rows)), ("a failure", replay)];
    format!("{}\n{}", summary::columns(&lines), summary::table(&notes))
}

fn left_out(rows: &[Row]) -> String {
    summary::left_out(rows.iter().map(|row| row.outputs_left_out).sum())
}

fn outputs(row: &Row) -> String {
    let means = row.measures.iter().filter_map(|(key, mean)| {
        let kinds =
            [("mean_output", "mean"), ("mean_fidelity", "fidelity"), ("probe_rate", "rate of")];
        let (word, name) =
            kinds.iter().find_map(|(start, word)| Some((word, key.strip_prefix(start)?)))?;
        let probe = key.strip_prefix(FIDELITY_KEY).and_then(|name| row.probes.get(name));
        let target = probe.map(|mixed| format!(" with {}", kets::target_in_words(&mixed.probe)));
        let name = printable(name).replacen('.', " ", 1);
        let interval =
            row.figure(key)?.1.map(|[low, high]| format!(" ({} to {})", brief(low), brief(high)));
        Some(format!(
            "{word}{name} {}{}{}",
            brief((*mean)?),
            interval.unwrap_or_default(),
            target.unwrap_or_default()
        ))
    });
    let shares = row.outputs.iter().map(|share| {
        format!("{} {}", shortened(&share.outputs, MAX_OUTPUT_LENGTH), brief(share.probability))
    });
    means.chain(shares).take(summary::MAX_OUTPUTS).collect::<Vec<_>>().join(", ")
}

/// Formats a number with four decimals. Scientific notation is used if those would hide a small
/// number or invent digits of a large one.
fn brief(number: f64) -> String {
    if number == 0.0 || (1e-4..1e8).contains(&number.abs()) {
        format!("{number:.4}")
    } else {
        scientific(number)
    }
}
