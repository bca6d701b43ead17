//! What every process knows of faults.

mod description;
mod kinds;
mod occurrence;
mod repeats;

use num_complex::Complex64;

pub use self::description::{Button, COMMON_KEYS, Description, Key, LINK_KEYS, Target};
pub use self::kinds::{FAULTS, MAX_MS};
pub use self::occurrence::{Harm, Journal, Occurrence};
use crate::Round;
use crate::wire::{Crash, Fault, FaultKind, Frame, OnCrash, OutcomePolicy};

/// The place of each kind in [`FAULTS`], by the kind's number.
const PLACES: [usize; FAULTS.len()] = {
    let mut places = [0; FAULTS.len()];
    let mut place = 0;
    while place < FAULTS.len() {
        places[FAULTS[place].kind as usize] = place;
        place += 1;
    }
    places
};

impl FaultKind {
    pub fn description(self) -> &'static Description {
        &FAULTS[PLACES[self as usize]]
    }

    pub fn name(self) -> &'static str {
        self.description().name
    }

    /// Whether the oracle injects this kind of fault.
    pub fn acts_on_qubits(self) -> bool {
        matches!(self.description().target, Target::QubitsInTransit | Target::QubitsAtParty)
    }

    /// The name under which the errors that the oracle injects for this kind are counted.
    pub fn name_at_oracle(self) -> &'static str {
        if self == Self::Teleport { Self::Depolarize.name() } else { self.name() }
    }

    /// Whether this kind loses packets, which the link then resends.
    pub fn loses_packets(self) -> bool {
        self.description().target == Target::LostPackets
    }

    pub fn acts_on_a_party(self) -> bool {
        self.description().target == Target::Party
    }
}

impl Fault {
    /// Whether the fault is noise that acts at a party, rather than on a link.
    pub fn is_local_noise(&self) -> bool {
        self.after_gates || self.kind().description().target == Target::QubitsAtParty
    }

    pub fn covers(&self, round: Round) -> bool {
        (self.first_round..=self.last_round).contains(&round.0)
    }

    /// Whether the fault is limited to a span of emulated time.
    pub fn is_timed(&self) -> bool {
        self.from_ns > 0 || self.until_ns.is_some()
    }

    /// Whether the fault acts on the frame of this round that leaves at this emulated time.
    pub fn acts_on(&self, round: Round, clock_ns: u64) -> bool {
        self.covers(round) && self.spans(clock_ns, clock_ns)
    }

    /// Whether this fault on a link has the chance to act on a frame that leaves at `clock_ns`. The
    /// fault's probability and its random split play no part.
    pub fn can_act_on(&self, frame: &Frame, clock_ns: u64) -> bool {
        let has_target = match self.kind() {
            FaultKind::Erase => frame.qubits >= self.qubit.unwrap_or(1),
            FaultKind::Teleport | FaultKind::QubitRate => frame.qubits > 0,
            FaultKind::Tamper => !frame.payload.is_empty(),
            _ => !frame.halted,
        };
        let round = Round(frame.round);
        has_target
            && match self.moves() {
                true => self.aimed((round, frame.nth()), clock_ns, |_| true).covers(round),
                false => self.acts_on(round, clock_ns),
            }
    }

    /// Whether the fault holds up a link or a party for ever, once it has fired.
    pub fn is_permanent(&self) -> bool {
        self.until_ns.is_none()
            && match self.kind() {
                FaultKind::Cut | FaultKind::Pause => self.ms.is_none(),
                kind => kind.loses_packets() && self.probability >= 1.0,
            }
    }

    /// Whether the fault's time span had begun when a frame left, and still lasts at `now_ns`.
    #[inline]
    pub fn spans(&self, departure_ns: u64, now_ns: u64) -> bool {
        self.from_ns <= departure_ns && self.until_ns.is_none_or(|until| now_ns < until)
    }

    /// Whether the fault can erase the qubit at this index, counted from 0, in a frame that it acts
    /// on.
    pub fn can_erase(&self, place: u32) -> bool {
        self.kind() == FaultKind::Erase && self.qubit.is_none_or(|qubit| qubit == place + 1)
    }

    /// The duration of a cut that begins at this emulated time, or `None` if the cut lasts for
    /// ever.
    pub fn cut_ms(&self, clock_ns: u64) -> Option<f64> {
        let to_end = self.until_ns.map(|until| until.saturating_sub(clock_ns) as f64 / 1e6);
        self.ms.into_iter().chain(to_end).reduce(f64::min)
    }
}

/// The index of the Kraus operator that is nearest to the identity, and so stands for no error. Each
/// operator is given row by row.
pub fn likeliest_operator(operators: &[[Complex64; 4]]) -> usize {
    let trace = |index: &usize| (operators[*index][0] + operators[*index][3]).norm_sqr();
    (0..operators.len()).rev().max_by(|a, b| trace(a).total_cmp(&trace(b))).unwrap_or(0)
}

impl OnCrash {
    /// Each value under the name that scenarios use.
    pub const NAMED: &[(&str, Self)] =
        &[("stop", Self::Stop), ("continue", Self::Continue), ("reelect", Self::Reelect)];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, value)| *value == self).map_or("", |(name, _)| name)
    }
}

impl OutcomePolicy {
    /// Each value under the name that scenarios use.
    pub const NAMED: &[(&str, Self)] = &[
        ("random", Self::Random),
        ("prefer-zero", Self::PreferZero),
        ("prefer-one", Self::PreferOne),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, value)| *value == self).map_or("", |(name, _)| name)
    }
}

impl Crash {
    /// Whether the party must crash in `round`. `won` is the election that it has just won, if any.
    pub fn is_due(&self, round: Round, won: Option<u32>) -> bool {
        match self.election {
            Some(election) => won == Some(election),
            None => self.round <= round.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_has_its_own_record_which_needs_only_keys_that_it_takes() {
        let kinds = Vec::from_iter((0..256).flat_map(FaultKind::try_from));
        assert_eq!(kinds.len(), FAULTS.len());
        for kind in kinds {
            let description = kind.description();
            assert_eq!(description.kind, kind);
            assert!(
                description
                    .needs
                    .iter()
                    .all(|need| description.keys().any(|key| key.name == *need))
            );
        }
    }
}
