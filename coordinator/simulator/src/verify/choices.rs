//! The random source of a search. It first replays the given choices. After those it takes the
//! likelier outcome, and records the other outcome as a fork.

use std::collections::{BTreeMap, BTreeSet};

use qle_proto::wire::Fault;
use qle_proto::{Port, Round, Seat};
use qle_quantum_oracle::{Odds, RandomSource, Source};
use smallvec::SmallVec;

use crate::digits::Inexact;

/// The largest relative error in odds that counts as ordinary rounding. Twelve digits do not show
/// such an error.
const USUAL_ERROR: f64 = 5e-14;

pub(super) type Choices = SmallVec<[bool; 16]>;

/// Where an error has occurred: in what leaves by an out-port, or at the party if `port` is `None`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ErrorSite {
    pub round: Round,
    pub seat: Seat,
    pub port: Option<Port>,
}

/// What the repeats of faults have drawn in a branch, by the fault's id and the repeat. A crash has the
/// index of its victim. A split has a bit for each seat, which is set if it is apart from seat 0.
pub(super) type Drawn = BTreeMap<(u32, u64), u64>;

/// The choices since a vertex.
#[derive(Clone)]
pub(super) struct Trail {
    pub choices: Choices,
    pub probability: f64,
    /// The relative error of `probability`.
    error: f64,
    /// The number of branches that the trail represents. It exceeds 1 if the other result of a
    /// leftover qubit is not followed.
    pub branches: u128,
    /// The share of `probability` that belongs to the one branch with exactly these choices.
    pub own_share: f64,
    /// The number of leftover qubits whose other result is not followed.
    pub leftovers: u64,
    /// How many more errors may occur, if there is a limit. A negative value means that too many
    /// have occurred.
    pub errors_left: Option<i64>,
    pub last_error: Option<ErrorSite>,
    pub drawn: Drawn,
}

impl Trail {
    pub fn new(errors_left: Option<i64>, drawn: Drawn) -> Self {
        Self {
            drawn,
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

/// What a run needs, in addition to the oracle's choices, to replay one branch.
#[derive(Default)]
pub(super) struct Recording {
    /// The indices of the trail's choices that a run would draw from its seed, such as a crash.
    pub decisions: Vec<usize>,
    /// The faults that have occurred, each written as a deterministic fault.
    pub faults: Vec<String>,
}

pub(super) struct Chooser {
    /// Set while one branch is followed again.
    pub recording: Option<Recording>,
    pub trail: Trail,
    /// The forced outcomes of the trail's first choices.
    pub given: Choices,
    /// The trails that were not taken, each with its probability.
    pub forks: Vec<(Choices, f64)>,
    /// The total probability of the trails that were skipped for having too many errors, if any
    /// were.
    pub left_out: Option<f64>,
    /// Whether noise has made a random choice since this flag was last cleared.
    pub noise_chose: bool,
    /// The relative error of the next choice's odds.
    odds_error: f64,
    /// The ids of the faults that have crashed a party, in any branch.
    pub crashes: BTreeSet<u32>,
}

impl Chooser {
    pub fn new() -> Self {
        Self {
            recording: None,
            trail: Trail::new(None, Drawn::new()),
            given: Choices::new(),
            forks: Vec::new(),
            left_out: None,
            noise_chose: false,
            odds_error: 0.0,
            crashes: BTreeSet::new(),
        }
    }

    /// Decides whether an event with probability `p` happens. This is for events outside the
    /// oracle.
    pub fn decide(&mut self, source: Source, p: f64) -> bool {
        if p <= 0.0 || p >= 1.0 {
            return p >= 1.0;
        }
        if let Some(recording) = &mut self.recording {
            recording.decisions.push(self.trail.choices.len());
        }
        self.choose(source, Odds { zero: 1.0 - p, one: p })
    }

    /// Picks a number below `count`, each as likely as the others.
    pub fn pick(&mut self, count: usize) -> usize {
        let (mut low, mut size) = (0, count);
        while size > 1 {
            let upper = size / 2;
            // A search treats every classical draw alike, whichever party it is for.
            if self.decide(Source::Draw(Seat(0)), upper as f64 / size as f64) {
                (low, size) = (low + size - upper, upper);
            } else {
                size -= upper;
            }
        }
        low
    }

    /// Returns what a fault's repeat has drawn, and lets it `draw` if it has not yet.
    fn draw_once(&mut self, key: (u32, u64), draw: impl FnOnce(&mut Self) -> u64) -> u64 {
        let value = self.trail.drawn.get(&key).copied().unwrap_or_else(|| draw(self));
        *self.trail.drawn.entry(key).or_insert(value)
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

    fn victim(&mut self, fault: &Fault, repeat: u64, count: usize) -> usize {
        self.draw_once((fault.id, repeat), |chooser| chooser.pick(count) as u64) as usize
    }

    fn separates(&mut self, fault: &Fault, repeat: u64, [one, other]: [Seat; 2]) -> bool {
        let splits = (1 << (fault.split.map_or(2, |split| split.parties) - 1)) - 1;
        let sides =
            self.draw_once((fault.id, repeat), |chooser| 2 * (1 + chooser.pick(splits) as u64));
        (sides >> one.0 ^ sides >> other.0) & 1 == 1
    }
}
