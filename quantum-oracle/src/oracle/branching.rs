//! Running for a search that follows every branch. It keeps the canonical order itself, and goes
//! back to copies of the qubits.

use std::hash::Hasher;

use qle_proto::ops::{Notice, Op};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::{Round, Seat};

use super::Oracle;
use crate::chance::Chance;
use crate::custody::Custody;
use crate::decay::Decay;
use crate::schedule::Turn;
use crate::state::{QubitId, State};

/// All that an oracle's past means for its future: the qubits' state, holders and ages.
pub struct Qubits {
    state: State,
    custody: Custody,
    decay: Decay,
}

impl Qubits {
    pub fn copy(&self) -> Option<Self> {
        Self::copy_of(&self.state, &self.custody, &self.decay)
    }

    fn copy_of(state: &State, custody: &Custody, decay: &Decay) -> Option<Self> {
        let mut qubits = Vec::with_capacity(state.live_qubits());
        let custody = custody.renamed(|qubit| {
            qubits.push(qubit);
            QubitId::at(qubits.len() - 1)
        });
        Some(Self { state: state.copy(&qubits)?, custody, decay: decay.renamed(&qubits) })
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.state.bytes() + self.custody.bytes() + self.decay.bytes()
    }
}

impl<C: Chance> Oracle<C> {
    /// Performs one step of a party at once, and returns what it has measured.
    pub fn perform_step(
        &mut self,
        seat: Seat,
        round: Round,
        ops: &[Op],
    ) -> Result<Option<Vec<bool>>, Ending> {
        self.state.activity.start_or_end_spell();
        if let Err(stop) = self.perform(Turn { round, step: 0, seat }, ops) {
            self.stop(seat, round, stop);
        }
        self.state.activity.start_or_end_spell();
        match (self.report.ending.take(), self.notices.pop()) {
            (Some(ending), _) => Err(ending),
            (None, Some((_, Notice::Measured(bits)))) => Ok(Some(bits)),
            (None, _) => Ok(None),
        }
    }

    pub fn chance(&mut self) -> &mut C {
        &mut self.chance
    }

    /// `None` while a group is in a form that cannot be copied.
    pub fn save(&self) -> Option<Qubits> {
        Qubits::copy_of(&self.state, &self.custody, &self.decay)
    }

    pub fn restore(&mut self, qubits: Qubits) {
        Qubits { state: self.state, custody: self.custody, decay: self.decay } = qubits;
    }

    /// Hashes what [`save`](Self::save) copies. `None` while a group is too large to compare.
    pub fn fingerprint(&self, hasher: &mut impl Hasher) -> Option<()> {
        let held = self.custody.fingerprint(hasher);
        self.decay.fingerprint(&held, hasher);
        self.state.fingerprint(&Vec::from_iter(held.into_iter().map(|(_, qubit)| qubit)), hasher)
    }
}
