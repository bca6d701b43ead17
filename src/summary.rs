//! A run's report in a few readable lines.

use indicatif::HumanCount;
use qle_proto::Seat;
use qle_proto::wire::Departure;
use qle_report::{Election, Milestone, Probe, Report, SeatStatus, Verdict};
use qle_scenario::Scenario;

use crate::colour;
use crate::kets::target_in_words;

/// How many different outputs of programs a summary shows.
pub const MAX_OUTPUTS: usize = 8;

pub fn of_run(scenario: &Scenario, report: &Report) -> String {
    let verdict = match (&report.reason, &report.leaders[..]) {
        (Some(reason), _) => reason.clone(),
        (None, [leader]) => format!("{} is the leader", scenario.topology.describe(Seat(*leader))),
        (None, _) if !report.traitors.is_empty() => "every honest party finished".into(),
        (None, _) if report.crashed_parties.is_empty() => "every party finished".into(),
        (None, _) => "every surviving party finished".into(),
    };
    let bound = report.bound.map_or(String::new(), |bound| format!(", bound {bound}"));
    let diameter = report.diameter.map_or(String::new(), |bound| format!(", diameter {bound}"));

    let setting = [
        ("network", network(scenario)),
        ("algorithm", format!("{}{bound}{diameter}", report.algorithm)),
        (
            "traitors",
            Vec::from_iter(
                report.traitors.iter().map(|&seat| scenario.topology.describe(Seat(seat))),
            )
            .join(", "),
        ),
    ];
    let milestones = milestones(scenario, report);
    let milestones = milestones.iter().map(|(name, value)| (name.as_str(), value.clone()));
    let label = coloured(report.verdict);
    let result =
        [(label.as_str(), verdict), ("learned", learned(report)), ("outputs", outputs(report))];
    let rest = [
        ("probes", probes(report)),
        (
            "rounds",
            format!(
                "{}, {} of them quantum",
                HumanCount(report.rounds),
                HumanCount(report.quantum_rounds)
            ),
        ),
        (
            "qubits",
            format!(
                "{} sent{}, {} alive at most, {} dirty",
                HumanCount(report.qubits_sent),
                unmoved_qubits(report),
                HumanCount(report.runtime.peak_qubits),
                HumanCount(report.dirty_qubits),
            ),
        ),
        (
            "classical",
            format!(
                "{}, {}",
                count(report.classical_messages, "message"),
                count(report.classical_bytes, "byte")
            ),
        ),
        ("faults", faults(report)),
        ("relayed", report.runtime.relayed.join(", ")),
        (
            "time",
            format!(
                "{:.2} s to start, {:.2} s to run",
                report.runtime.startup_s, report.runtime.run_s
            ),
        ),
        ("emulated", emulated(report)),
        ("seed", report.seed.to_string()),
    ];
    let history =
        ["history"].into_iter().chain(std::iter::repeat("")).zip(history(scenario, report));
    table(&Vec::from_iter(
        setting.into_iter().chain(milestones).chain(result).chain(history).chain(rest),
    ))
}

/// Returns the name of a verdict, in its colour.
pub fn coloured(verdict: Verdict) -> String {
    colour::verdict(verdict.name(), verdict.is_success())
}

/// Returns a row for each election and each crash, or just one for the eligible parties.
fn milestones(scenario: &Scenario, report: &Report) -> Vec<(String, String)> {
    let row = |milestone: &Milestone| match *milestone {
        Milestone::Election(ref own) => {
            (format!("election {}", own.number), election(scenario, own))
        }
        Milestone::Crash { seat, round, how } => {
            let when = match (how, round) {
                (Departure::Injected, _) => format!("in round {round}"),
                (_, 0) => "before it reported round 1".into(),
                _ => format!("in or after round {round}"),
            };
            (
                "crash".into(),
                format!("{} {when}", departure(&scenario.topology.describe(Seat(seat)), how)),
            )
        }
    };
    let mut rows: Vec<_> = report.milestones.iter().map(row).collect();
    if !report.milestones.iter().any(|milestone| matches!(milestone, Milestone::Election(_))) {
        let parties = report.parties - rows.len();
        rows.push(("eligible".into(), eligible(parties, &report.eligible_by_phase)));
    }
    rows
}

/// Describes an election, as in `from round 1: 6 → 2 → 1; party 3 wins after round 75`.
fn election(scenario: &Scenario, election: &Election) -> String {
    let Election { first_round, parties, eligible_by_phase, winners, .. } = election;
    let course = match eligible_by_phase[..] {
        [] => count(*parties as u64, "party"),
        _ => eligible(*parties, eligible_by_phase),
    };
    let name = |&(seat, _): &(u32, u64)| scenario.topology.describe(Seat(seat));
    let names = Vec::from_iter(winners.iter().map(name)).join(", ");
    let result = match (winners.len(), winners.iter().map(|&(_, round)| round).max()) {
        (1, Some(round)) => format!("{names} wins after round {round}"),
        (_, Some(round)) => format!("{names} win by round {round}"),
        (_, None) => "no winner".into(),
    };
    format!("from round {first_round}: {course}; {result}")
}

/// Says that the party of this name is gone, and how that is known.
pub fn departure(name: &str, how: Departure) -> String {
    match how {
        Departure::Injected => format!("{name} crashed"),
        Departure::Died => format!("{name} died"),
        Departure::Left => format!("{name} left the run"),
        Departure::LostContact => format!("contact was lost with {name}"),
    }
}

/// Lays out names and values in two columns. Rows with no value are left out.
pub fn table(rows: &[(&str, String)]) -> String {
    let rows = rows.iter().filter(|(_, value)| !value.is_empty());
    columns(&rows.map(|(name, value)| vec![name.to_string(), value.clone()]).collect::<Vec<_>>())
}

/// Lays out columns of text, each as wide as its widest cell.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| colour::visible_length(cell)).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let padded = |(cell, width): (&String, &usize)| {
        cell.clone() + &" ".repeat(width + 2 - colour::visible_length(cell))
    };
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().zip(&widths).map(padded).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

/// Describes the network, as in `ring:6: 6 parties, 6 links`.
pub fn network(scenario: &Scenario) -> String {
    let topology = &scenario.topology;
    let link = if topology.directed() { "directed link" } else { "link" };
    let (parties, links) = (topology.parties() as u64, topology.links().len() as u64);
    format!("{}: {}, {}", scenario.name, count(parties, "party"), count(links, link))
}

/// Says how many different lists of outputs a report has left out, if it has.
pub fn left_out(lists: u64) -> String {
    match lists {
        0 => String::new(),
        _ => {
            format!("{} of outputs, of which only the most frequent are kept", count(lists, "list"))
        }
    }
}

pub fn count(number: u64, noun: &str) -> String {
    let plural = match noun.strip_suffix('y') {
        _ if number == 1 => noun.into(),
        Some(stem) => format!("{stem}ies"),
        None if noun.ends_with("ch") => format!("{noun}es"),
        None => format!("{noun}s"),
    };
    format!("{} {plural}", HumanCount(number))
}

/// Describes the qubits that frames have announced and the oracle has not moved. Only a run that is
/// cut short has any.
fn unmoved_qubits(report: &Report) -> String {
    let in_frames =
        report.runtime.per_link.iter().map(|link| link.qubits).fold(0, u64::saturating_add);
    match in_frames.saturating_sub(report.qubits_sent) {
        0 => String::new(),
        more => format!(" and {} more not yet moved by the oracle", HumanCount(more)),
    }
}

fn emulated(report: &Report) -> String {
    let time = report.runtime.emulated_s.filter(|&time| time > 0.0);
    time.map_or(String::new(), |time| format!("{} on the network described", seconds(time)))
}

/// Formats a time in seconds, to four significant digits.
pub fn seconds(time: f64) -> String {
    format!("{} s", format!("{time:.3e}").parse().unwrap_or(time))
}

fn outputs(report: &Report) -> String {
    let own = report.outputs.iter().enumerate().filter_map(|(seat, output)| {
        Some(format!("party {seat}: {}", output.exact_output.as_ref()?))
    });
    own.collect::<Vec<_>>().join("; ")
}

/// The first entries that the programs have recorded, one on each line.
fn history(scenario: &Scenario, report: &Report) -> Vec<String> {
    const MAX_SHOWN: usize = 10;
    let line = |entry: &qle_report::Entry| {
        let party = scenario.topology.describe(qle_proto::Seat(entry.seat));
        format!("{} ms, {party}: {}", entry.ms, qle_text::shortened(&entry.values_as_json(), 100))
    };
    let mut lines: Vec<_> = report.history.iter().take(MAX_SHOWN).map(line).collect();
    if let more @ 1.. = report.history.len().saturating_sub(MAX_SHOWN) {
        lines.push(format!("and {} more, which --json shows", HumanCount(more as u64)));
    }
    lines
}

fn probes(report: &Report) -> String {
    let probe = |(name, probe): (&String, &Probe)| format!("{name}: {}", probe_in_words(probe));
    let mut shown: Vec<_> = report.probes.iter().take(MAX_OUTPUTS).map(probe).collect();
    shown
        .extend((report.probes.len() > MAX_OUTPUTS).then(|| "and more, which --json lists".into()));
    shown.join("; ")
}

fn faults(report: &Report) -> String {
    let runtime = &report.runtime;
    let counts =
        runtime.faults.iter().map(|(kind, &counts)| format!("{} {kind}", HumanCount(counts)));
    let repairs = [(runtime.resends, "resend"), (runtime.reconnects, "reconnect")];
    let repairs = repairs
        .into_iter()
        .filter(|&(number, _)| number > 0)
        .map(|(number, noun)| count(number, noun));
    counts.chain(repairs).collect::<Vec<_>>().join(", ")
}

/// Describes what every party has found out, besides who leads.
fn learned(report: &Report) -> String {
    let mut survivors = report.outputs.iter().filter(|output| output.status != SeatStatus::Crashed);
    let Some(output) = survivors.next() else { return String::new() };
    let names: Vec<_> =
        report.outputs.iter().filter_map(|output| Some(output.name?.to_string())).collect();
    let map = report.outputs.iter().find_map(|output| output.map.as_ref());
    let findings = [
        output.parties.map(|n| format!("n = {n}")),
        output
            .ones
            .map(|ones| format!("{ones} of the inputs {} 1", if ones == 1 { "is" } else { "are" })),
        output.name.map(|_| format!("names by seat: {}", names.join(" "))),
        map.map(|map| format!("the leader has a map of {}", count(map.links.len() as u64, "link"))),
    ];
    findings.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// Lists the number of eligible parties after each phase, as in `6 → 2 → 1 → 1`. A long run of one
/// number is given once, with its length.
fn eligible(parties: usize, by_phase: &[usize]) -> String {
    if by_phase.is_empty() {
        return String::new();
    }
    let mut steps = vec![parties.to_string()];
    for run in by_phase.chunk_by(|a, b| a == b) {
        match run.len() {
            ..=5 => steps.extend(run.iter().map(usize::to_string)),
            phases => steps.push(format!("{} for {phases} phases", run[0])),
        }
    }
    steps.join(" → ")
}

/// Describes a probe, as in `2 qubits, fidelity 0.96 with (|00⟩ + |11⟩)/√2`.
pub fn probe_in_words(probe: &Probe) -> String {
    let qubits = count(probe.seats.len() as u64, "qubit");
    match probe.fidelity.is_nan() {
        true => format!("{qubits}, too few for a fidelity with {}", target_in_words(probe)),
        false => format!("{qubits}, fidelity {} with {}", probe.fidelity, target_in_words(probe)),
    }
}
