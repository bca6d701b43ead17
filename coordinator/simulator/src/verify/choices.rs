//! Chance for a search: it repeats given choices, goes on with the likelier, and notes the others.

use qle_proto::{Port, Round, Seat};
use qle_quantum_oracle::{Odds, RandomSource, Source};
use smallvec::SmallVec;

use crate::digits::Inexact;

/// Odds with a smaller relative error have only the usual rounding, which twelve digits do not show.
const USUAL_ERROR: f64 = 5e-14;

pub(super) type Choices = SmallVec<[bool; 16]>;

/// Where noise has struck: what leaves by an out-port, or with none a party.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ErrorSite {
    pub round: Round,
    pub seat: Seat,
    pub port: Option<Port>,
}

/// The choices since a vertex.
#[derive(Clone)]
pub(super) struct Trail {
    pub choices: Choices,
    pub probability: f64,
    /// The relative error of that.
    error: f64,
    /// Where a leftover qubit's other result is not followed, the trail stands for several branches.
    pub branches: u128,
    /// The share of its probability that its own choices have.
    pub own_share: f64,
    /// How many such results there are.
    pub leftovers: u64,
    /// How many more times noise may strike, if that is limited. Below 0 it has struck too often.
    pub errors_left: Option<i64>,
    pub last_error: Option<ErrorSite>,
}

impl Trail {
    pub fn new(errors_left: Option<i64>) -> Self {
        Self {
            choices: Choices::new(),
            probability: 1.0,
            error: 0.0,
            branches: 1,
            own_share: 1.0,
            leftovers: 0,
            errors_left,
            last_error: None,
        }
    }

    pub fn inexact(&self) -> Inexact {
        Inexact { value: self.probability, error: self.probability * self.error }
    }

    pub fn noise_may_occur(&self) -> bool {
        self.errors_left.is_none_or(|left| left > 0)
    }
}

/// What a run needs beside the oracle's choices, to repeat one branch.
#[derive(Default)]
pub(super) struct Recording {
    /// The places, among the trail's choices, of those that decided on a crash or an omission.
    pub decisions: Vec<usize>,
    /// The faults that have occurred, each with nothing left to chance.
    pub faults: Vec<String>,
}

pub(super) struct Chooser {
    /// Set while one branch is followed again.
    pub recording: Option<Recording>,
    pub trail: Trail,
    /// How the trail's first choices fall.
    pub given: Choices,
    /// The trails that were not taken, each with its probability.
    pub forks: Vec<(Choices, f64)>,
    /// The probability of those not taken because noise would strike too often, if there are any.
    pub left_out: Option<f64>,
    /// Whether noise has had a choice since this was last cleared.
    pub noise_chose: bool,
    /// The relative error of the next choice's odds.
    odds_error: f64,
}

impl Chooser {
    pub fn new() -> Self {
        Self {
            recording: None,
            trail: Trail::new(None),
            given: Choices::new(),
            forks: Vec::new(),
            left_out: None,
            noise_chose: false,
            odds_error: 0.0,
        }
    }

    /// Decides on something that happens with probability `p`, and is none of the oracle's business.
    pub fn decide(&mut self, source: Source, p: f64) -> bool {
        if p <= 0.0 || p >= 1.0 {
            return p >= 1.0;
        }
        if let Some(recording) = &mut self.recording {
            recording.decisions.push(self.trail.choices.len());
        }
        self.choose(source, Odds { zero: 1.0 - p, one: p })
    }

    pub fn record(&mut self, fault: impl FnOnce() -> String) {
        if let Some(recording) = &mut self.recording {
            recording.faults.push(fault());
        }
    }

    pub fn is_repeating(&self) -> bool {
        self.trail.choices.len() < self.given.len()
    }
}

impl RandomSource for Chooser {
    fn choose(&mut self, source: Source, odds: Odds) -> bool {
        let trail = &mut self.trail;
        // Near a tie, rounding must not decide the order of the search.
        let likelier = odds.one > 0.501;
        let odds_error = std::mem::take(&mut self.odds_error);
        if let Source::Leftover { alike } = source {
            trail.branches = trail.branches.saturating_mul(if alike { 2 } else { 1 });
            trail.own_share *= if likelier { odds.one } else { odds.zero };
            trail.leftovers += 1;
            trail.choices.push(likelier);
            return likelier;
        }
        let share = |result| trail.probability * if result { odds.one } else { odds.zero };
        let is_noise = matches!(source, Source::Noise { .. });
        let is_barred = is_noise && !trail.noise_may_occur();
        self.noise_chose |= is_noise && !is_barred;
        let result = match self.given.get(trail.choices.len()) {
            Some(&result) => result,
            None if is_barred => {
                *self.left_out.get_or_insert(0.0) += share(true);
                false
            }
            None => {
                let mut other = trail.choices.clone();
                other.push(!likelier);
                self.forks.push((other, share(!likelier)));
                likelier
            }
        };
        trail.probability = share(result);
        if odds_error > USUAL_ERROR {
            trail.error += odds_error * if result { odds.zero } else { odds.one };
        }
        trail.choices.push(result);
        result
    }

    fn expect_error(&mut self, error: f64) {
        self.odds_error = error;
    }

    fn note_error(&mut self, seat: Seat, port: Option<Port>, round: Round) {
        self.trail.errors_left = self.trail.errors_left.map(|left| left - 1);
        self.trail.last_error = Some(ErrorSite { round, seat, port });
    }
}
