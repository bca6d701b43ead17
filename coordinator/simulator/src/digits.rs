//! Numbers that carry their rounding errors, so that only correct digits are printed.

use std::ops::{Add, Mul};

/// The most significant digits that are printed. Any further digits are only rounding error.
const MAX_DIGITS: usize = 12;

/// A relative error below this does not affect the last of the `MAX_DIGITS` digits.
const NEGLIGIBLE_ERROR: f64 = 1e-14;

/// A computed number, with a bound on its distance from the true value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Inexact {
    pub value: f64,
    pub error: f64,
}

impl Inexact {
    /// The value, with as many digits as both ends of its range have in common.
    pub fn rounded(self) -> f64 {
        round(self.value, self.digits())
    }

    /// The range of the true value, rounded outwards. Both ends are equal if all digits are
    /// correct.
    pub fn bounds(self) -> [f64; 2] {
        match self.digits() {
            MAX_DIGITS => [self.rounded(); 2],
            digits => {
                let unit = 10_f64.powf(self.value.abs().log10().floor() + 1.0 - digits as f64);
                let low = ((self.value - self.error) / unit).floor();
                let high = ((self.value + self.error) / unit).ceil();
                [low, high].map(|units| significant(units * unit))
            }
        }
    }

    pub fn over(self, divisor: Self) -> Self {
        let value = self.value / divisor.value;
        Self { value, error: (self.error + value.abs() * divisor.error) / divisor.value }
    }

    fn digits(self) -> usize {
        let Self { value, error } = self;
        if error <= NEGLIGIBLE_ERROR * value.abs() {
            return MAX_DIGITS;
        }
        let agree = |&digits: &usize| round(value - error, digits) == round(value + error, digits);
        (1..=MAX_DIGITS).rfind(agree).unwrap_or(1)
    }
}

impl From<f64> for Inexact {
    fn from(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

impl Add for Inexact {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

impl<T: Into<Inexact>> Mul<T> for Inexact {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        let error = self.error * other.value.abs() + self.value.abs() * other.error;
        Self { value: self.value * other.value, error }
    }
}

/// Rounds to this many significant digits.
pub fn round(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// Rounds to twelve significant digits.
pub fn significant(number: f64) -> f64 {
    round(number, MAX_DIGITS)
}

/// Formats a probability. It becomes a fraction if a small one fits to twelve digits.
pub fn probability(p: f64) -> String {
    let fits = |&denominator: &u32| {
        let numerator = p * f64::from(denominator);
        (numerator - numerator.round()).abs() <= 1e-11 * numerator
    };
    match (1..=4096).find(fits).filter(|denominator| denominator % 10 != 0) {
        Some(1) => format!("{p:.0}"),
        Some(denominator) => format!("{:.0}/{denominator}", p * f64::from(denominator)),
        None if p < 1e-5 => scientific(p),
        None => p.to_string(),
    }
}

/// Formats a number with an exponent and up to five digits. No zeros are added, because the number
/// may have fewer correct digits than that.
pub fn scientific(number: f64) -> String {
    format!("{:e}", format!("{number:.4e}").parse().unwrap_or(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_keeps_the_digits_that_its_error_cannot_change() {
        let inexact = |value, error| Inexact { value, error };
        assert_eq!(inexact(1.0 / 3.0, 1e-16).rounded(), 0.333333333333);
        assert_eq!(inexact(1.0 / 3.0, 1e-16).bounds(), [0.333333333333; 2]);
        assert_eq!(inexact(1.05272539564e-20, 6e-26).rounded(), 1.0527e-20);
        assert_eq!(inexact(1.05272539564e-20, 6e-26).bounds(), [1.0527e-20, 1.0528e-20]);
        assert_eq!(inexact(1.0001e-24, 1e-27).rounded(), 1e-24);
    }
}
