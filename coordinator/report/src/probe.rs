//! The state of the qubits that parties have handed to the observer.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use qle_proto::wire;
use serde::Serialize;

/// Entries are given to this many decimals, which their rounding errors do not reach.
const DECIMALS: i32 = 12;

/// The state of the qubits that parties have handed to the observer under one name.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Probe {
    /// The seat that gave each qubit. The first qubit is the high bit of the matrix.
    pub seats: Vec<u32>,
    /// The fidelity with (|0…0⟩ + |1…1⟩)/√2.
    pub fidelity: f64,
    /// The density matrix by row and column, each entry as its real and its imaginary part.
    pub density_matrix: Vec<Vec<[f64; 2]>>,
}

impl Probe {
    /// Converts what the oracle reports. Returns `None` if the matrix does not fit the qubits.
    #[doc(hidden)]
    pub fn new(state: &wire::ProbeState) -> Option<Self> {
        let size = 1_usize << Some(state.seats.len()).filter(|qubits| (1..16).contains(qubits))?;
        let (entries, _) = state.density_matrix.as_chunks::<2>();
        if entries.len() != size * size {
            return None;
        }
        let corners = [0, size - 1, size * (size - 1), size * size - 1];
        let row = |row: &[[f64; 2]]| row.iter().map(|entry| entry.map(rounded)).collect();
        Some(Self {
            seats: state.seats.clone(),
            fidelity: rounded(corners.iter().map(|&corner| entries[corner][0]).sum::<f64>() / 2.0),
            density_matrix: entries.chunks(size).map(row).collect(),
        })
    }
}

fn rounded(number: f64) -> f64 {
    let scale = 10_f64.powi(DECIMALS);
    // Adding 0 turns −0 into 0.
    (number * scale).round() / scale + 0.0
}
