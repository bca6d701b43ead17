//! Explains why a fault never had the chance to act.

use qle_proto::wire::{self, FaultKind};
use qle_scenario::InputError;
use qle_scenario::fault::{Fault, Victim};

/// The error for a result that would look as if it had survived this fault.
pub fn refusal(fault: &Fault) -> InputError {
    let (cause, advice) = explanation(fault);
    let name = fault.spec.shortened();
    InputError::new(format!("the fault {name} never had a chance to act: {cause}")).advise(advice)
}

/// Returns why the fault had nothing to act on, and what to change.
fn explanation(fault: &Fault) -> (String, &'static str) {
    let (kind, wire) = (fault.kind(), fault.wire);
    if let Some(crash) = fault.timed_crash {
        let who = match crash.victim() {
            wire::Victim::Leader => "no running party has recorded leader=True",
            _ => "no party that it names is still running",
        };
        return (format!("{who} at that time"), "another time, or leaving the fault out");
    }
    let what = match kind {
        FaultKind::Channel if wire.after_gates => "no gate is applied",
        _ if wire.nth.is_some() => "there are not that many frames or qubits",
        FaultKind::Decay => "no time passes while a qubit waits to be used",
        FaultKind::GateNoise => "no gate is applied",
        FaultKind::Readout => "no qubit is measured",
        FaultKind::Crash | FaultKind::Pause => "no party that it names is about to send",
        FaultKind::Tamper => "no classical message crosses its links",
        FaultKind::Erase if wire.qubit.is_some() => "no frame on its links has that many qubits",
        FaultKind::Erase | FaultKind::QubitRate => "no qubit crosses its links",
        _ if kind.acts_on_qubits() => "no qubit crosses its links",
        _ => "no frame crosses its links",
    };
    let rounds = match fault.crash.as_ref().map(|crash| &crash.victim) {
        Some(Victim::Any(rounds)) => rounds.clone().into_inner(),
        _ => (wire.first_round, wire.last_round),
    };
    let rounds = match rounds {
        (1, u64::MAX) => String::new(),
        (first, last) if first == last => format!(" in round {first}"),
        (first, u64::MAX) => format!(" from round {first} on"),
        (first, last) => format!(" in rounds {first} to {last}"),
    };
    let span = if wire.is_timed() { " during its span of emulated time" } else { "" };
    let advice = if kind == FaultKind::Decay || wire.is_timed() {
        "--link-km or a delay, so that time passes; or leaving the fault out"
    } else if rounds.is_empty() {
        "leaving the fault out"
    } else {
        "other rounds, of those that `qle run` reports; or leaving the fault out"
    };
    (format!("{what}{rounds}{span}"), advice)
}
