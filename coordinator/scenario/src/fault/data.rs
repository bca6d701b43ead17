//! A fault as data, for traces and the dashboard. `docs/traces.md` describes the fields.

use qle_proto::wire::FaultKind;
use serde_json::{Value, json};

use super::{Fault, FaultSpec, Scope};
use crate::Topology;

impl Fault {
    pub fn data(&self, topology: &Topology) -> Value {
        self.spec.data(self.wire.id, self.spec.scope(topology).ok())
    }
}

/// Returns the data of a fault that a stored trace has only as text. Returns `None` if the text
/// is no fault.
pub fn recover_data(id: u32, text: &str, topology: &Topology) -> Option<Value> {
    let spec = FaultSpec::parse(text).ok()?;
    // In such a trace, a number means a seat even if another party has that name.
    let by_seat = || {
        let pairs =
            topology.links().iter().map(|link| (link.from.seat.index(), link.to.seat.index()));
        spec.scope(&Topology::from_pairs(
            topology.parties(),
            topology.directed(),
            pairs,
            Vec::new(),
        ))
    };
    Some(spec.data(id, spec.scope(topology).or_else(|_| by_seat()).ok()))
}

impl FaultSpec {
    /// `scope` is `None` if the text does not say where the fault acts, as with `party=leader`.
    fn data(&self, id: u32, scope: Option<Scope>) -> Value {
        let (link, party, side) = match &scope {
            Some(Scope::Link(a, b) | Scope::OneWay(a, b)) => (Some([a.0, b.0]), None, None),
            Some(Scope::Party(seat)) => (None, Some(seat.0), None),
            Some(Scope::Side(seats)) => {
                (None, None, Some(Vec::from_iter(seats.iter().map(|seat| seat.0))))
            }
            _ => (None, None, None),
        };
        let (first, last) = self.rounds().unwrap_or(1..=u64::MAX).into_inner();
        let (from, until) = self.span().unwrap_or_default();
        let ms = |ns: u64| ns as f64 / 1e6;
        json!({
            "id": id,
            "kind": self.kind.name(),
            "fault": self.shortened(),
            "link": link,
            "party": party,
            "side": side,
            "all_links": scope == Some(Scope::AllLinks),
            "rounds": (first, (last < u64::MAX).then_some(last)),
            "time_ms": (ms(from), until.map(ms)),
            "spacing_km": self.amount("spacing").unwrap_or_default(),
            "at_once": self.kind == FaultKind::Crash && party.is_some() && self.values.len() == 1,
        })
    }
}
