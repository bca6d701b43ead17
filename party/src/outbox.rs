//! The effects that a party asks its driver to perform, and the party's statistics.

use std::collections::VecDeque;

use qle_proto::fault::{Harm, Journal, Occurrence};
use qle_proto::ops::Op;
use qle_proto::wire::{self, Packet, event};
use qle_proto::{Port, Round, Seat};

/// Something for the party's driver to do. A link is identified by its index in the party's
/// assignment.
#[derive(Debug, PartialEq)]
pub enum Effect {
    Transmit(usize, Packet),
    /// Keep connecting until the link is open, and then notify the party.
    Dial(usize),
    /// Close the connection, after what was transmitted before.
    Disconnect(usize),
    Submit(Vec<Op>),
    /// A line for the user's terminal.
    Remark(String),
    /// An entry for the run's history.
    History(wire::Record),
    /// The party has more to do. Serve the others first, and then call `proceed`.
    Yield,
    PhaseEnded {
        eligible: bool,
    },
    /// The party has halted, and its report is final. Its links still need serving.
    Halt,
    /// The party crashes, and the run ends with it.
    Crash,
}

#[derive(Default)]
pub(crate) struct Outbox {
    pub effects: VecDeque<Effect>,
    mishaps: wire::Mishaps,
    /// The emulated time of what the party is doing.
    pub clock: u64,
    /// The events for the observer, or `None` if the run is not observed.
    pub events: Option<Vec<wire::Event>>,
    /// Kept only on request. Its seats are left at 0.
    pub journal: Option<Box<Journal>>,
}

impl Outbox {
    pub fn new(observed: bool) -> Self {
        Self { events: observed.then(Vec::new), ..Self::default() }
    }

    #[inline]
    pub fn figures(&mut self, link: usize) -> &mut wire::LinkFigures {
        if self.mishaps.links.len() <= link {
            self.add_figures(link + 1);
        }
        &mut self.mishaps.links[link]
    }

    #[cold]
    fn add_figures(&mut self, links: usize) {
        self.mishaps.links.resize_with(links, Default::default);
    }

    pub fn has_fired(&self, fault: &wire::Fault) -> bool {
        self.mishaps.faults.get(&fault.id).is_some_and(|&count| count > 0)
    }

    pub fn mishaps(&self) -> wire::Mishaps {
        let links = || self.mishaps.links.iter();
        wire::Mishaps {
            resends: links().map(|link| link.resends).sum(),
            reconnects: links().map(|link| link.reconnects).sum(),
            ..self.mishaps.clone()
        }
    }

    pub fn record(&mut self, round: Round, kind: impl FnOnce() -> event::Kind) {
        if let Some(events) = &mut self.events {
            events.push(wire::Event {
                round: round.0,
                seat: 0,
                kind: Some(kind()),
                clock_ns: Some(self.clock),
            });
        }
    }

    pub fn count_fault(&mut self, id: u32, link: Option<usize>, round: Round) {
        self.count(id, link, 1);
        let link = link.map_or(0, |link| link as u32 + 1);
        self.record(round, || event::Kind::Fault(wire::FaultStruck { id, link }));
    }

    /// Lists what a fault has done: to the party, or to the nth frame of a link.
    pub fn list(&mut self, id: u32, frame: Option<(usize, u64)>, round: Round, harm: Harm) {
        if let Some(journal) = &mut self.journal {
            let (port, nth) =
                frame.map_or((None, 0), |(link, nth)| (Some(Port::from_index(link)), nth));
            journal.occurrences.push(Occurrence {
                id,
                seat: Seat(0),
                port,
                round,
                clock_ns: self.clock,
                nth,
                harm,
            });
        }
    }

    /// Notes that a fault has had the chance to act.
    pub fn note_chance(&mut self, id: u32) {
        self.mishaps.faults.entry(id).or_default();
    }

    /// Counts that a fault has acted this often, with no event for the observer.
    pub fn count(&mut self, id: u32, link: Option<usize>, count: u64) {
        *self.mishaps.faults.entry(id).or_default() += count;
        if let Some(fired) = link.map(|link| &mut self.figures(link).strikes) {
            match fired.iter_mut().find(|fired| fired.id == id) {
                Some(fired) => fired.count += count,
                None => fired.push(wire::Strikes { id, count }),
            }
        }
    }
}
