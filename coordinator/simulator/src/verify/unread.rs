//! The messages of one branch that programs have yet to read.

use std::collections::{BTreeMap, VecDeque};

use qle_proto::{End, Port, Seat};

/// By in-port: the number of each frame body, with the time that its qubits were in the fibre.
#[derive(Clone, Default, Hash)]
pub(super) struct Unread(BTreeMap<End, VecDeque<(u32, u64)>>);

impl Unread {
    pub fn add(&mut self, at: End, body: u32, flight: u64) {
        self.0.entry(at).or_default().push_back((body, flight));
    }

    /// Takes the oldest message of an in-port.
    pub fn take(&mut self, at: End) -> Option<(u32, u64)> {
        let messages = self.0.get_mut(&at)?;
        let oldest = messages.pop_front();
        if messages.is_empty() {
            self.0.remove(&at);
        }
        oldest
    }

    /// The party's lowest in-port that has a message.
    pub fn first_port(&self, seat: Seat) -> Option<Port> {
        self.0.keys().find(|at| at.seat == seat).map(|at| at.port)
    }

    /// Drops the messages of a party that has halted.
    pub fn forget(&mut self, seat: Seat) {
        self.0.retain(|at, _| at.seat != seat);
    }

    pub fn bytes(&self) -> usize {
        self.0.values().map(|messages| 96 + 16 * messages.len()).sum()
    }
}
