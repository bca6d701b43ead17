//! What `qle verify` has found, in words.

use indicatif::HumanCount;
use qle_scenario::Scenario;
use qle_simulator::digits::{probability, scientific};
use qle_simulator::verify::{Findings, Limit, Place, WeakSpot};

use crate::{colour, summary};

const MAX_WEAK_SPOTS: usize = 10;

/// The findings on one network, as `--json` prints them.
#[derive(serde::Serialize)]
pub struct Verified {
    pub topology: String,
    #[serde(flatten)]
    pub findings: Findings,
    pub counterexample: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
}

pub fn as_table(rows: &[Verified]) -> String {
    let head = ["parties", "result", "branches", "success", "leader", "links"].map(String::from);
    let row = |Verified { topology, findings, .. }: &Verified| {
        vec![
            findings.parties.to_string(),
            result(findings),
            count(findings.branches),
            range(findings.success_bounds),
            leader_probabilities(findings),
            topology.clone(),
        ]
    };
    summary::columns(&[head.into()].into_iter().chain(rows.iter().map(row)).collect::<Vec<_>>())
}

pub fn in_words(scenario: &Scenario, verified: &Verified) -> String {
    let Verified { findings, counterexample, seed, .. } = verified;
    let (branches, failing) = (count(findings.branches), count(findings.failing_branches));
    let found = match &findings.limit {
        None if findings.exact => format!("no branch fails, of {branches}"),
        None if findings.exact_or_unchecked.is_none() => format!(
            "every branch ends, of {branches}, and nothing else was checked: no branch elects, and there is no --check"
        ),
        None if probability(findings.success_probability) == "1" => format!(
            "it fails with probability {}; branches that fail: {failing} of {branches}",
            probability(findings.failure_probability)
        ),
        None => format!(
            "it succeeds with probability {}; branches that fail: {failing} of {branches}",
            probability(findings.success_probability)
        ),
        Some(Limit::Faults) => {
            format!("branches that fail: {failing} of {branches} within --max-faults")
        }
        Some(_) => format!("branches that fail: {failing} of {branches} so far"),
    };
    let bounds = match findings.limit {
        None => String::new(),
        Some(_) => format!(
            "it succeeds with probability {}, and fails with {}",
            range(findings.success_bounds),
            range(findings.failure_bounds)
        ),
    };
    let verdicts = findings.verdict_probability.iter().map(|(verdict, &p)| (verdict.name(), p));
    let label = result(findings);
    let mut rows = vec![
        ("network", summary::network(scenario)),
        ("algorithm", findings.algorithm.clone()),
        (label.as_str(), found),
        ("bounds", bounds),
        ("verdicts", distribution(verdicts)),
        ("leader", leader_probabilities(findings)),
    ];
    for (index, eligible) in findings.eligible_by_phase.iter().enumerate() {
        let numbers = distribution(eligible.iter().map(|(number, &p)| (number, p)));
        rows.push((
            if index == 0 { "eligible" } else { "" },
            format!("after phase {}, {numbers}", index + 1),
        ));
    }
    let listed = findings.outputs.len() - usize::from(findings.outputs_left_out > 0);
    for (index, share) in findings.outputs[..listed].iter().take(summary::MAX_OUTPUTS).enumerate() {
        rows.push((
            if index == 0 { "outputs" } else { "" },
            format!("{}: {}", share.exact_outputs, probability(share.probability)),
        ));
    }
    if listed > summary::MAX_OUTPUTS {
        rows.push(("", "and more, which --json lists".into()));
    }
    rows.push(("left out", summary::left_out(findings.outputs_left_out)));
    for (index, (name, mixed)) in findings.probes.iter().take(summary::MAX_OUTPUTS).enumerate() {
        let (probe, share) =
            (summary::probe_in_words(&mixed.probe), probability(mixed.probability));
        rows.push((
            if index == 0 { "probes" } else { "" },
            format!("{name}: {probe}, with probability {share}"),
        ));
    }
    if findings.probes.len() > summary::MAX_OUTPUTS {
        rows.push(("", "and more, which --json lists".into()));
    }
    if let Some(failure) = &findings.failure {
        rows.push((
            "example",
            format!(
                "{}, with probability {}: {}",
                failure.verdict.name(),
                probability(failure.probability),
                failure.reason
            ),
        ));
    }
    for (index, line) in findings.weak_spots.iter().flat_map(|spots| weak_spots(spots)).enumerate()
    {
        rows.push((if index == 0 { "weak at" } else { "" }, line));
    }
    rows.push(("replay", counterexample.clone().unwrap_or_default()));
    rows.push(("seed", seed.map(|seed| seed.to_string()).unwrap_or_default()));
    summary::table(&rows)
}

fn result(findings: &Findings) -> String {
    match (findings.exact, &findings.failure) {
        (true, _) => colour::verdict("exact", true),
        (false, Some(_)) => colour::verdict("not exact", false),
        (false, None) if findings.complete => colour::undecided("unchecked"),
        (false, None) => colour::undecided("undecided"),
    }
}

fn weak_spots(spots: &[WeakSpot]) -> Vec<String> {
    let line = |spot: &WeakSpot| {
        let place = match spot.place {
            Place::Link { from, to } => format!("link {from}-{to}, from {from}"),
            Place::Party { party } => format!("party {party}"),
        };
        format!(
            "{place}, round {}: {}; an error there breaks {:.3}% of runs",
            spot.round,
            scientific(spot.probability),
            100.0 * spot.given_strike
        )
    };
    let mut lines: Vec<_> = spots.iter().take(MAX_WEAK_SPOTS).map(line).collect();
    match spots.len().saturating_sub(MAX_WEAK_SPOTS) {
        0 if spots.is_empty() => lines.push("no place that was tried".into()),
        0 => {}
        more => lines.push(format!("and {more} more, which --json lists")),
    }
    lines
}

fn count(branches: u64) -> String {
    if branches == u64::MAX { "more than 10^19".into() } else { HumanCount(branches).to_string() }
}

/// Formats a pair of bounds. They keep all their digits, so that they stay certain.
pub fn range([low, high]: [f64; 2]) -> String {
    let bound = |p: f64| if p > 0.0 && p < 1e-5 { format!("{p:e}") } else { p.to_string() };
    if low == high { probability(low) } else { format!("{} to {}", bound(low), bound(high)) }
}

fn leader_probabilities(findings: &Findings) -> String {
    let by_seat: Vec<_> = findings.leader_probability.iter().map(|&p| probability(p)).collect();
    let by_seat = match &by_seat[..] {
        [first, ..] if by_seat.iter().any(|other| other != first) => {
            format!("by seat: {}", by_seat.join(", "))
        }
        [first, ..] if first != "0" => format!("each party with probability {first}"),
        _ => "no one".into(),
    };
    if findings.complete { by_seat } else { by_seat + ", in the branches followed" }
}

fn distribution(entries: impl Iterator<Item = (impl std::fmt::Display, f64)>) -> String {
    entries.map(|(what, p)| format!("{what}: {}", probability(p))).collect::<Vec<_>>().join(", ")
}
