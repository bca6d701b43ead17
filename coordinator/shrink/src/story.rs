//! Tells what the faults of a case do, in the order in which they do it.

use qle_proto::Seat;
use qle_proto::fault::{Harm, Occurrence};
use qle_proto::wire::{FaultKind, QubitError};
use qle_scenario::Scenario;
use qle_scenario::fault::{Fault, Scope};

use crate::Case;

pub struct Story {
    /// A sentence for each traitor and each fault, in the order of time.
    pub lines: Vec<String>,
    /// The sentence of each fault, in the scenario's order.
    pub by_fault: Vec<String>,
}

/// An emulated time and a round. The one that the story names comes first.
type Moment = (u64, u64);

/// Whether the story goes by the time. Where none passes, only the rounds tell its events apart.
fn is_timed(case: &Case) -> bool {
    case.scenario.is_scheduled() && case.end_ns() > 0
}

fn moment(case: &Case, time: u64, round: u64) -> Moment {
    if is_timed(case) { (time, round) } else { (round, time) }
}

/// The indices of the case's faults, in the order in which they begin to act.
pub(crate) fn in_order(case: &Case) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..case.scenario.faults.len());
    indices.sort_by_cached_key(|&index| tell(case, &case.scenario.faults[index]).0);
    indices
}

impl Story {
    pub fn of(case: &Case) -> Self {
        let Case { scenario, .. } = case;
        let mut told = Vec::from_iter(scenario.faults.iter().map(|fault| tell(case, fault)));
        let by_fault = told.iter().map(|(_, line)| line.clone()).collect();
        told.sort_by_key(|&(moment, _)| moment);
        let traitors = scenario
            .traitors
            .iter()
            .map(|traitor| format!("{} is a traitor", scenario.topology.describe(traitor.seat)));
        Self { lines: traitors.chain(told.into_iter().map(|(_, line)| line)).collect(), by_fault }
    }
}

fn tell(case: &Case, fault: &Fault) -> (Moment, String) {
    let Case { scenario, report, .. } = case;
    let wire = &fault.wire;
    let is_random = !fault.is_explicit();
    let is_one_frame =
        wire.first_round == wire.last_round && matches!(fault.scope, Scope::OneWay(..));
    let is_one_event =
        !is_random && (wire.nth.is_some() || is_one_frame || fault.kind() == FaultKind::Crash);
    let mut own =
        report.journal.occurrences.iter().filter(|each| each.id == wire.id && is_one_event);
    if let (Some(only), None) = (own.next(), own.next()) {
        let when = match is_timed(case) {
            true => format!("at {} ms", milliseconds(only.clock_ns)),
            false => format!("in round {}", only.round),
        };
        return (
            moment(case, only.clock_ns, only.round.0),
            format!("{when} {}", event(scenario, fault, only)),
        );
    }
    let spec = fault.spec.shortened();
    let line = if is_random {
        format!("{spec} acts as the seed decides")
    } else {
        outage(scenario, fault).unwrap_or_else(|| match fault.kind() {
            FaultKind::Decay | FaultKind::Channel if wire.nth.is_none() => {
                format!("{spec} shifts the odds of the qubits that get no error")
            }
            _ => format!("{spec} applies"),
        })
    };
    (moment(case, wire.from_ns, wire.first_round - 1), line)
}

fn event(
    scenario: &Scenario,
    fault: &Fault,
    &Occurrence { seat, port, nth, harm, .. }: &Occurrence,
) -> String {
    let party = scenario.topology.describe(seat);
    let wire = port.and_then(|port| scenario.topology.out_ports(seat).get(port.index()));
    let way =
        wire.map_or(format!("of {party}"), |wire| format!("from {seat} to {}", wire.peer.seat));
    let qubit =
        if port.is_some() { format!("qubit {nth} {way}") } else { format!("a qubit {way}") };
    match harm {
        Harm::Crash => match fault.timed_crash.and_then(|crash| crash.restart_ns) {
            Some(0) => format!("{party} restarts"),
            Some(down) => format!("{party} restarts, which takes {} ms", milliseconds(down)),
            None => match fault.spec.get("reaches") {
                Some(seats) => format!(
                    "{party} crashes, but its last messages reach {}",
                    seats.replace('+', ", ")
                ),
                None => format!("{party} crashes"),
            },
        },
        Harm::Loss => format!("the message {way} is lost"),
        Harm::Erasure(place) => format!("qubit {} of the message {way} is erased", place + 1),
        Harm::Delay(ns) => format!("the message {way} is {} ms late", milliseconds(ns)),
        Harm::Flip(bit) => format!("bit {bit} of the message {way} is flipped"),
        Harm::Error(QubitError::X) => format!("{qubit} gets a bit flip"),
        Harm::Error(QubitError::Y) => format!("{qubit} gets a bit flip and a phase flip"),
        Harm::Error(QubitError::Z) => format!("{qubit} gets a phase flip"),
        Harm::Error(_) => format!("{qubit} is reset to |0⟩"),
        Harm::Operator(index) => format!("{qubit} gets operator {} of the channel", index + 1),
        Harm::Misreading => format!("{party} misreads a result"),
    }
}

/// Describes a fault that stops all messages of some links for some time or rounds.
fn outage(scenario: &Scenario, fault: &Fault) -> Option<String> {
    let wire = &fault.wire;
    let is_plain = wire.ms.is_none() && wire.nth.is_none();
    let fate = match fault.kind() {
        FaultKind::Omit if is_plain => "lost",
        FaultKind::Cut if is_plain => "held",
        _ => return None,
    };
    let names = |seats: &[Seat]| {
        Vec::from_iter(seats.iter().map(|&seat| scenario.topology.describe(seat))).join(", ")
    };
    let links = match &fault.scope {
        Scope::Link(a, b) => format!(" between {a} and {b}"),
        Scope::OneWay(a, b) => format!(" from {a} to {b}"),
        Scope::Side(seats) => format!(" between {} and the rest", names(seats)),
        _ => String::new(),
    };
    let from = milliseconds(wire.from_ns);
    let span = match (wire.first_round, wire.last_round, wire.until_ns) {
        (1, u64::MAX, None) => format!("from {from} ms on"),
        (1, u64::MAX, Some(until)) => format!("from {from} to {} ms", milliseconds(until)),
        (_, _, until) if until.is_some() || wire.from_ns > 0 => return None,
        (first, last, _) if last == u64::MAX || fault.kind() == FaultKind::Cut => {
            format!("from round {first} on")
        }
        (first, last, _) if first == last => format!("in round {first}"),
        (first, last, _) => format!("in rounds {first} to {last}"),
    };
    Some(format!("{span} all messages{links} are {fate}"))
}

/// Converts to milliseconds, with three decimals at most.
fn milliseconds(ns: u64) -> f64 {
    (ns as f64 / 1e3).round() / 1e3
}
