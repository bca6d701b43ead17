//! Tracks how long each qubit has decayed since it was last used.
//!
//! Decay commutes with all operations on other qubits, so it is applied when a qubit is next used.
//! Each party's time under a fault is summed. Each qubit stores the value that this sum had when
//! the qubit last had no pending decay.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Round, Seat};

use crate::noise;
use crate::state::QubitId;

/// The time spent under one decay fault, in nanoseconds.
///
/// Differences wrap, because a qubit may be older than its holder's sum. Under the message clock, a
/// qubit's departure may also be later than its receiver's current time.
struct Exposure {
    noise: wire::Noise,
    /// By seat: the party's total time under the fault.
    sums: Vec<u64>,
    /// By qubit: its holder's sum when the qubit last had no pending decay. For a qubit on a link,
    /// this is its exposure so far.
    marks: Vec<u64>,
}

pub(crate) struct Decay {
    clocks: Vec<u64>,
    /// By qubit on a link: its sender's clock at departure.
    departures: Vec<u64>,
    /// By in-port: how long the qubits that wait there were in the fibre.
    flights: BTreeMap<End, u64>,
    exposures: Vec<Exposure>,
}

impl Decay {
    pub fn new(parties: usize) -> Self {
        Self {
            clocks: vec![0; parties],
            departures: Vec::new(),
            flights: BTreeMap::new(),
            exposures: Vec::new(),
        }
    }

    /// Replaces the decay faults. A fault that is still present keeps its sums.
    pub fn set_noise(&mut self, all: &[wire::Noise]) {
        let mut known = std::mem::take(&mut self.exposures);
        let decays = all.iter().filter(|noise| {
            noise.fault.is_some_and(|fault| fault.kind() == FaultKind::Decay && fault.nth.is_none())
        });
        for noise in decays {
            let kept = known.extract_if(.., |known| known.noise == *noise).next();
            self.exposures.push(kept.unwrap_or_else(|| Exposure {
                noise: noise.clone(),
                sums: vec![0; self.clocks.len()],
                marks: Vec::new(),
            }));
        }
    }

    #[inline]
    pub fn clock(&self, seat: Seat) -> Option<u64> {
        self.clocks.get(seat.index()).copied()
    }

    pub fn clocks(&self) -> &[u64] {
        &self.clocks
    }

    /// Advances this party's clock to `time`, at which the round `ended` finished.
    pub fn advance(&mut self, seat: Seat, ended: Round, time: u64) {
        let Some(clock) = self.clocks.get_mut(seat.index()) else { return };
        let passed = time.saturating_sub(*clock);
        *clock += passed;
        for exposure in &mut self.exposures {
            if noise::at_party(&exposure.noise, seat, ended).is_some() {
                exposure.sums[seat.index()] += passed;
            }
        }
    }

    #[inline]
    pub fn reset_age(&mut self, seat: Seat, qubit: QubitId) {
        for Exposure { sums, marks, .. } in &mut self.exposures {
            *slot(marks, qubit) = sums[seat.index()];
        }
    }

    #[inline]
    pub fn depart(&mut self, seat: Seat, qubit: QubitId) {
        if let Some(clock) = self.clock(seat).filter(|&clock| clock > 0) {
            *slot(&mut self.departures, qubit) = clock;
        }
        for Exposure { sums, marks, .. } in &mut self.exposures {
            let mark = slot(marks, qubit);
            *mark = sums[seat.index()].wrapping_sub(*mark);
        }
    }

    pub fn set_flight(&mut self, at: End, nanoseconds: u64) {
        self.flights.insert(at, nanoseconds);
    }

    /// Takes a qubit off its link. Its time on the link counts as time at its receiver.
    #[inline]
    pub fn arrive(&mut self, at: End, qubit: QubitId, ended: Round) {
        if !self.departures.is_empty() || !self.exposures.is_empty() {
            self.charge_travel(at, qubit, ended);
        }
    }

    fn charge_travel(&mut self, at: End, qubit: QubitId, ended: Round) {
        let seat = at.seat;
        let departure = self.departures.get_mut(qubit.index()).map_or(0, std::mem::take);
        for Exposure { noise, sums, marks } in &mut self.exposures {
            let travel = noise::at_party(noise, seat, ended).map_or(0, |fault| {
                let spared = fault.memory_only.then(|| self.flights.get(&at).copied()).flatten();
                self.clocks[seat.index()].wrapping_sub(departure).wrapping_sub(spared.unwrap_or(0))
            });
            let mark = slot(marks, qubit);
            *mark = sums[seat.index()].wrapping_sub(mark.wrapping_add(travel));
        }
    }

    /// Takes the next fault whose decay is pending for this qubit, with the duration in
    /// milliseconds.
    pub fn take_due(&mut self, seat: Seat, qubit: QubitId) -> Option<(wire::Fault, f64)> {
        self.exposures.iter_mut().find_map(|Exposure { noise, sums, marks }| {
            let sum = sums[seat.index()];
            let due = sum.wrapping_sub(std::mem::replace(slot(marks, qubit), sum));
            noise.fault.filter(|_| due.cast_signed() > 0).map(|fault| (fault, due as f64 / 1e6))
        })
    }

    /// A copy for a state in which these qubits are numbered in this order.
    pub fn renamed(&self, qubits: &[QubitId]) -> Self {
        let renamed = |by_qubit: &[u64]| match by_qubit {
            [] => Vec::new(),
            _ => qubits.iter().map(|&qubit| entry(by_qubit, qubit)).collect(),
        };
        let exposure = |Exposure { noise, sums, marks }: &Exposure| Exposure {
            noise: noise.clone(),
            sums: sums.clone(),
            marks: renamed(marks),
        };
        Self {
            clocks: self.clocks.clone(),
            departures: renamed(&self.departures),
            flights: self.flights.clone(),
            exposures: self.exposures.iter().map(exposure).collect(),
        }
    }

    pub fn bytes(&self) -> usize {
        let exposure = |exposure: &Exposure| {
            size_of::<Exposure>() + 8 * (exposure.sums.len() + exposure.marks.len())
        };
        8 * (self.clocks.len() + self.departures.len() + 4 * self.flights.len())
            + self.exposures.iter().map(exposure).sum::<usize>()
    }

    /// Hashes the clocks, and the pending decay of these qubits. A qubit with no holder is on a link.
    pub fn fingerprint(&self, qubits: &[(Option<Seat>, QubitId)], hasher: &mut impl Hasher) {
        if self.clocks.iter().any(|&clock| clock > 0) {
            self.clocks.hash(hasher);
        }
        for Exposure { sums, marks, .. } in &self.exposures {
            self.flights.values().for_each(|flight| flight.hash(hasher));
            for &(holder, qubit) in qubits {
                match holder {
                    Some(seat) => sums[seat.index()].wrapping_sub(entry(marks, qubit)).hash(hasher),
                    None => (entry(marks, qubit), entry(&self.departures, qubit)).hash(hasher),
                }
            }
        }
    }

    /// Copies a qubit's marks to the new id that a reset has given it.
    pub fn rename(&mut self, old: QubitId, new: QubitId) {
        for Exposure { marks, .. } in &mut self.exposures {
            *slot(marks, new) = *slot(marks, old);
        }
    }
}

fn entry(by_qubit: &[u64], qubit: QubitId) -> u64 {
    by_qubit.get(qubit.index()).copied().unwrap_or(0)
}

fn slot(by_qubit: &mut Vec<u64>, qubit: QubitId) -> &mut u64 {
    if by_qubit.len() <= qubit.index() {
        by_qubit.resize(qubit.index() + 1, 0);
    }
    &mut by_qubit[qubit.index()]
}
