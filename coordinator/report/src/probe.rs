//! The state of the qubits that parties have handed to the observer.

use qle_proto::wire;
use serde::Serialize;

/// Entries are given to this many decimals, which their rounding errors do not reach.
const DECIMALS: i32 = 12;

/// The qubits under one name. `docs/programs.md` describes each key.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Probe {
    /// Who gave each qubit. The first is the high bit of the matrix.
    pub seats: Vec<u32>,
    /// With (|0…0⟩ + |1…1⟩)/√2.
    pub fidelity: f64,
    /// By row and column, each entry as its real and its imaginary part.
    pub density_matrix: Vec<Vec<[f64; 2]>>,
}

impl Probe {
    /// `None` if the matrix does not fit the qubits, as from an oracle of someone else's making.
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
