//! The state of the qubits that parties have handed to the observer.

// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;
use qle_proto::ops::from_parts;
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
    /// The fidelity with the target. It is NaN if the probe lacks some of the target's qubits.
    pub fidelity: f64,
    /// The amplitudes of the state that the qubits should be in, each as its real and its imaginary
    /// part. The default is (|0…0⟩ + |1…1⟩)/√2. It is `None` in a mixture of several targets.
    pub target: Option<Vec<[f64; 2]>>,
    /// The density matrix by row and column, each entry as its real and its imaginary part.
    pub density_matrix: Vec<Vec<[f64; 2]>>,
}

impl Probe {
    /// Converts what the oracle reports. Returns `None` if the matrix does not fit the qubits.
    #[doc(hidden)]
    pub fn new(state: &wire::ProbeState) -> Option<Self> {
        Some(Self::exact(state)?.rounded())
    }

    /// Like [`new`](Self::new), with all digits.
    #[doc(hidden)]
    pub fn exact(state: &wire::ProbeState) -> Option<Self> {
        let size = 1_usize << Some(state.seats.len()).filter(|qubits| (1..16).contains(qubits))?;
        let entries =
            from_parts(&state.density_matrix).ok().filter(|all| all.len() == size * size)?;
        let mut target = from_parts(&state.target).ok()?;
        if target.is_empty() {
            let amplitude =
                |index| if index == 0 || index == size - 1 { FRAC_1_SQRT_2 } else { 0.0 };
            target.extend((0..size).map(amplitude).map(Complex64::from));
        }
        let applied =
            |row: &[Complex64]| row.iter().zip(&target).map(|(a, b)| a * b).sum::<Complex64>();
        let terms =
            entries.chunks(size).zip(&target).map(|(row, own)| (own.conj() * applied(row)).re);
        let parts = |numbers: &[Complex64]| numbers.iter().map(|each| [each.re, each.im]).collect();
        Some(Self {
            seats: state.seats.clone(),
            fidelity: if target.len() == size { terms.sum() } else { f64::NAN },
            target: Some(parts(&target)),
            density_matrix: entries.chunks(size).map(parts).collect(),
        })
    }

    /// Drops the digits that may be rounding errors.
    #[doc(hidden)]
    pub fn rounded(mut self) -> Self {
        let rows = self.density_matrix.iter_mut().chain(&mut self.target);
        for number in rows.flatten().flatten().chain([&mut self.fidelity]) {
            *number = rounded(*number);
        }
        self
    }
}

fn rounded(number: f64) -> f64 {
    let scale = 10_f64.powi(DECIMALS);
    // Adding 0 turns −0 into 0.
    (number * scale).round() / scale + 0.0
}
