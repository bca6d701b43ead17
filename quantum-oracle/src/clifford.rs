//! Writes a Clifford gate on one or two qubits as a short product of generators.
//!
//! Up to a common factor, such a gate's entries are 0 and powers of i. There are 24 gates on one
//! qubit and 11,520 on two, so a table holds them all.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::sync::LazyLock;

use num_complex::Complex;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// A matrix, row by row, divided by its first nonzero entry. A 2×2 matrix fills the first four
/// elements.
pub(crate) type Pattern = [Complex<i8>; 16];

pub(crate) const POWERS_OF_I: [Complex<i8>; 4] =
    [Complex::new(1, 0), Complex::new(0, 1), Complex::new(-1, 0), Complex::new(0, -1)];

/// A generator of the Clifford group. A qubit is identified by its index in the gate's targets.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Generator {
    Not(u8),
    /// Multiplies |1⟩ by i this many times.
    Phase(u8, u8),
    Hadamard(u8),
    /// A CNOT on this qubit. The other qubit is the control.
    ControlledNot(u8),
    ControlledZ,
}

type Table = HashMap<Pattern, SmallVec<[Generator; 8]>, FxBuildHasher>;

static ON_ONE: LazyLock<Table> = LazyLock::new(|| table(1));
static ON_TWO: LazyLock<Table> = LazyLock::new(|| table(2));

/// Returns the gate's generators in the order in which they act, or `None` if the gate is not a
/// Clifford gate.
pub(crate) fn generators(qubits: usize, pattern: &Pattern) -> Option<&'static [Generator]> {
    let table = if qubits == 1 { &ON_ONE } else { &ON_TWO };
    table.get(pattern).map(|word| &word[..])
}

/// Builds the table by breadth-first search, so that each product is as short as possible.
fn table(qubits: u8) -> Table {
    use Generator::*;
    let local = |q| [Not(q), Phase(q, 1), Phase(q, 2), Phase(q, 3), Hadamard(q)];
    let mut all: Vec<_> = (0..qubits).flat_map(local).collect();
    if qubits == 2 {
        all.extend([ControlledZ, ControlledNot(0), ControlledNot(1)]);
    }
    let size = 1 << qubits;
    let identity = std::array::from_fn(|i| i8::from(i < size * size && i % (size + 1) == 0).into());
    let mut table = Table::from_iter([(identity, SmallVec::new())]);
    let mut pending = VecDeque::from([(identity, SmallVec::<[Generator; 8]>::new())]);
    while let Some((pattern, word)) = pending.pop_front() {
        for &generator in &all {
            if let Entry::Vacant(place) = table.entry(generator.after(&pattern, qubits)) {
                let longer: SmallVec<_> = word.iter().copied().chain([generator]).collect();
                pending.push_back((*place.key(), longer.clone()));
                place.insert(longer);
            }
        }
    }
    table
}

impl Generator {
    fn after(self, pattern: &Pattern, qubits: u8) -> Pattern {
        // The bit of an entry's index that holds this qubit's value in the entry's row number.
        let bit = |qubit: u8| 1_usize << (2 * qubits - 1 - qubit);
        let product: Pattern = std::array::from_fn(|i| match self {
            Self::Not(q) => pattern[i ^ bit(q)],
            Self::Phase(q, turns) if i & bit(q) != 0 => pattern[i] * POWERS_OF_I[turns as usize],
            Self::Hadamard(q) if i & bit(q) == 0 => pattern[i] + pattern[i ^ bit(q)],
            Self::Hadamard(q) => pattern[i ^ bit(q)] - pattern[i],
            Self::ControlledNot(q) if i & bit(1 - q) != 0 => pattern[i ^ bit(q)],
            Self::ControlledZ if i & bit(0) != 0 && i & bit(1) != 0 => -pattern[i],
            _ => pattern[i],
        });
        let first = product.into_iter().find(|&entry| entry != Complex::ZERO).unwrap_or_default();
        product
            .map(|entry| entry * first.conj())
            .map(|z| Complex::new(z.re.signum(), z.im.signum()))
    }
}

#[cfg(test)]
pub(crate) fn patterns(qubits: usize) -> impl Iterator<Item = &'static Pattern> {
    (if qubits == 1 { &ON_ONE } else { &ON_TWO }).keys()
}
