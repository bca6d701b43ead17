//! The qubits that parties have handed to the observer.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use num_complex::Complex64;
use qle_proto::ops::{hash_numbers, to_parts};
use qle_proto::{Seat, wire};

use crate::error::Refusal;
use crate::limit::Limit;
use crate::state::{QubitId, State};

const MAX_NAME_BYTES: usize = 64;
const MAX_QUBITS: usize = 8;
const MAX_NAMES: usize = 1024;

/// The maximum number of entries in all density matrices together, so that they fit in one message.
const MAX_ENTRIES: usize = 1 << 18;

/// Two targets are the same state if their fidelity is this close to 1.
const SAME_TARGET: f64 = 1e-9;

#[derive(Clone, Default)]
struct Probe {
    /// Each qubit with the party that gave it, by seat and then in the order of adding.
    qubits: Vec<(Seat, QubitId)>,
    /// The state that the qubits should be in, with length 1.
    target: Option<Rc<[Complex64]>>,
}

/// The probes, by name.
#[derive(Clone, Default)]
pub(crate) struct Probes(BTreeMap<String, Probe>);

impl Probes {
    pub fn add(&mut self, name: &str, seat: Seat, qubit: QubitId) -> Result<(), Refusal> {
        if !(1..=MAX_NAME_BYTES).contains(&name.len()) || name.contains(char::is_control) {
            return Err(Refusal::ProbeName);
        }
        let qubits = &mut self.0.entry(name.into()).or_default().qubits;
        qubits.insert(qubits.partition_point(|&(other, _)| other <= seat), (seat, qubit));
        if qubits.len() > MAX_QUBITS {
            return Err(Refusal::ProbeTooLarge(name.into()));
        }
        let entries: usize = self.0.values().map(|probe| 1 << (2 * probe.qubits.len())).sum();
        if self.0.len() > MAX_NAMES || entries > MAX_ENTRIES {
            return Err(Refusal::TooManyProbes);
        }
        Ok(())
    }

    /// Gives a name this target, unless it is empty. Checks the name's target against its qubits.
    pub fn aim(&mut self, name: &str, target: &[Complex64]) -> Result<(), Refusal> {
        let Some(probe) = self.0.get_mut(name) else { return Ok(()) };
        if !target.is_empty() {
            let target = normalized(target).ok_or(Refusal::ProbeTarget)?;
            let known = probe.target.get_or_insert_with(|| target.clone());
            let overlap: Complex64 = known.iter().zip(&*target).map(|(a, b)| a.conj() * b).sum();
            if known.len() != target.len() || overlap.norm_sqr() < 1.0 - SAME_TARGET {
                return Err(Refusal::TwoTargets(name.into()));
            }
        }
        match &probe.target {
            Some(target) if target.len() < 1 << probe.qubits.len() => {
                Err(Refusal::TargetTooSmall(name.into()))
            }
            _ => Ok(()),
        }
    }

    pub fn qubits(&self) -> impl Iterator<Item = (Seat, QubitId)> {
        self.0.values().flat_map(|probe| &probe.qubits).copied()
    }

    /// A copy in which each qubit has a new id.
    pub fn renamed(&self, mut rename: impl FnMut(QubitId) -> QubitId) -> Self {
        let mut copy = self.clone();
        for (_, qubit) in copy.0.values_mut().flat_map(|probe| &mut probe.qubits) {
            *qubit = rename(*qubit);
        }
        copy
    }

    pub fn bytes(&self) -> usize {
        let target = |probe: &Probe| probe.target.as_deref().map_or(0, size_of_val);
        self.0.iter().map(|(name, probe)| 176 + name.len() + target(probe)).sum()
    }

    /// Hashes the names, their targets, and who has given each qubit.
    pub fn fingerprint(&self, hasher: &mut impl Hasher) {
        for (name, Probe { qubits, target }) in &self.0 {
            (name, qubits.len()).hash(hasher);
            qubits.iter().for_each(|(seat, _)| seat.hash(hasher));
            hash_numbers(target.as_deref().unwrap_or_default(), hasher);
        }
    }

    /// The reduced density matrix under each name.
    pub fn states(&self, state: &State) -> Result<Vec<wire::ProbeState>, Limit> {
        let probe = |(name, probe): (&String, &Probe)| {
            let (seats, qubits): (_, Vec<_>) =
                probe.qubits.iter().map(|&(seat, qubit)| (seat.0, qubit)).unzip();
            Ok(wire::ProbeState {
                name: name.clone(),
                seats,
                density_matrix: to_parts(&state.density_matrix(&qubits)?),
                target: to_parts(probe.target.as_deref().unwrap_or_default()),
            })
        };
        self.0.iter().map(probe).collect()
    }
}

/// Scales amplitudes to length 1. Returns `None` if they are no state that a probe can have.
fn normalized(amplitudes: &[Complex64]) -> Option<Rc<[Complex64]>> {
    let length = amplitudes.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let fits =
        amplitudes.len().is_power_of_two() && (2..=1 << MAX_QUBITS).contains(&amplitudes.len());
    (fits && length.is_normal()).then(|| amplitudes.iter().map(|each| each / length).collect())
}
