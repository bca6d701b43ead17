//! The messages of one branch that programs have yet to read.

use std::collections::{BTreeMap, VecDeque};

use qle_proto::{End, Port, Round, Seat};

/// By in-port: each frame's round, the number of its body, and the time that its qubits were in the
/// fibre.
#[derive(Clone, Default, Hash)]
pub(super) struct Unread(BTreeMap<End, VecDeque<(Round, u32, u64)>>);

impl Unread {
    pub fn add(&mut self, at: End, round: Round, body: u32, flight: u64) {
        self.0.entry(at).or_default().push_back((round, body, flight));
    }

    /// Takes the message of this round from an in-port. A restart has lost any earlier one.
    pub fn take(&mut self, at: End, round: Round) -> Option<(u32, u64)> {
        let messages = self.0.get_mut(&at)?;
        let taken = std::iter::from_fn(|| messages.pop_front()).find(|message| message.0 == round);
        if messages.is_empty() {
            self.0.remove(&at);
        }
        taken.map(|(_, body, flight)| (body, flight))
    }

    /// Drops a party's messages up to this round.
    pub fn forget_through(&mut self, seat: Seat, round: Round) {
        self.0.retain(|at, messages| {
            messages.retain(|message| at.seat != seat || message.0 > round);
            !messages.is_empty()
        });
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
        self.0.values().map(|messages| 96 + 24 * messages.len()).sum()
    }
}
