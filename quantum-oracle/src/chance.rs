//! Who decides between the possible results of a measurement.

use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::OutcomePolicy;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// The probabilities of measuring 0 and 1. One is 0.0 only if that result is impossible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Odds {
    pub zero: f64,
    pub one: f64,
}

impl Odds {
    /// From the weight of each result, or `None` for an impossible one.
    ///
    /// Both weights are summed by the caller: taking one as 1 minus the other would turn rounding
    /// into a probability. One too small for a float stays possible.
    pub(crate) fn from_weights(weights: [Option<f64>; 2]) -> Self {
        let total: f64 = weights.iter().flatten().sum();
        let [zero, one] = weights.map(|w| w.map_or(0.0, |w| (w / total).max(f64::MIN_POSITIVE)));
        Self { zero, one }
    }

    /// The result, if only one is possible.
    pub(crate) fn certain(self) -> Option<bool> {
        (self.zero == 0.0 || self.one == 0.0).then_some(self.zero == 0.0)
    }
}

/// The only source of randomness in a run.
pub trait Chance {
    /// Picks a result. Called only where both are possible, in the canonical order.
    fn measure(&mut self, odds: Odds) -> bool;
}

/// Chance as a scenario sets it.
pub struct Seeded {
    rng: ChaCha8Rng,
    policy: OutcomePolicy,
}

impl Seeded {
    pub fn new(seed: u64, policy: OutcomePolicy) -> Self {
        Self { rng: stream(seed, Purpose::Measurements), policy }
    }
}

impl Chance for Seeded {
    fn measure(&mut self, odds: Odds) -> bool {
        match self.policy {
            OutcomePolicy::Random => self.rng.random::<f64>() < odds.one,
            OutcomePolicy::PreferZero => false,
            OutcomePolicy::PreferOne => true,
        }
    }
}
