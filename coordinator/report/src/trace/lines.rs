//! The JSON of a trace's first line, and of each event.

use std::collections::BTreeMap;

use qle_algorithms::Size;
use qle_algorithms::description::Costs;
use qle_proto::wire::event::Kind;
use qle_proto::wire::{self};
use qle_proto::{Port, Seat};
use qle_scenario::{Scenario, assignment};
use serde_json::{Value, json};

use crate::observation::seconds;

pub fn header(scenario: &Scenario) -> Value {
    let topology = &scenario.topology;
    let links = topology.links().iter().zip(&scenario.link_km).map(|(link, km)| {
json!({"from": link.from.seat.0, "from_port": link.from.port.0, "to": link.to.seat.0, "to_port": link.to.port.0, "km": km})
});
    json!({
        "type": "run",
        "format": super::FORMAT,
        "topology": scenario.name,
        "algorithm": scenario.algorithm_name(),
        // As text, since JavaScript's numbers cannot hold every seed.
        "seed": scenario.seed.to_string(),
        "outcomes": scenario.outcomes.name(),
        "parties": topology.parties(),
        "directed": topology.directed(),
        "diameter": scenario.diameter,
        "bound": if let Size::AtMost(bound) = scenario.size { Some(bound) } else { None },
        "labels": topology.labels(),
        "positions": topology.positions(),
        "links": Value::from_iter(links),
        "faults": Value::from_iter(scenario.faults.iter().map(|fault| fault.spec.shortened())),
        "fault_data": Value::from_iter(scenario.faults.iter().map(|fault| fault.data(topology))),
        "on_crash": scenario.on_crash.name(),
        "traitors": Value::from_iter(scenario.traitors.iter().map(|traitor| traitor.seat.0)),
        "bounds": bounds(scenario),
    })
}

/// The costs that the paper states.
fn bounds(scenario: &Scenario) -> Value {
    let Costs { rounds, quantum_rounds, qubits_sent, classical_messages, .. } = scenario.costs();
    json!({"rounds": rounds, "quantum_rounds": quantum_rounds, "qubits_sent": qubits_sent, "classical_messages": classical_messages})
}

/// Returns the trace line of an event. Returns `None` if the event has no line, or names a port or
/// a fault that does not exist.
pub(super) fn of_event(scenario: &Scenario, seat: Seat, round: u64, event: Kind) -> Option<Value> {
    let peer = |link| {
        Some(assignment::links(&scenario.topology, seat).nth(Port(link).index())?.peer.seat.0)
    };
    let seat = seat.0;
    Some(match event {
        Kind::Frame(frame) => json!({
            "type": "frame", "round": round, "from": seat, "to": peer(frame.port)?, "port": frame.port,
            "qubits": frame.qubits, "bytes": frame.bytes, "payload": hex::encode(frame.payload),
            "arrival_s": frame.arrival_ns.map(seconds), "held": frame.held,
        }),
        Kind::Call(call) => call_line(seat, round, call),
        Kind::Transfer(moved) => json!({
            "type": "transfer", "round": round, "from": seat, "to": peer(moved.port)?,
            "port": moved.port, "qubits": moved.qubits,
        }),
        Kind::Measurement(made) => json!({
            "type": "measurement", "round": round, "seat": seat, "step": made.step,
            "bits": Value::from_iter(made.bits.into_iter().map(u8::from)), "probability": made.probability,
            "names": made.names,
        }),
        Kind::Fault(fault) => json!({
            "type": "fault", "round": round, "seat": seat, "to": peer(fault.link), "id": fault.id,
            "kind": scenario.faults.get(fault.id as usize)?.kind().name_at_oracle(),
        }),
        Kind::Eligible(eligible) => {
            json!({"type": "phase", "round": round, "seat": seat, "eligible": eligible})
        }
        Kind::Step(begun) => json!({
            "type": "step", "round": round, "seat": seat, "step": begun.step, "label": begun.label,
        }),
        Kind::View(view) => json!({
            "type": "view", "round": round, "seat": seat, "depth": view.depth, "size": view.size,
            "nodes": Value::from_iter(view.nodes.iter().map(view_node)),
        }),
        Kind::State(state) => json!({
            "type": "state", "round": round, "step": state.step,
            "stage": if state.pending { "pending" } else { "done" }, "measures": state.measures,
            "live_qubits": state.live_qubits, "too_large": state.too_large,
            "group_count": state.group_count, "groups": Value::from_iter(state.groups.iter().map(group)),
            "entangled": state.entangled,
        }),
        Kind::Crashed(injected) => {
            json!({"type": "crash", "round": round, "seat": seat, "injected": injected})
        }
        Kind::DownUntilNs(time) => {
            json!({"type": "restart", "round": round, "seat": seat, "restart_s": seconds(time)})
        }
        Kind::Alarm(restart) => {
            json!({"type": "alarm", "round": round, "seat": seat, "restart": restart})
        }
        Kind::Election(election) => {
            json!({"type": "election", "round": round, "seat": seat, "election": election})
        }
        Kind::Won(election) => {
            json!({"type": "won", "round": round, "seat": seat, "election": election})
        }
        Kind::Ready(_) | Kind::RoundEnded(_) => return None,
    })
}

/// Leaves out the keys that have no value, because a run can have a million such lines.
fn call_line(seat: u32, round: u64, call: wire::ProgramCall) -> Value {
    let wire::ProgramCall { op, text, qubits, port, bits, step, clock_ns, file, line, code } = call;
    let mut all = json!({
        "step": step, "text": text, "qubits": qubits, "port": port, "bits": bits, "file": file,
        "line": line, "code": code,
    });
    if let Some(keys) = all.as_object_mut() {
        keys.retain(|_, value| {
            *value != 0 && *value != "" && value.as_array().is_none_or(|list| !list.is_empty())
        });
    }
    for (key, value) in [
        ("type", "call".into()),
        ("round", round.into()),
        ("seat", seat.into()),
        ("op", op.into()),
        ("emulated_s", Value::from(seconds(clock_ns))),
    ] {
        all[key] = value;
    }
    all
}

fn view_node(node: &wire::ViewNode) -> Value {
    let edges = node.far_ports.iter().zip(&node.children);
    let edges = edges.map(|(far_port, child)| json!({"far_port": far_port, "child": child}));
    json!({"label": node.label, "depth": node.depth, "edges": Value::from_iter(edges)})
}

fn amplitudes(terms: &[wire::Amplitude]) -> Value {
    terms.iter().map(|term| json!({"bits": term.bits, "re": term.re, "im": term.im})).collect()
}

fn group(group: &wire::GroupSummary) -> Value {
    let holders = BTreeMap::from_iter(&group.holders).into_iter();
    let holders = holders.map(|(seat, qubits)| json!({"seat": seat, "qubits": qubits}));
    let agreeing = group.agreeing.iter().map(|term| {
        json!({"each": term.each, "re": term.re, "im": term.im, "paths": amplitudes(&term.paths)})
    });
    json!({
        "size": group.size, "terms": group.terms, "holders": Value::from_iter(holders),
        "columns": group.columns, "amplitudes": amplitudes(&group.amplitudes), "agreement": group.agreement,
        "agreeing": Value::from_iter(agreeing), "stabilizer_dimension": group.stabilizer_dimension,
        "names": group.names,
    })
}
