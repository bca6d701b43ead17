//! Lets a search follow only one result where an entangled qubit is released.
//!
//! Such a qubit is measured, and no party sees the result. The result matters only if a qubit that
//! it affects is measured later. The search assumes that this will not happen, and marks the
//! affected qubits. If a marked qubit is measured after all, the search starts again and follows
//! both results of that release.

use std::collections::HashSet;
use std::hash::{Hash, Hasher};

use qle_proto::{Round, Seat};

use crate::state::QubitId;

/// A party's release of a qubit, numbered among the releases of its step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Release {
    pub(crate) round: Round,
    pub(crate) seat: Seat,
    pub(crate) ordinal: u32,
}

/// Which releases a search assumes to affect no measurement.
#[derive(Clone, Default)]
pub struct Assumption {
    /// Whether the assumption includes releases whose results can differ in their branches and
    /// dirty qubits.
    pub covers_unlike: bool,
    /// The releases for which the assumption has proved wrong.
    pub exceptions: HashSet<Release>,
}

/// What a step has shown about the assumption.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    /// A release whose result has mattered.
    pub refuted: Option<Release>,
    /// Whether a result that was not followed may have different branches and dirty qubits.
    pub is_unlike: bool,
}

/// For each qubit, the first release whose result its state depends on.
#[derive(Default)]
pub(crate) struct Marks(Vec<Option<Release>>);

impl Marks {
    pub fn get(&self, qubit: QubitId) -> Option<Release> {
        self.0.get(qubit.index()).copied().flatten()
    }

    pub fn set(&mut self, qubits: &[QubitId], release: Release) {
        for qubit in qubits {
            self.0.resize(self.0.len().max(qubit.index() + 1), None);
            self.0[qubit.index()].get_or_insert(release);
        }
    }

    pub fn clear(&mut self, qubit: QubitId) {
        if let Some(mark) = self.0.get_mut(qubit.index()) {
            *mark = None;
        }
    }

    /// A copy for a state in which these qubits are numbered in this order.
    pub fn renamed(&self, qubits: &[QubitId]) -> Self {
        if self.0.is_empty() {
            return Self::default();
        }
        Self(qubits.iter().map(|&qubit| self.get(qubit)).collect())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// Hashes which of these qubits are marked, and by which release.
    pub fn fingerprint(&self, qubits: &[QubitId], hasher: &mut impl Hasher) {
        if !self.0.is_empty() {
            let marks = qubits.iter().enumerate();
            marks
                .filter_map(|(place, &qubit)| Some((place, self.get(qubit)?)))
                .for_each(|mark| mark.hash(hasher));
        }
    }
}

/// The part of an oracle that acts on an [`Assumption`].
pub(crate) struct Leftovers {
    pub assumption: Assumption,
    pub evidence: Evidence,
    /// The release that comes next.
    pub next: Release,
}
