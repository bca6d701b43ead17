//! A matrix that is known to be unitary.

use num_complex::Complex64;

use crate::error::Refusal;

/// How far an entry of U·U† may lie from the identity's.
const UNITARY_TOLERANCE: f64 = 1e-9;

/// A unitary's rows have length 1, so an entry this small is a rounded 0, such as cos(π/2).
const ROUNDED_ZERO: f64 = 1e-15;

pub(crate) struct Gate {
    size: usize,
    entries: Vec<Complex64>,
}

impl Gate {
    /// `entries` is the matrix, row by row, of a gate on `targets` qubits.
    pub fn new(targets: usize, mut entries: Vec<Complex64>) -> Result<Self, Refusal> {
        let size = match (targets, entries.len()) {
            (1, 4) => 2,
            (2, 16) => 4,
            (targets, entries) => return Err(Refusal::Shape { targets, entries }),
        };
        for (i, a) in entries.chunks(size).enumerate() {
            for (j, b) in entries.chunks(size).enumerate() {
                let product: Complex64 = a.iter().zip(b).map(|(a, b)| a * b.conj()).sum();
                let error = (product - f64::from(i == j)).norm_sqr().sqrt();
                if error.is_nan() || error > UNITARY_TOLERANCE {
                    return Err(Refusal::NotUnitary(error));
                }
            }
        }
        for entry in entries.iter_mut().filter(|entry| entry.l1_norm() < ROUNDED_ZERO) {
            *entry = Complex64::ZERO;
        }
        Ok(Self { size, entries })
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Complex64]> {
        self.entries.chunks(self.size)
    }
}
