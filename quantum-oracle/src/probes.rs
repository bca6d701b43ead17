//! The qubits that parties have handed to the observer.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use qle_proto::{Seat, wire};

use crate::error::Refusal;
use crate::limit::Limit;
use crate::state::{QubitId, State};

const MAX_NAME_BYTES: usize = 64;
const MAX_QUBITS: usize = 6;
const MAX_NAMES: usize = 1024;

/// The maximum number of entries in all density matrices together, so that they fit in one message.
const MAX_ENTRIES: usize = 1 << 18;

/// The qubits of each named probe, each with the party that gave it. The qubits are ordered by
/// seat, and then in the order in which they were added.
#[derive(Clone, Default)]
pub(crate) struct Probes(BTreeMap<String, Vec<(Seat, QubitId)>>);

impl Probes {
    pub fn add(&mut self, name: &str, seat: Seat, qubit: QubitId) -> Result<(), Refusal> {
        if !(1..=MAX_NAME_BYTES).contains(&name.len()) || name.contains(char::is_control) {
            return Err(Refusal::ProbeName);
        }
        let qubits = self.0.entry(name.into()).or_default();
        qubits.insert(qubits.partition_point(|&(other, _)| other <= seat), (seat, qubit));
        if qubits.len() > MAX_QUBITS {
            return Err(Refusal::ProbeTooLarge(name.into()));
        }
        let entries: usize = self.0.values().map(|qubits| 1 << (2 * qubits.len())).sum();
        if self.0.len() > MAX_NAMES || entries > MAX_ENTRIES {
            return Err(Refusal::TooManyProbes);
        }
        Ok(())
    }

    pub fn qubits(&self) -> impl Iterator<Item = (Seat, QubitId)> {
        self.0.values().flatten().copied()
    }

    /// A copy in which each qubit has a new id.
    pub fn renamed(&self, mut rename: impl FnMut(QubitId) -> QubitId) -> Self {
        let mut copy = self.clone();
        for (_, qubit) in copy.0.values_mut().flatten() {
            *qubit = rename(*qubit);
        }
        copy
    }

    pub fn bytes(&self) -> usize {
        self.0.keys().map(|name| 160 + name.len()).sum()
    }

    /// Hashes the names, and who has given each qubit.
    pub fn fingerprint(&self, hasher: &mut impl Hasher) {
        for (name, qubits) in &self.0 {
            (name, qubits.len()).hash(hasher);
            qubits.iter().for_each(|(seat, _)| seat.hash(hasher));
        }
    }

    /// The reduced density matrix under each name.
    pub fn states(&self, state: &State) -> Result<Vec<wire::ProbeState>, Limit> {
        let probe = |(name, given): (&String, &Vec<(Seat, QubitId)>)| {
            let (seats, qubits): (_, Vec<_>) =
                given.iter().map(|&(seat, qubit)| (seat.0, qubit)).unzip();
            let entries = state.density_matrix(&qubits)?.into_iter();
            let density_matrix = entries.flat_map(|entry| [entry.re, entry.im]).collect();
            Ok(wire::ProbeState { name: name.clone(), seats, density_matrix })
        };
        self.0.iter().map(probe).collect()
    }
}
