//! A matrix that is known to be unitary.

use std::f64::consts::FRAC_PI_4;

use num_complex::{Complex, Complex64};

use crate::clifford::{self, Generator, POWERS_OF_I, Pattern};
use crate::error::Refusal;

/// How far an entry of U·U† may lie from the identity's.
const UNITARY_TOLERANCE: f64 = 1e-9;

/// An entry below this size is a rounded 0, such as cos(π/2). The bound can be absolute because a
/// unitary's rows have length 1.
const ROUNDED_ZERO: f64 = 1e-15;

/// The largest relative difference between two numbers that counts as rounding error.
const ROUNDING: f64 = 1e-14;

/// For each basis state, the basis state that it maps to, and whether its sign flips.
pub(crate) type SignedPermutation = Vec<(usize, bool)>;

/// `number` times i^`turns`, with no rounding.
pub(crate) fn turned(number: Complex64, turns: u8) -> Complex64 {
    (0..turns).fold(number, |z, _| Complex64::new(0.0 - z.im, z.re))
}

/// The power of i that takes `first` to `other`, if one does.
pub(crate) fn quarter_turns(first: Complex64, other: Complex64) -> Option<u8> {
    (0..4).find(|&turns| (turned(first, turns) - other).l1_norm() <= ROUNDING * first.l1_norm())
}

/// Whether `other` is `-first`. Returns `None` if `other` is neither `first` nor `-first`.
pub(crate) fn relative_sign(first: Complex64, other: Complex64) -> Option<bool> {
    quarter_turns(first, other).filter(|turns| turns % 2 == 0).map(|turns| turns == 2)
}

pub(crate) struct Gate {
    size: usize,
    entries: Vec<Complex64>,
    pattern: Option<Pattern>,
    /// How far the matrix is from unitary, beyond the rounding of its entries.
    pub defect: f64,
    /// How far the matrix is from the identity, capped at 1. The value is 0 for a Clifford gate,
    /// which has no angle.
    pub turn: f64,
}

impl Gate {
    /// Validates a gate on `targets` qubits. `entries` is its matrix, row by row.
    pub fn new(targets: usize, mut entries: Vec<Complex64>) -> Result<Self, Refusal> {
        let size = match (targets, entries.len()) {
            (1, 4) => 2,
            (2, 16) => 4,
            (targets, entries) => return Err(Refusal::Shape { targets, entries }),
        };
        let mut defect = 0.0_f64;
        for (i, a) in entries.chunks(size).enumerate() {
            for (j, b) in entries.chunks(size).enumerate() {
                let product: Complex64 = a.iter().zip(b).map(|(a, b)| a * b.conj()).sum();
                let error = (product - f64::from(i == j)).norm_sqr().sqrt();
                if error.is_nan() || error > UNITARY_TOLERANCE {
                    return Err(Refusal::NotUnitary(error));
                }
                defect = defect.max(error - 4.0 * f64::EPSILON);
            }
        }
        for entry in entries.iter_mut().filter(|entry| entry.l1_norm() < ROUNDED_ZERO) {
            *entry = Complex64::ZERO;
        }
        let pattern = pattern(&entries);
        if let Some((pattern, first)) = pattern.zip(first_entry(&entries)) {
            // Make the entries exact multiples of the first. Otherwise their rounding errors would
            // accumulate in a listed group until it was no longer a stabilizer state.
            for (entry, power) in entries.iter_mut().zip(pattern) {
                let turns = (0..).zip(POWERS_OF_I).find(|&(_, each)| each == power);
                *entry = turns.map_or(Complex64::ZERO, |(turns, _)| turned(first, turns));
            }
        }
        if pattern.is_some() {
            return Ok(Self { size, entries, pattern, defect: 0.0, turn: 0.0 });
        }
        let offsets = entries.iter().enumerate();
        let offsets = offsets.map(|(i, entry)| (entry - f64::from(i % (size + 1) == 0)).l1_norm());
        let turn = offsets.fold(0.0, f64::max).min(1.0);
        Ok(Self { size, entries, pattern, defect, turn })
    }

    /// A quick test, which every Clifford gate passes and few others do.
    pub fn looks_clifford(&self) -> bool {
        self.pattern.is_some()
    }

    /// The gate as a product of generators, if it is a Clifford gate up to a global phase.
    pub fn generators(&self) -> Option<&'static [Generator]> {
        clifford::generators(self.size / 2, self.pattern.as_ref()?)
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

/// The last few gates, each with the matrix that it was made from. Most protocols use no more.
#[derive(Default)]
pub(crate) struct RecentGates(Vec<(Vec<Complex64>, Gate)>);

impl RecentGates {
    /// Like [`Gate::new`], but checks a matrix only once.
    pub fn checked(&mut self, targets: usize, entries: &[Complex64]) -> Result<&Gate, Refusal> {
        const MAX_GATES: usize = 8;
        let is_same = |(given, gate): &(Vec<_>, Gate)| gate.size / 2 == targets && given == entries;
        let place = match self.0.iter().position(is_same) {
            Some(place) => place,
            None => {
                self.0.truncate(MAX_GATES - 1);
                self.0.insert(0, (entries.into(), Gate::new(targets, entries.into())?));
                0
            }
        };
        Ok(&self.0[place].1)
    }
}

fn first_entry(entries: &[Complex64]) -> Option<Complex64> {
    entries.iter().copied().find(|entry| entry.l1_norm() >= ROUNDED_ZERO)
}

/// Returns the matrix's pattern, or `None` unless each entry is 0 or a power of i times the first
/// nonzero entry.
fn pattern(entries: &[Complex64]) -> Option<Pattern> {
    let (first, mut pattern) = (first_entry(entries)?, Pattern::default());
    for (place, &entry) in pattern.iter_mut().zip(entries) {
        if entry.l1_norm() >= ROUNDED_ZERO {
            *place = POWERS_OF_I[usize::from(quarter_turns(first, entry)?)];
        }
    }
    Some(pattern)
}

/// Names a matrix for a message: by its usual name if it has one, or else by its rows.
pub(crate) fn name(entries: &[Complex64]) -> String {
    const REAL: [(&str, &[i8]); 7] = [
        ("X", &[0, 1, 1, 0]),
        ("Y", &[0, 1, -1, 0]),
        ("Z", &[1, 0, 0, -1]),
        ("H", &[1, 1, 1, -1]),
        ("CZ", &[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1]),
        ("CNOT", &[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0]),
        ("SWAP", &[1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1]),
    ];
    let has = |reals: &[i8], pattern: Pattern| {
        reals.iter().map(Complex::from).eq(pattern.into_iter().take(entries.len()))
    };
    let real = pattern(entries).and_then(|own| REAL.into_iter().find(|(_, reals)| has(reals, own)));
    let phase = [("S", 2.0), ("T", 1.0)].into_iter().find(|(_, eighths)| {
        matches!(*entries, [zero, Complex64::ZERO, _, one]
            if quarter_turns(zero * Complex64::cis(eighths * FRAC_PI_4), one) == Some(0))
    });
    real.map(|named| named.0)
        .or(phase.map(|named| named.0))
        .map_or_else(|| rows(entries), Into::into)
}

fn rows(entries: &[Complex64]) -> String {
    let short = |number: f64| (number * 1e3).round() / 1e3 + 0.0;
    let entry = |entry: &Complex64| match (short(entry.re), short(entry.im)) {
        (re, 0.0) => format!("{re}"),
        (re, im) => format!("{re}{im:+}i"),
    };
    let rows = entries.chunks(entries.len().isqrt().max(1));
    let rows = rows.map(|row| format!("[{}]", Vec::from_iter(row.iter().map(entry)).join(", ")));
    format!("[{}]", Vec::from_iter(rows).join(", "))
}
