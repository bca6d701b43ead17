//! Running totals, finalized round by round, so that a viewer needs no history to show them.

use std::collections::BTreeMap;

use qle_proto::Seat;
use qle_proto::wire::event::Kind;
use serde_json::{Value, json};

use crate::observation::{Member, seconds};

#[derive(Default)]
struct Costs {
    qubits: u64,
    messages: u64,
    bytes: u64,
    /// The latest step that a party began before this round's frames.
    label: Option<(u64, String)>,
    /// What the parties have concluded from the previous round's frames. Each party's entries are
    /// in the order in which it reported them.
    changes: Vec<(usize, Change)>,
    crashed: Vec<usize>,
    /// Whether the round has taken place. A round of programs may have only a timeout.
    has_begun: bool,
    /// The latest emulated time at which the round ended for a party.
    ended: Option<u64>,
}

enum Change {
    PhaseEnded { eligible: bool },
    Alarm { restart: u64 },
    Election(u32),
    Won,
}

/// A party's state after the last settled round.
#[derive(Clone, Default)]
struct PartyState {
    /// The number of phases that the party has finished in its current election.
    phases: u64,
    ineligible: bool,
    crashed: bool,
    /// The first round of the party's next election, while the party counts down to that round.
    restart: Option<u64>,
    election: u32,
    has_won: bool,
}

pub(super) struct Totals {
    /// The round that each member is ready for. The parties come first, and the oracle is last.
    ready: Vec<u64>,
    /// For each round, how many members are ready for that round and no later one.
    members_by_round: BTreeMap<u64, usize>,
    open: BTreeMap<u64, Costs>,
    /// The first round that is not settled.
    next: u64,
    sum: Costs,
    quantum_rounds: u64,
    parties: Vec<PartyState>,
}

impl Totals {
    pub fn new(parties: usize) -> Self {
        Self {
            ready: vec![0; parties + 1],
            members_by_round: BTreeMap::from([(0, parties + 1)]),
            open: BTreeMap::new(),
            next: 0,
            sum: Costs::default(),
            quantum_rounds: 0,
            parties: vec![PartyState::default(); parties],
        }
    }

    /// Returns a `settled` line for each round that this event completes.
    pub fn enter(
        &mut self,
        member: Member,
        round: u64,
        event: &Kind,
        clock: Option<u64>,
    ) -> Vec<Value> {
        let index =
            if let Member::Party(seat) = member { seat.index() } else { self.ready.len() - 1 };
        match event {
            Kind::Ready(_) => {
                // A party is ready for a round at the time when its previous round ended.
                if member != Member::Oracle && self.ready[index] >= self.next {
                    let ended = &mut self.open.entry(self.ready[index]).or_default().ended;
                    *ended = clock.max(*ended);
                }
                return self.advance(index, round);
            }
            Kind::Frame(frame) => {
                let costs = self.open.entry(round).or_default();
                costs.has_begun = true;
                costs.qubits += u64::from(frame.qubits);
                costs.messages += u64::from(frame.bytes > 0);
                costs.bytes = costs.bytes.saturating_add(frame.bytes);
            }
            Kind::RoundEnded(_) => self.open.entry(round).or_default().has_begun = true,
            Kind::Step(begun) => {
                let label = &mut self.open.entry(round).or_default().label;
                if label.as_ref().is_none_or(|(step, _)| *step <= begun.step) {
                    *label = Some((begun.step, begun.label.clone()));
                }
            }
            Kind::Crashed(_) => {
                self.open.entry(round.max(self.next)).or_default().crashed.push(index)
            }
            &Kind::Eligible(eligible) => {
                self.add_change(index, round, Change::PhaseEnded { eligible })
            }
            &Kind::Alarm(restart) => self.add_change(index, round, Change::Alarm { restart }),
            &Kind::Election(number) => self.add_change(index, round, Change::Election(number)),
            Kind::Won(_) => self.add_change(index, round, Change::Won),
            _ => {}
        }
        Vec::new()
    }

    /// Returns the round that this party is ready for, or the first unsettled round if that is
    /// later.
    pub fn next_round(&self, seat: Seat) -> u64 {
        self.ready[seat.index()].max(self.next).max(1)
    }

    fn add_change(&mut self, index: usize, round: u64, change: Change) {
        self.open.entry(round).or_default().changes.push((index, change));
    }

    fn advance(&mut self, index: usize, round: u64) -> Vec<Value> {
        let before = std::mem::replace(&mut self.ready[index], round);
        *self.members_by_round.entry(round).or_default() += 1;
        self.members_by_round.entry(before).and_modify(|count| *count -= 1);
        self.members_by_round.retain(|_, count| *count > 0);

        let slowest = self.members_by_round.keys().next().copied().unwrap_or(0);
        let mut lines = Vec::new();
        while self.next < slowest
            && (self.next == 0 || self.open.get(&self.next).is_some_and(|costs| costs.has_begun))
        {
            let mut line = self.settle();
            line["last"] = (slowest == u64::MAX
                && !self.open.get(&self.next).is_some_and(|costs| costs.has_begun))
            .into();
            lines.push(line);
        }
        lines
    }

    fn settle(&mut self) -> Value {
        let round = self.next;
        self.next += 1;
        let (costs, totals) = (self.open.remove(&round).unwrap_or_default(), &mut self.sum);
        self.quantum_rounds += u64::from(costs.qubits > 0);
        totals.ended = totals.ended.max(costs.ended);
        totals.qubits += costs.qubits;
        totals.messages += costs.messages;
        totals.bytes = totals.bytes.saturating_add(costs.bytes);
        totals.label = costs.label.or(totals.label.take());
        for index in costs.crashed {
            if let Some(party) = self.parties.get_mut(index) {
                *party = PartyState { crashed: true, ..PartyState::default() };
            }
        }
        // A phase ends when its last frames have arrived. That event is recorded under the next
        // round.
        let following =
            self.open.get_mut(&self.next).map(|costs| std::mem::take(&mut costs.changes));
        for (index, change) in following.unwrap_or_default() {
            if let Some(party) = self.parties.get_mut(index).filter(|party| !party.crashed) {
                party.update(change);
            }
        }
        let seats = |holds: fn(&PartyState) -> bool| {
            Vec::from_iter(
                (0_u32..)
                    .zip(&self.parties)
                    .filter(|(_, party)| holds(party))
                    .map(|(seat, _)| seat),
            )
        };
        let first_survivor = self.parties.iter().find(|party| !party.crashed);
        json!({
            "type": "settled",
            "round": round,
            "label": totals.label.as_ref().map(|(_, label)| label),
            "emulated_s": totals.ended.map(seconds),
            "phases": first_survivor.map_or(0, |party| party.phases),
            "ineligible": seats(|party| party.ineligible),
            "crashed": seats(|party| party.crashed),
            "alarmed": seats(|party| party.restart.is_some()),
            "restart": self.parties.iter().filter_map(|party| party.restart).min(),
            "election": self.parties.iter().map(|party| party.election).fold(1, Ord::max),
            "winners": seats(|party| party.has_won),
            "costs": {
                "quantum_rounds": self.quantum_rounds,
                "qubits_sent": totals.qubits,
                "classical_messages": totals.messages,
                "classical_bytes": totals.bytes,
            },
        })
    }
}

impl PartyState {
    fn update(&mut self, change: Change) {
        match change {
            Change::PhaseEnded { eligible } => {
                self.phases += 1;
                self.ineligible |= !eligible;
            }
            Change::Alarm { restart } => (self.restart, self.has_won) = (Some(restart), false),
            Change::Election(election) => *self = Self { election, ..Self::default() },
            Change::Won => self.has_won = true,
        }
    }
}
