//! The unitary matrices that the paper uses.

use core::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use libm::{cos, sin, sqrt};
use num_complex::Complex64;

/// A gate, row by row.
pub type Matrix<const N: usize> = [[Complex64; N]; N];

const ZERO: Complex64 = real(0.0);

/// The Hadamard gate, which turns `|0⟩` into `(|0⟩ + |1⟩)/√2`.
pub const HADAMARD: Matrix<2> =
    [[real(FRAC_1_SQRT_2), real(FRAC_1_SQRT_2)], [real(FRAC_1_SQRT_2), real(-FRAC_1_SQRT_2)]];

const fn real(value: f64) -> Complex64 {
    Complex64::new(value, 0.0)
}

/// `e^{iθ}`, through `libm` so that every machine computes the same bits.
fn phase(theta: f64) -> Complex64 {
    Complex64::new(cos(theta), sin(theta))
}

/// `U_k` for `theta` = π/k.
pub(crate) fn u(theta: f64) -> Matrix<2> {
    let rows = [[real(1.0), phase(-theta)], [-phase(theta), real(1.0)]];
    rows.map(|row| row.map(|entry| entry * FRAC_1_SQRT_2))
}

/// `V_k` for `theta` = π/k, where k is at least 3.
pub(crate) fn v(theta: f64) -> Matrix<4> {
    // A rounded angle can be π/2, and the square root would magnify the rounding of its cosine.
    let r = if theta < FRAC_PI_2 { cos(theta) } else { 0.0 };
    let half = real(FRAC_1_SQRT_2);
    let root = real(sqrt(r));
    let middle = phase(-theta / 2.0) * sin(theta) / Complex64::new(0.0, SQRT_2 * cos(theta / 2.0));
    let rows = [
        [half, ZERO, root, half * phase(theta)],
        [half, ZERO, -root * phase(-theta), half * phase(-theta)],
        [root, ZERO, middle, -root],
        [ZERO, real(sqrt(r + 1.0)), ZERO, ZERO],
    ];
    rows.map(|row| row.map(|entry| entry / sqrt(r + 1.0)))
}

/// `W_k` for `theta` = π/k.
pub(crate) fn w(theta: f64) -> Matrix<2> {
    [[real(1.0), ZERO], [ZERO, phase(theta)]]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn angle(k: u32) -> f64 {
        crate::Tuning::default().angle(k)
    }

    fn assert_unitary<const N: usize>(gate: &Matrix<N>) {
        for (i, a) in gate.iter().enumerate() {
            for (j, b) in gate.iter().enumerate() {
                let product: Complex64 = a.iter().zip(b).map(|(a, b)| a * b.conj()).sum();
                assert!((product - f64::from(i == j)).norm() < 1e-14, "rows {i} and {j}");
            }
        }
    }

    /// Asserts that the amplitude cancels with which k parties that share a cat state all measure
    /// the same row.
    fn assert_all_equal_cancels<const N: usize>(gate: &Matrix<N>, k: u32) {
        for row in gate {
            let (from_zeros, from_ones) = (row[0].powu(k), row[N - 1].powu(k));
            assert!((from_zeros + from_ones).norm() <= 1e-12 * from_zeros.norm(), "k = {k}");
        }
    }

    #[test]
    fn rounded_angles_still_give_unitary_gates() {
        let rounded =
            |bits, k| crate::Tuning { angle_bits: Some(bits), ..Default::default() }.angle(k);
        assert_eq!(rounded(4, 3), 3.0 * core::f64::consts::PI / 8.0);
        for bits in 1..=52 {
            for k in 3..20 {
                assert_unitary(&u(rounded(bits, k - 1)));
                assert_unitary(&v(rounded(bits, k)));
            }
        }
    }

    #[test]
    fn u_and_v_are_unitary_and_cancel_every_all_equal_outcome() {
        for k in (2..256).step_by(2) {
            assert_unitary(&u(angle(k)));
            assert_all_equal_cancels(&u(angle(k)), k);
            assert_unitary(&v(angle(k + 1)));
            assert_all_equal_cancels(&v(angle(k + 1)), k + 1);
        }
    }
}
