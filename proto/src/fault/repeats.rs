//! The faults whose place or time changes during a run, and what their seeds draw for each repeat.

use crate::streams::uniform;
use crate::wire::{Fault, Frame, Split, TimedCrash, Victim};
use crate::{Round, Seat};

impl Fault {
    /// Whether the fault must be [aimed](Self::aimed) at each frame.
    #[inline]
    pub fn moves(&self) -> bool {
        self.every_ns > 0 || self.nth.is_some() || self.split.is_some()
    }

    /// The number of the last repeat whose period has begun at this time, counted from 0.
    pub fn repeat_at(&self, clock_ns: u64) -> u64 {
        clock_ns.saturating_sub(self.from_ns).checked_div(self.every_ns).unwrap_or(0)
    }

    /// Returns one repeat, as a fault that does not repeat.
    pub fn repeat(&self, number: u64) -> Self {
        let shift = |time: u64| time.saturating_add(number.saturating_mul(self.every_ns));
        Self {
            from_ns: shift(self.from_ns),
            until_ns: self.until_ns.map(shift),
            every_ns: 0,
            ..*self
        }
    }

    /// Returns the fault with no round to act in.
    pub fn disarmed(&self) -> Self {
        Self { first_round: 1, last_round: 0, ..*self }
    }

    /// Returns the fault as it is for the `nth` frame or qubit, which leaves in this round and at this
    /// time. `separates` says whether the link crosses the split of a repeat.
    pub fn aimed(
        &self,
        (round, nth): (Round, u64),
        clock_ns: u64,
        separates: impl FnOnce(u64) -> bool,
    ) -> Self {
        let number = self.repeat_at(clock_ns);
        let fault = self.repeat(number);
        let acts = fault.acts_on(round, clock_ns)
            && self.nth.is_none_or(|own| own == nth)
            && (self.split.is_none() || separates(number));
        match self.nth {
            _ if !acts => fault.disarmed(),
            Some(_) => Self { first_round: round.0, last_round: round.0, ..fault },
            None => fault,
        }
    }

    /// The time of a crash in one repeat.
    pub fn crash_time(&self, repeat: u64) -> u64 {
        let Self { from_ns, until_ns, .. } = self.repeat(repeat);
        let length = until_ns.map_or(0, |until| until.saturating_sub(from_ns));
        from_ns + (length as f64 * uniform(self.seed, repeat, 0)) as u64
    }

    /// Which of `count` parties one repeat of a crash picks.
    pub fn victim(&self, repeat: u64, count: usize) -> usize {
        (count as f64 * uniform(self.seed, repeat, 1)) as usize
    }
}

impl TimedCrash {
    /// Whether the crash ends one random party for good. Two such crashes pick different parties.
    pub fn ends_any_party(&self) -> bool {
        let repeats = self.fault.is_some_and(|fault| fault.every_ns > 0);
        self.victim() == Victim::Any && self.restart_ns.is_none() && !repeats
    }
}

impl Split {
    /// Whether two parties are on different sides in one repeat.
    pub fn separates(&self, repeat: u64, [one, other]: [Seat; 2]) -> bool {
        let side = |attempt: u64, seat: u32| {
            uniform(self.seed, repeat, attempt << 32 | u64::from(seat)) < 0.5
        };
        let has_two_sides =
            |&attempt: &u64| (1..self.parties).any(|seat| side(attempt, seat) != side(attempt, 0));
        // An attempt fails with probability 1/2 at most.
        let attempt = (0..128).find(has_two_sides);
        attempt.is_some_and(|attempt| side(attempt, one.0) != side(attempt, other.0))
    }

    /// The seats at the ends of the link for which a party has this split.
    pub fn ends(&self) -> [Seat; 2] {
        [Seat(self.from), Seat(self.to)]
    }
}

impl Frame {
    /// The frame's place among those of its link and direction, counted from 1.
    #[inline]
    pub fn nth(&self) -> u64 {
        self.round.saturating_sub(self.skipped)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_of_the_seven_splits_of_four_parties_is_equally_likely() {
        let (split, mut counts) = (Split { seed: 5, parties: 4, ..Split::default() }, [0_u32; 8]);
        for repeat in 0..70_000 {
            let bit =
                |seat| usize::from(split.separates(repeat, [Seat(0), Seat(seat)])) << (seat - 1);
            counts[bit(1) | bit(2) | bit(3)] += 1;
        }
        assert_eq!(counts[0], 0);
        assert!(counts[1..].iter().all(|count| count.abs_diff(10_000) < 400), "{counts:?}");
    }
}
