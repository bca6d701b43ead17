//! Finds when each fault splits the network, and into which sides.

use std::collections::BTreeMap;

use qle_proto::Seat;
use qle_proto::wire::FaultKind;
use qle_scenario::Scenario;
use qle_scenario::fault::{Fault, Scope};
use serde_json::{Value, json};

use crate::observation::seconds;

/// The most partitions that a trace lists.
const MAX_PARTITIONS: usize = 10_000;

#[derive(Default)]
struct Progress {
    /// The repeat that is open, or else the next one.
    repeat: u64,
    /// When the open repeat ends by itself. It is `None` if no repeat is open.
    end: Option<u64>,
}

#[derive(Default)]
pub(super) struct Partitions {
    by_fault: BTreeMap<u32, Progress>,
    count: usize,
    /// When the previous round ended.
    time: u64,
}

impl Partitions {
    /// Returns the `partition` lines up to the end of the round of a `settled` line.
    pub fn follow(&mut self, scenario: &Scenario, settled: &Value) -> Vec<Value> {
        let round = settled["round"].as_u64().unwrap_or(0);
        let now = settled["emulated_s"].as_f64().map_or(0, crate::observation::nanoseconds);
        let before = std::mem::replace(&mut self.time, now);
        let mut lines = Vec::new();
        for fault in scenario.faults.iter().filter(|fault| splits(fault)) {
            let Progress { repeat, end } = self.by_fault.entry(fault.wire.id).or_default();
            let mut add = |time, side: Option<Vec<u32>>| {
                lines.push(json!({
                    "type": "partition", "round": round, "id": fault.wire.id, "side": side,
                    "emulated_s": seconds(time),
                }));
            };
            let is_cut = fault.kind() == FaultKind::Cut;
            let is_over = fault.healed || (!is_cut && round > fault.wire.last_round);
            while self.count < MAX_PARTITIONS {
                let wire = fault.wire.repeat(*repeat);
                if let Some(until) = end.take_if(|until| is_over || *until <= now) {
                    add(if is_over { until.min(before) } else { until }, None);
                    (*repeat, self.count) = (*repeat + 1, self.count + 1);
                    continue;
                }
                let is_due = round >= wire.first_round && wire.from_ns <= now;
                if end.is_some() || is_over || !is_due || (*repeat > 0 && fault.wire.every_ns == 0)
                {
                    break;
                }
                let from = wire.from_ns.max(before);
                let lasting =
                    wire.ms.filter(|_| is_cut).map(|ms| from.saturating_add((ms * 1e6) as u64));
                *end = Some(
                    lasting.into_iter().chain(wire.until_ns).min().unwrap_or(u64::MAX).max(from),
                );
                add(from, Some(side(scenario, fault, *repeat)));
            }
        }
        lines
    }
}

/// Whether a fault stops all messages between two sides.
fn splits(fault: &Fault) -> bool {
    let stops_all = match fault.kind() {
        FaultKind::Cut => true,
        FaultKind::Omit | FaultKind::Drop => {
            fault.wire.probability == 1.0 && fault.wire.nth.is_none()
        }
        _ => false,
    };
    stops_all && matches!(fault.scope, Scope::Side(_) | Scope::AnySide)
}

/// The seats of the smaller side.
fn side(scenario: &Scenario, fault: &Fault, repeat: u64) -> Vec<u32> {
    let is_on_side = |&seat: &Seat| match &fault.scope {
        Scope::Side(seats) => seats.contains(&seat),
        _ => fault.wire.split.is_some_and(|split| split.separates(repeat, [Seat(0), seat])),
    };
    let (side, rest): (Vec<_>, Vec<_>) = scenario.topology.seats().partition(is_on_side);
    (if side.len() <= rest.len() { side } else { rest }).iter().map(|seat| seat.0).collect()
}
