//! The options that every built-in algorithm takes.

use core::f64::consts::PI;

use crate::views::Sending;

/// Where a run departs from the default way of doing the paper's steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tuning {
    pub sending: Sending,
    /// Round angles to multiples of 2π/2^B, as hardware of finite precision would.
    pub angle_bits: Option<u32>,
}

impl Tuning {
    /// The angle π/k of `U_k`, `V_k` and `W_k`.
    pub(crate) fn angle(self, k: u32) -> f64 {
        let Some(bits) = self.angle_bits else { return PI / f64::from(k) };
        let steps_in_pi = libm::exp2(f64::from(bits.clamp(1, 64) - 1));
        PI * libm::round(steps_in_pi / f64::from(k)) / steps_in_pi
    }
}
