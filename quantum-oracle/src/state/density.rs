//! The reduced density matrix of a few qubits.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::listed::Listed;
use super::{Place, QubitId, State};
use crate::limit::Limit;

impl State {
    /// Returns the density matrix of these qubits, row by row, with the first qubit as the high
    /// bit. All other qubits are traced out.
    pub fn density_matrix(&self, qubits: &[QubitId]) -> Result<Vec<Complex64>, Limit> {
        let size = 1_usize << qubits.len();
        let mut matrix = vec![Complex64::ONE; size * size];
        // Groups are independent, so each entry is a product with one factor from each group.
        let mut multiply = |mask: usize, factor: &dyn Fn(usize, usize) -> Complex64| {
            for (index, entry) in matrix.iter_mut().enumerate() {
                *entry *= factor((index / size) & mask, (index % size) & mask);
            }
        };
        let mut by_group = BTreeMap::<u32, Vec<_>>::new();
        for (shift, &qubit) in qubits.iter().rev().enumerate() {
            let bit = 1 << shift;
            match self.place(qubit) {
                Place::Classical(value) => {
                    let state = bit * usize::from(value);
                    multiply(bit, &|row, column| f64::from((row, column) == (state, state)).into());
                }
                Place::Member { group, column } => {
                    by_group.entry(group).or_default().push((column as usize, bit));
                }
            }
        }
        for (group, columns) in by_group {
            let group = &self.groups[group as usize];
            self.activity.meet(group.size());
            let part = reduced(&*group.form.list(self.room()?)?, &columns, size);
            let mask = columns.iter().map(|&(_, bit)| bit).sum();
            multiply(mask, &|row, column| part[row * size + column]);
        }
        Ok(matrix)
    }
}

/// The density matrix of some columns of a group. Each column comes with the bit that it sets in a
/// matrix index, which is below `size`.
fn reduced(listed: &Listed, columns: &[(usize, usize)], size: usize) -> Vec<Complex64> {
    let targets: Vec<_> = columns.iter().map(|&(column, _)| column).collect();
    let (classes, _) = listed.columns().classes(&targets);
    let index = |row| {
        columns.iter().map(|&(column, bit)| bit * usize::from(listed.value(column, row))).sum()
    };
    let mut terms: Vec<(u32, usize, Complex64)> =
        (0..listed.terms()).map(|row| (classes[row], index(row), listed.amplitude(row))).collect();
    terms.sort_unstable_by_key(|&(class, index, _)| (class, index));

    let mut matrix = vec![Complex64::ZERO; size * size];
    // Only terms that agree on all other qubits interfere.
    for class in terms.chunk_by(|a, b| a.0 == b.0) {
        for &(_, row, left) in class {
            for &(_, column, right) in class {
                matrix[row * size + column] += left * right.conj();
            }
        }
    }
    let trace: f64 = terms.iter().map(|(.., amplitude)| amplitude.norm_sqr()).sum();
    matrix.iter().map(|entry| entry / trace).collect()
}
