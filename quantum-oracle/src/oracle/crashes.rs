//! Carries out the crashes that the scheduler decides on, and keeps a party's clock from passing one.

use qle_proto::fault::{Harm, Occurrence};
use qle_proto::wire::{self, event};
use qle_proto::{Round, Seat};

use super::Oracle;
use crate::error::Stop;
use crate::random::RandomSource;
use crate::scheduler::Consequence;

impl<C: RandomSource> Oracle<C> {
    /// Replaces the crashes at a time. One that is still present keeps its progress.
    pub fn set_crashes(&mut self, crashes: &[wire::TimedCrash]) {
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.set_crashes(crashes, self.decay.clocks());
        }
    }

    /// The time on a party's own clock. A crash may keep the oracle's copy behind that.
    pub(super) fn own_clock(&self, seat: Seat) -> u64 {
        let clock = self.clock(seat);
        self.scheduler.as_ref().map_or(clock, |scheduler| scheduler.own_clock(seat, clock))
    }

    /// Follows a party's clock to `time`, or to the crash that may come before.
    #[inline]
    pub(super) fn follow_clock(&mut self, seat: Seat, ended: Round, mut time: u64) {
        if let Some(scheduler) = &mut self.scheduler {
            time = scheduler.advance(seat, time, &mut self.random);
        }
        self.set_clock(seat, ended, time);
    }

    /// Carries out what the scheduler has decided in this round.
    #[inline]
    pub(super) fn apply_crashes(&mut self, round: Round) -> Result<(), Stop> {
        while let Some(next) = self.scheduler.as_mut().and_then(|all| all.next_consequence()) {
            self.apply_consequence(next, round)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn apply_consequence(&mut self, consequence: Consequence, round: Round) -> Result<(), Stop> {
        match consequence {
            Consequence::Chance(id) => drop(self.report.faults.entry(id).or_default()),
            Consequence::Lost { at, through } => self.discard_arrivals(at, through.next())?,
            Consequence::Crash { seat, id, time, restart } => {
                self.set_clock(seat, round, time);
                let harm = Harm::Crash;
                self.count_occurrence(Occurrence {
                    id,
                    seat,
                    port: None,
                    round,
                    clock_ns: time,
                    nth: 0,
                    harm,
                });
                if let Some(restart) = restart {
                    self.recorder.record(seat, round, || event::Kind::DownUntilNs(restart));
                }
                for qubit in self.custody.take_held(seat) {
                    self.discard(qubit)?;
                }
            }
        }
        Ok(())
    }
}
