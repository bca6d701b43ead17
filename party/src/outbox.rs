//! What a party wants done, and its count of what has gone wrong.

use std::collections::VecDeque;

use qle_proto::Round;
use qle_proto::ops::Op;
use qle_proto::wire::{self, Packet, event};

/// Links are named by their place in the party's assignment.
#[derive(Debug, PartialEq)]
pub enum Effect {
    Transmit(usize, Packet),
    /// Call until the link is open, and then tell the party.
    Dial(usize),
    /// Close the connection, after what was transmitted before.
    HangUp(usize),
    Submit(Vec<Op>),
    /// A line for the user's terminal.
    Remark(String),
    PhaseEnded {
        eligible: bool,
    },
    /// The party has halted, and its report is final. Its links still need serving.
    Halt,
    Crash,
}

#[derive(Default)]
pub(crate) struct Outbox {
    pub effects: VecDeque<Effect>,
    pub mishaps: wire::Mishaps,
    /// `None` unless someone observes.
    pub events: Option<Vec<wire::Event>>,
}

impl Outbox {
    pub fn record(&mut self, round: Round, kind: impl FnOnce() -> event::Kind) {
        if let Some(events) = &mut self.events {
            events.push(wire::Event { round: round.0, seat: 0, kind: Some(kind()) });
        }
    }

    pub fn strike(&mut self, fault: &wire::Fault, link: Option<usize>, round: Round) {
        *self.mishaps.faults.entry(fault.id).or_default() += 1;
        let link = link.map_or(0, |link| link as u32 + 1);
        self.record(round, || event::Kind::Fault(wire::FaultStruck { id: fault.id, link }));
    }
}
