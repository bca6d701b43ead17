//! The random source that picks between the possible results of a measurement.

use std::collections::HashMap;

use qle_proto::streams::{Purpose, stream};
use qle_proto::wire::{Fault, OutcomePolicy};
use qle_proto::{Port, Round, Seat};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxBuildHasher;

/// The probabilities of measuring 0 and 1. A probability is 0.0 only if that result is impossible.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Odds {
    pub zero: f64,
    pub one: f64,
}

impl Odds {
    /// Builds the odds from the weight of each result. `None` marks an impossible result.
    ///
    /// The caller sums each weight separately, because taking one as 1 minus the other would turn a
    /// rounding error into a probability. A result whose probability is too small for a float stays
    /// possible.
    pub(crate) fn from_weights(weights: [Option<f64>; 2]) -> Self {
        let total: f64 = weights.iter().flatten().sum();
        let [zero, one] = weights.map(|w| w.map_or(0.0, |w| (w / total).max(f64::MIN_POSITIVE)));
        Self { zero, one }
    }

    /// Draws a result from `random`, unless the result is certain.
    pub(crate) fn draw(self, source: Source, random: &mut impl RandomSource) -> bool {
        self.certain().unwrap_or_else(|| random.choose(source, self))
    }

    /// The result, if only one is possible.
    pub(crate) fn certain(self) -> Option<bool> {
        (self.zero == 0.0 || self.one == 0.0).then_some(self.zero == 0.0)
    }
}

/// What a choice is drawn for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Measurement,
    /// A classical random choice of this party's program. Each party has its own random stream.
    Draw(Seat),
    /// The release of a qubit, whose result no party will learn. Only a search uses this. The
    /// release is `alike` if both results lead to equally many branches and dirty qubits.
    Leftover {
        alike: bool,
    },
    /// Noise from a fault. Each fault has its own random stream, so that adding a fault changes no
    /// other outcome.
    Noise {
        seed: u64,
    },
}

/// The only source of randomness in the quantum state.
pub trait RandomSource {
    /// Picks a result. Called only where both are possible, in the canonical order.
    fn choose(&mut self, source: Source, odds: Odds) -> bool;

    /// Takes the likely relative error of the ratio between the next choice's two probabilities.
    fn expect_error(&mut self, _error: f64) {}

    /// Reports that an error has occurred on this out-port, or at the party itself if there is no
    /// port.
    fn note_error(&mut self, _seat: Seat, _port: Option<Port>, _round: Round) {}

    /// Picks which of `count` parties one repeat of a crash hits. The answer must never change.
    fn victim(&mut self, fault: &Fault, repeat: u64, count: usize) -> usize {
        fault.victim(repeat, count)
    }

    /// Whether one repeat of a fault's random split separates two parties. The answer must never
    /// change.
    fn separates(&mut self, fault: &Fault, repeat: u64, ends: [Seat; 2]) -> bool {
        fault.split.is_some_and(|split| split.separates(repeat, ends))
    }
}

impl<C: RandomSource + ?Sized> RandomSource for &mut C {
    fn choose(&mut self, source: Source, odds: Odds) -> bool {
        (**self).choose(source, odds)
    }

    fn expect_error(&mut self, error: f64) {
        (**self).expect_error(error);
    }

    fn note_error(&mut self, seat: Seat, port: Option<Port>, round: Round) {
        (**self).note_error(seat, port, round);
    }

    fn victim(&mut self, fault: &Fault, repeat: u64, count: usize) -> usize {
        (**self).victim(fault, repeat, count)
    }

    fn separates(&mut self, fault: &Fault, repeat: u64, ends: [Seat; 2]) -> bool {
        (**self).separates(fault, repeat, ends)
    }
}

/// Gives this result wherever it is possible.
pub(crate) struct Forced(pub bool);

impl RandomSource for Forced {
    fn choose(&mut self, _: Source, _: Odds) -> bool {
        self.0
    }
}

/// Wraps a random source, and keeps the product of the probabilities of its results.
pub(crate) struct WithProbability<C>(pub C, pub f64);

impl<C: RandomSource> RandomSource for WithProbability<C> {
    fn choose(&mut self, source: Source, odds: Odds) -> bool {
        let result = self.0.choose(source, odds);
        self.1 *= if result { odds.one } else { odds.zero };
        result
    }

    fn expect_error(&mut self, error: f64) {
        self.0.expect_error(error);
    }
}

/// The random source that a scenario's seed and outcome policy define.
pub struct Seeded {
    seed: u64,
    policy: OutcomePolicy,
    branch: std::vec::IntoIter<bool>,
    streams: HashMap<Source, Box<ChaCha8Rng>, FxBuildHasher>,
}

impl Seeded {
    pub fn new(seed: u64, policy: OutcomePolicy) -> Self {
        Self { seed, policy, branch: Vec::new().into_iter(), streams: HashMap::default() }
    }

    /// Forces the first random outcomes to the values in `branch`.
    pub fn following(self, branch: &[bool]) -> Self {
        Self { branch: Vec::from(branch).into_iter(), ..self }
    }
}

impl RandomSource for Seeded {
    fn choose(&mut self, source: Source, odds: Odds) -> bool {
        let seed = match (self.branch.next(), source, self.policy) {
            (Some(result), ..) => return result,
            (_, Source::Noise { seed }, _) => seed,
            (_, _, OutcomePolicy::Random) => self.seed,
            (_, _, policy) => return policy == OutcomePolicy::PreferOne,
        };
        let purpose = match source {
            Source::Draw(seat) => Purpose::Draws(seat),
            _ => Purpose::Measurements,
        };
        let rng = self.streams.entry(source).or_insert_with(|| stream(seed, purpose).into());
        rng.random::<f64>() < odds.one
    }
}
