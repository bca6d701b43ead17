//! How many attempts a chain of repeaters takes to make a pair.

use qle_proto::wire::Repeaters;

/// Samples the number of attempts from a `uniform` number below 1. The result is the largest of the
/// segments' counts, each of which is geometrically distributed.
///
/// All s segments have succeeded after t attempts with probability (1 − (1 − p)^t)^s. Inverting
/// that formula takes the same time however small p is.
pub(super) fn attempts(chain: &Repeaters, uniform: f64) -> u64 {
    let one_still_fails = -(uniform.ln() / f64::from(chain.segments)).exp_m1();
    ((one_still_fails.ln() / (-chain.success).ln_1p()).ceil() as u64).max(1)
}
