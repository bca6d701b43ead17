//! Records the events that the oracle sends to an observer. Without an observer, nothing is
//! recorded.

use std::collections::HashMap;
use std::rc::Rc;

use qle_proto::wire;
use qle_proto::wire::event::Kind;
use qle_proto::{End, Round, Seat};

use crate::custody::Custody;
use crate::error::Refusal;
use crate::state::{Origin, QubitId, State};

const MAX_NAME_BYTES: usize = 16;

pub(crate) struct Recorder {
    observed: bool,
    events: Vec<wire::Event>,
    /// Who allocated each qubit, and its place in the order of allocation.
    allocations: Vec<(Seat, u64)>,
    allocated: u64,
    /// The name that a party has given each qubit.
    names: Vec<Option<Rc<str>>>,
    /// The emulated clock of each party that has reported its time.
    clocks: HashMap<Seat, u64>,
}

impl Recorder {
    pub fn new(observed: bool) -> Self {
        Self {
            observed,
            events: Vec::new(),
            allocations: Vec::new(),
            allocated: 0,
            names: Vec::new(),
            clocks: HashMap::new(),
        }
    }

    pub fn is_observed(&self) -> bool {
        self.observed
    }

    pub fn set_clock(&mut self, seat: Seat, clock: Option<u64>) {
        self.clocks.extend(clock.filter(|_| self.observed).map(|clock| (seat, clock)));
    }

    #[inline]
    pub fn record_allocation(&mut self, seat: Seat, qubit: QubitId) {
        if self.observed {
            self.allocations.resize(self.allocations.len().max(qubit.index() + 1), (seat, 0));
            self.allocations[qubit.index()] = (seat, self.allocated);
            self.allocated += 1;
            self.names.resize(self.allocations.len(), None);
            self.names[qubit.index()] = None;
        }
    }

    pub fn set_name(&mut self, qubit: QubitId, name: &str) -> Result<(), Refusal> {
        if name.len() > MAX_NAME_BYTES {
            return Err(Refusal::QubitName);
        } else if let Some(place) = self.names.get_mut(qubit.index()) {
            *place = Some(name.into());
        }
        Ok(())
    }

    /// The qubit's name, which is empty if it has none.
    pub fn name(&self, qubit: QubitId) -> String {
        self.names.get(qubit.index()).and_then(Option::as_deref).unwrap_or_default().into()
    }

    /// Returns a recorder for a copy of the state, with the same allocations and names but no
    /// events.
    pub fn fork(&self) -> Self {
        Self {
            allocations: self.allocations.clone(),
            names: self.names.clone(),
            events: Vec::new(),
            clocks: HashMap::new(),
            ..*self
        }
    }

    pub fn snapshot(
        &self,
        state: &State,
        custody: &Custody,
        origin: Option<&Origin>,
    ) -> wire::Snapshot {
        let mut seats = vec![Seat(0); self.allocations.len()];
        for (seat, qubit) in custody.all() {
            seats.get_mut(qubit.index()).into_iter().for_each(|place| *place = seat);
        }
        let tag = |qubit: QubitId| {
            let (&holder, &(maker, order)) =
                seats.get(qubit.index()).zip(self.allocations.get(qubit.index()))?;
            Some((holder, (maker != holder, order)))
        };
        let tag = |qubit| tag(qubit).unwrap_or((Seat(0), (true, u64::MAX)));
        state.snapshot(tag, |qubit| self.name(qubit), origin)
    }

    pub fn record(&mut self, seat: Seat, round: Round, kind: impl FnOnce() -> Kind) {
        if self.observed {
            let kind = kind();
            // The state belongs to no single party, so no party's clock applies to it.
            let clock_ns = (!matches!(kind, Kind::State(_)))
                .then(|| self.clocks.get(&seat).copied().unwrap_or(0));
            self.events.push(wire::Event {
                round: round.0,
                seat: seat.0,
                kind: Some(kind),
                clock_ns,
            });
        }
    }

    /// Records that a qubit was sent. Consecutive qubits that leave by the same port make one
    /// event.
    #[inline]
    pub fn record_transfer(&mut self, from: End, round: Round) {
        if self.observed {
            self.count_transfer(from, round);
        }
    }

    fn count_transfer(&mut self, from: End, round: Round) {
        match self.events.last_mut() {
            Some(wire::Event {
                round: last_round,
                seat,
                kind: Some(Kind::Transfer(moved)),
                ..
            }) if (*last_round, *seat, moved.port) == (round.0, from.seat.0, from.port.0) => {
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
