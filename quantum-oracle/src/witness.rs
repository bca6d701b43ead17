//! What the oracle tells an observer. With none, it records nothing.

use qle_proto::wire::{self, event::Kind};
use qle_proto::{End, Round, Seat};

pub(crate) struct Witness {
    observed: bool,
    events: Vec<wire::Event>,
}

impl Witness {
    pub fn new(observed: bool) -> Self {
        Self { observed, events: Vec::new() }
    }

    pub fn record(&mut self, seat: Seat, round: Round, kind: impl FnOnce() -> Kind) {
        if self.observed {
            self.events.push(wire::Event { round: round.0, seat: seat.0, kind: Some(kind()) });
        }
    }

    /// Qubits that leave by one port, one after the other, make one event.
    pub fn record_transfer(&mut self, from: End, round: Round) {
        match self.events.last_mut() {
            Some(wire::Event { round: last_round, seat, kind: Some(Kind::Transfer(moved)) })
                if (*last_round, *seat, moved.port) == (round.0, from.seat.0, from.port.0) =>
            {
                moved.qubits += 1
            }
            _ => self.record(from.seat, round, || {
                Kind::Transfer(wire::QubitsMoved { port: from.port.0, qubits: 1 })
            }),
        }
    }

    pub fn take(&mut self) -> Option<wire::Events> {
        (!self.events.is_empty()).then(|| wire::Events { events: std::mem::take(&mut self.events) })
    }
}
