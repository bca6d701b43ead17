//! A matrix that is known to be unitary.

use num_complex::Complex64;

use crate::error::Refusal;

/// How far an entry of U·U† may lie from the identity's.
const UNITARY_TOLERANCE: f64 = 1e-9;

/// A unitary's rows have length 1, so an entry this small is a rounded 0, such as cos(π/2).
const ROUNDED_ZERO: f64 = 1e-15;

/// Two numbers that differ by this share of their size differ by rounding alone.
const ROUNDING: f64 = 1e-14;

/// For each basis state, the one that it becomes, and whether its sign flips.
pub(crate) type SignedPermutation = Vec<(usize, bool)>;

/// Whether `other` is minus `first`. `None` if it is neither that nor `first`.
pub(crate) fn relative_sign(first: Complex64, other: Complex64) -> Option<bool> {
    let equals = |number: Complex64| (first - number).l1_norm() <= ROUNDING * first.l1_norm();
    if equals(other) { Some(false) } else { equals(-other).then_some(true) }
}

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

    /// The gate as a permutation with signs, if it is one up to a global phase.
    pub fn signed_permutation(&self) -> Option<SignedPermutation> {
        let mut phase = None;
        let image = |from: usize| {
            let column = self.rows().map(|row| row[from]).enumerate();
            let mut images = column.filter(|&(_, entry)| entry != Complex64::ZERO);
            let (to, entry) = images.next().filter(|_| images.next().is_none())?;
            Some((to, relative_sign(*phase.get_or_insert(entry), entry)?))
        };
        (0..self.size).map(image).collect()
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Complex64]> {
        self.entries.chunks(self.size)
    }
}
