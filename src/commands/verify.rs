//! `qle verify`

use indicatif::HumanCount;
use qle_scenario::{Scenario, Settings};
use qle_simulator::verify::{self, Coverage, Findings, SearchError};

use crate::exit::{self, Exit, Failure};
use crate::progress::Progress;
use crate::scenario_args::ScenarioArgs;
use crate::summary;

#[derive(clap::Args)]
pub struct Args {
    /// Verify every connected graph of 2 to N parties, or with --directed every strongly connected digraph
    #[arg(long, value_name = "N", conflicts_with = "topology")]
    all_graphs: Option<String>,

    /// Give up after this many branches
    #[arg(long, value_name = "COUNT", default_value_t = verify::MOST_BRANCHES, value_parser = clap::value_parser!(u64).range(1..))]
    max_branches: u64,

    /// Print the findings as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

#[derive(serde::Serialize)]
struct Verified {
    topology: String,
    #[serde(flatten)]
    findings: Findings,
    counterexample: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let exact = match &args.all_graphs {
        Some(most) => verify_all(&args.scenario.settings()?, most, args)?,
        None => verify_one(args)?,
    };
    Ok(if exact { Exit::Success } else { Exit::BadVerdict })
}

fn verify_one(args: &Args) -> Result<bool, Failure> {
    let (settings, scenario) = args.scenario.resolve()?;
    verify::check(&settings, &scenario)?;
    let verified = search(&settings, &scenario, args.max_branches)?;
    if args.json {
        exit::print_json(&verified)?;
    } else {
        exit::print(&in_words(&scenario, &verified))?;
    }
    Ok(verified.findings.exact)
}

fn verify_all(settings: &Settings, most: &str, args: &Args) -> Result<bool, Failure> {
    // Every network is checked before any is searched.
    let mut cases = Vec::new();
    for network in verify::all_graphs(most, settings.directed())? {
        let mut settings = settings.clone();
        settings.set("topology", &network)?;
        cases.push((verify::scenario(&settings)?, settings));
    }
    let rows =
        cases.iter().map(|(scenario, settings)| search(settings, scenario, args.max_branches));
    let rows = rows.collect::<Result<Vec<_>, _>>()?;
    let exact = rows.iter().all(|row| row.findings.exact);
    let counterexample = rows.iter().find_map(|row| row.counterexample.clone());
    if args.json {
        let branches: u64 = rows.iter().map(|row| row.findings.branches).sum();
        exit::print_json(
            &serde_json::json!({"format": 1, "exact": exact, "branches": branches, "counterexample": counterexample, "rows": rows}),
        )?;
    } else {
        let replay = summary::table(&[("replay", counterexample.unwrap_or_default())]);
        exit::print(&(as_table(&rows) + &replay))?;
    }
    Ok(exact)
}

fn search(
    settings: &Settings,
    scenario: &Scenario,
    most_branches: u64,
) -> Result<Verified, Failure> {
    const STEPS: u64 = 1000;
    let bar =
        Progress::new(STEPS, "{bar:30} {percent}% of the probability, {msg} branches, {elapsed}");
    let progress = |Coverage { branches, probability }| {
        bar.reach_with((probability * STEPS as f64) as u64, || HumanCount(branches).to_string());
    };
    match verify::explore_scenario(scenario, most_branches, progress) {
        Ok(findings) => Ok(Verified {
            topology: scenario.name.clone(),
            counterexample: findings.failure.as_ref().map(|failure| failure.command(settings)),
            seed: settings.network_seed(),
            findings,
        }),
        Err(ref error @ SearchError::Partial { ref failure, .. }) => {
            let found = match failure {
                Some(failure) => format!("one of them fails: {}", failure.command(settings)),
                None => "none of them fails, which proves nothing of the others".into(),
            };
            Err(Failure::cannot_go_on(format!(
                "{}: {error}\n  {found}\n  try: a higher --max-branches, or a smaller network",
                scenario.name
            )))
        }
        Err(SearchError::Run(error)) => Err(error.into()),
        Err(error) => Err(Failure::cannot_go_on(error)),
    }
}

fn as_table(rows: &[Verified]) -> String {
    let head =
        ["parties", "result", "branches", "success", "chance to lead", "links"].map(String::from);
    let row = |Verified { topology, findings, .. }: &Verified| {
        vec![
            findings.parties.to_string(),
            if findings.exact { "exact" } else { "not exact" }.into(),
            HumanCount(findings.branches).to_string(),
            probability(findings.success_probability),
            chances_to_lead(findings),
            topology.clone(),
        ]
    };
    summary::columns(&[head.into()].into_iter().chain(rows.iter().map(row)).collect::<Vec<_>>())
}

fn in_words(scenario: &Scenario, verified: &Verified) -> String {
    let Verified { findings, counterexample, seed, .. } = verified;
    let branches = HumanCount(findings.branches);
    let result = match findings.failing_branches {
        0 => ("exact", format!("no branch fails, of {branches}")),
        failing => (
            "not exact",
            format!(
                "it succeeds with probability {}; branches that fail: {} of {branches}",
                probability(findings.success_probability),
                HumanCount(failing)
            ),
        ),
    };
    let verdicts = findings.verdict_probability.iter().map(|(verdict, &p)| (verdict.name(), p));
    let mut rows = vec![
        ("network", summary::network(scenario)),
        ("algorithm", findings.algorithm.clone()),
        result,
        ("verdicts", distribution(verdicts)),
        ("leader", chances_to_lead(findings)),
    ];
    for (index, eligible) in findings.eligible_by_phase.iter().enumerate() {
        let numbers = distribution(eligible.iter().map(|(number, &p)| (number, p)));
        rows.push((
            if index == 0 { "eligible" } else { "" },
            format!("after phase {}, {numbers}", index + 1),
        ));
    }
    for (index, share) in findings.outputs.iter().take(summary::MOST_OUTPUTS).enumerate() {
        rows.push((
            if index == 0 { "outputs" } else { "" },
            format!("{}: {}", share.outputs, probability(share.probability)),
        ));
    }
    if findings.outputs.len() > summary::MOST_OUTPUTS {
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
    rows.push(("replay", counterexample.clone().unwrap_or_default()));
    rows.push(("seed", seed.map(|seed| seed.to_string()).unwrap_or_default()));
    summary::table(&rows)
}

fn chances_to_lead(findings: &Findings) -> String {
    let chances: Vec<_> = findings.leader_probability.iter().map(|&p| probability(p)).collect();
    match &chances[..] {
        [first, ..] if chances.iter().any(|chance| chance != first) => {
            format!("by seat: {}", chances.join(", "))
        }
        [first, ..] if first != "0" => format!("each party with probability {first}"),
        _ => "no one".into(),
    }
}

fn distribution(entries: impl Iterator<Item = (impl std::fmt::Display, f64)>) -> String {
    entries.map(|(what, p)| format!("{what}: {}", probability(p))).collect::<Vec<_>>().join(", ")
}

/// As a fraction, where a small one fits to twelve digits.
fn probability(p: f64) -> String {
    let fits = |&denominator: &u32| {
        let numerator = p * f64::from(denominator);
        (numerator - numerator.round()).abs() <= 1e-11 * numerator
    };
    match (1..=4096).find(fits).filter(|denominator| denominator % 10 != 0) {
        Some(1) => format!("{p:.0}"),
        Some(denominator) => format!("{:.0}/{denominator}", p * f64::from(denominator)),
        None if p < 1e-5 => format!("{p:.4e}"),
        None => p.to_string(),
    }
}
