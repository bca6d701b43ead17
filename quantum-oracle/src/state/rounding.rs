//! Tracks the rounding error of listed amplitudes, and decides when a sum has cancelled.
//!
//! An amplitude's error is its scale times the relative error of its group. The scale is the size
//! of the larger amplitudes that it came from, and the group's error grows with each gate.

use num_complex::Complex64;

use crate::gate::Gate;

/// In a sampled run, a sum has cancelled when it is this much smaller than its terms.
const SAMPLED_CUT_OFF: f64 = 1e-11;

/// A sum above this fraction of its terms' size has not cancelled, whatever its error. So a gate
/// never empties a list, and never drops an amplitude that is merely small.
const MAX_CANCELLED_SHARE: f64 = 1.0 / 64.0;

/// A term below this size is tiny: it can be smaller than the rounding error of the other terms in
/// its group.
const TINY_TERM: f64 = 1e-12;

const SMALL_ENTRY: f64 = 1e-3;

/// When a sum of amplitudes is taken as zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cancellation {
    /// A sum is zero below a fixed fraction of its terms' size. The outcomes that this rule gets
    /// wrong are too rare for any random draw to reach. The rule decides where a random number is
    /// drawn, so stored seeds depend on it.
    Sampled,
    /// A sum is zero when it is within its rounding error. Searches and forced outcomes use this
    /// rule. It drops nothing from a group that has had a tiny term, so each gate can double such a
    /// group. That is too slow for sampled runs.
    Tracked,
}

/// An amplitude, with the size of the amplitudes whose rounding errors it has inherited.
#[derive(Clone, Copy, Default)]
pub(super) struct Amplitude {
    pub value: Complex64,
    scale: f64,
}

/// How many roundings a group's amplitudes have been through.
#[derive(Clone, Copy)]
pub(super) struct Roundings(f64);

/// The smallest term that a group has had. It may still be there, hidden inside larger amplitudes.
#[derive(Clone, Copy)]
pub(super) struct SmallestTerm {
    /// The smallest term that a gate with an angle has made. A Clifford gate makes no small terms
    /// of its own.
    made: f64,
    /// Whether any gate has encountered a tiny term.
    is_tiny: bool,
}

/// A sum of amplitudes, before it is known to have cancelled or not.
pub(super) struct Sum {
    amplitude: Amplitude,
    /// The total size of the sum's terms.
    size: f64,
}

impl Amplitude {
    /// An amplitude that has no error but its own rounding.
    pub fn exact(value: Complex64) -> Self {
        Self { value, scale: magnitude(value) }
    }

    pub fn times(self, other: Self) -> Self {
        let scale = (self.scale * magnitude(other.value)).max(magnitude(self.value) * other.scale);
        Self { value: self.value * other.value, scale }
    }

    pub fn negated(self) -> Self {
        Self { value: -self.value, ..self }
    }

    pub fn over(self, divisor: f64) -> Self {
        Self { value: self.value / divisor, scale: self.scale / divisor }
    }

    /// The likely error of this amplitude's probability.
    pub fn weight_error(self, roundings: Roundings) -> f64 {
        2.0 * magnitude(self.value) * self.scale * roundings.likely_error()
    }

    /// Whether the amplitude is indistinguishable from rounding error.
    pub fn is_noise(self, roundings: Roundings) -> bool {
        magnitude(self.value) <= self.scale * roundings.largest_error()
    }
}

impl Roundings {
    pub const ONE: Self = Self(1.0);

    pub fn after(self, gate: &Gate) -> Self {
        Self(self.0 + 1.0 + gate.defect / f64::EPSILON)
    }

    pub fn joined(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    /// The likely relative error. Errors add up linearly where one gate is repeated, and like a
    /// random walk elsewhere.
    fn likely_error(self) -> f64 {
        f64::EPSILON * (self.0 / 4.0 + self.0.sqrt() / 2.0)
    }

    /// A generous bound on the relative error, which also covers angles that a program has added up
    /// in floats.
    fn largest_error(self) -> f64 {
        f64::EPSILON * (1.5 * self.0 + 20.0 * self.0.sqrt())
    }
}

impl Sum {
    /// Multiplies a row of a gate with a vector of amplitudes.
    pub fn of_row(gate: &Gate, row: &[Complex64], vector: &[Amplitude]) -> Self {
        let terms = || row.iter().zip(vector).filter(|(entry, _)| **entry != Complex64::ZERO);
        let mut sum = Self::of(terms().map(|(entry, amplitude)| Amplitude {
            value: entry * amplitude.value,
            scale: magnitude(*entry) * amplitude.scale,
        }));
        // An entry such as cos(π/2 − 1e-6) is small, but has the rounding error of its angle.
        for (_, amplitude) in terms() {
            sum.amplitude.scale = sum.amplitude.scale.max(gate.turn * magnitude(amplitude.value));
        }
        sum
    }

    /// Adds up the terms. Their inherited errors add in quadrature, because a plain sum would
    /// double them with every second Hadamard.
    pub fn of(terms: impl Iterator<Item = Amplitude>) -> Self {
        let mut value = Complex64::ZERO;
        let mut size = 0.0;
        let mut inherited = 0.0;
        for term in terms {
            value += term.value;
            size += term.value.l1_norm();
            inherited = magnitude(Complex64::new(inherited, term.scale));
        }
        Self { amplitude: Amplitude { value, scale: inherited.max(magnitude(value)) }, size }
    }

    /// Returns the amplitude even if it has cancelled, or `None` if the sum has no terms. The
    /// result is never exactly zero.
    pub fn kept(self) -> Option<Amplitude> {
        let Amplitude { value, scale } = self.amplitude;
        let value =
            if value == Complex64::ZERO { (scale * f64::EPSILON.powi(2)).into() } else { value };
        (value != Complex64::ZERO).then_some(Amplitude { value, scale })
    }

    /// The amplitude, unless it has cancelled.
    pub fn unless_cancelled(self, rule: Cancellation, roundings: Roundings) -> Option<Amplitude> {
        let cut_off = match rule {
            Cancellation::Sampled => SAMPLED_CUT_OFF * self.size,
            Cancellation::Tracked => (self.amplitude.scale * roundings.largest_error())
                .min(MAX_CANCELLED_SHARE * self.size),
        };
        (self.amplitude.value.l1_norm() > cut_off).then_some(self.amplitude)
    }
}

impl SmallestTerm {
    pub const NONE: Self = Self { made: 1.0, is_tiny: false };

    /// Whether a term has been so small that rounding could hide it.
    pub fn is_tiny(self) -> bool {
        self.is_tiny || self.made < TINY_TERM
    }

    pub fn after(self, gate: &Gate, amplitudes: &[Amplitude]) -> Self {
        let entries = gate.rows().flatten().map(Complex64::l1_norm).filter(|&size| size > 0.0);
        let entry = entries.fold(1.0, f64::min);
        let sizes = amplitudes.iter().map(|amplitude| amplitude.value.l1_norm());
        let term = entry * sizes.fold(1.0, f64::min);
        // A small entry also scales the terms that are currently hidden inside larger ones.
        let hidden = if entry < SMALL_ENTRY { self.made * entry } else { self.made };
        let made = if gate.turn > 0.0 { hidden.min(term) } else { self.made };
        Self { made, is_tiny: self.is_tiny || term < TINY_TERM }
    }

    pub fn joined(self, other: Self) -> Self {
        Self { made: self.made * other.made, is_tiny: self.is_tiny || other.is_tiny }
    }
}

/// The absolute value. The slower `norm` is used only for a rare branch, whose squares can
/// underflow.
fn magnitude(number: Complex64) -> f64 {
    let square = number.norm_sqr();
    if square > 1e-280 || number == Complex64::ZERO { square.sqrt() } else { number.norm() }
}
