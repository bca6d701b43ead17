//! Runs the scheduler beside the canonical order, for programs under the message clock.

use qle_proto::ops::{Handle, Notice, Op};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::wire::{self, PostKind, event};
use qle_proto::{End, Round, Seat};

use super::Oracle;
use crate::error::{Refusal, Stop};
use crate::random::RandomSource;
use crate::scheduler::Closed;
use crate::turns::{LAST_STEP, Turn};

/// An observer is shown each of at most this many rounds in a row in which nothing happens.
const MAX_SHOWN_IDLE_ROUNDS: u64 = 1 << 17;

/// How far a dashboard lets the schedule go, and what an observer has been told of it.
pub(super) struct Pace {
    /// The last round that may be closed, if the run is steered.
    pub allowed: Option<Round>,
    /// The last round for which every party has been ready.
    pub ready: Round,
}

impl<C: RandomSource> Oracle<C> {
    /// Lets a steered schedule close the rounds up to this one.
    pub fn allow(&mut self, round: Round) {
        self.pace.allowed = self.pace.allowed.and(Some(round));
        self.submit(Seat(0), Vec::new());
    }

    /// Sends on the messages that only these faults have held.
    pub fn heal(&mut self, healed: Vec<u32>) {
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.heal(healed);
            self.submit(Seat(0), Vec::new());
        }
    }

    /// A party's emulated clock, in nanoseconds.
    pub fn clock(&self, seat: Seat) -> u64 {
        self.decay.clock(seat).unwrap_or(0)
    }

    /// Whether the party waits for a message.
    pub fn is_waiting(&self, seat: Seat) -> bool {
        self.scheduler.as_ref().is_some_and(|scheduler| scheduler.is_waiting(seat))
    }

    pub fn deadlock(&self) -> Option<wire::Deadlock> {
        self.scheduler.as_ref()?.deadlock()
    }

    /// Ends a party's wait with no result, and does not tell the party.
    pub fn interrupt(&mut self, seat: Seat) {
        let clock = self.clock(seat);
        if let Some(woken) = self.scheduler.as_mut().map(|all| all.interrupt(seat, clock)) {
            self.resume(seat, woken);
        }
    }

    /// The last round whose operations may run.
    pub(super) fn last_open_round(&self) -> Round {
        self.scheduler.as_ref().map_or(Round(u64::MAX), |scheduler| scheduler.round())
    }

    /// Performs an operation that [needs the scheduler](Op::needs_scheduler).
    #[inline(never)]
    pub(super) fn schedule(&mut self, seat: Seat, op: &Op) -> Result<(), Stop> {
        let clock = self.own_clock(seat);
        let scheduler = self.scheduler.as_mut().ok_or(Refusal::NoSchedule)?;
        match op {
            Op::Post(post) => scheduler.post(seat, post, clock)?,
            Op::SendOnly => scheduler.send_only(seat),
            Op::Claim(leads) => scheduler.claim(seat, leads.then_some(clock)),
            Op::Await(wait) => {
                let round = scheduler.round();
                let woken = scheduler.begin_wait(seat, wait, clock, &mut self.random)?;
                self.apply_crashes(round)?;
                if let Some(woken) = woken {
                    self.resume(seat, woken);
                    self.notices.push((seat, Notice::Woken(woken)));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Makes a qubit, and the one that has just left by this out-port, as young as new ones.
    #[cold]
    pub(super) fn renew(&mut self, from: End, near: Handle, round: Round) -> Result<(), Refusal> {
        self.decay.reset_age(from.seat, self.custody.held(from.seat, near)?);
        // A qubit that is sent to a party which has halted is gone at once.
        if let Some(far) = self.custody.last_sent(from, round) {
            self.decay.reset_age(from.seat, far);
            self.decay.depart(from.seat, far);
        }
        Ok(())
    }

    /// Takes a party that finishes off the schedule. It releases the qubits that it has not read.
    pub(super) fn finish(&mut self, seat: Seat, round: Round) -> Result<(), Stop> {
        let Some(scheduler) = &mut self.scheduler else { return Ok(()) };
        scheduler.halt(seat, PostKind::Finished);
        for at in self.custody.in_ports(seat) {
            while !self.custody.is_severed(at)
                && let Some(qubit) = self.custody.take_arrival(at, round)?
            {
                self.state.activity.advance()?;
                self.report.dirty_qubits += u64::from(self.release(qubit)?);
            }
        }
        Ok(())
    }

    /// Closes the open round if every running party has ended it. Returns whether it did.
    pub(super) fn close_due_round(&mut self) -> Result<bool, (Turn, Stop)> {
        let Some(scheduler) = self.scheduler.as_mut().filter(|_| !self.turns.all_halted()) else {
            return Ok(false);
        };
        let (mut round, upcoming) = (scheduler.round(), self.turns.upcoming());
        let busy = scheduler.next_busy_round(upcoming.map(|turn| turn.round));
        if !self.recorder.is_observed() || busy.0 - round.0 > MAX_SHOWN_IDLE_ROUNDS {
            round = busy;
            scheduler.skip_to(round);
        }

        let has_ended = upcoming.is_none_or(|turn| turn.round > round);
        let is_ready = has_ended || upcoming.is_some_and(|turn| turn.step >= LAST_STEP);
        if is_ready
            && self.recorder.is_observed()
            && std::mem::replace(&mut self.pace.ready, round) != round
        {
            self.recorder.record(Seat(0), round, || event::Kind::Ready(true));
            self.notices.extend(scheduler.waiting().map(|seat| (seat, Notice::Asleep(round))));
        }
        if let Some(deadlock) = scheduler.deadlock() {
            // Whoever steers the run may yet heal the fault that holds a message.
            if !(deadlock.held && self.pace.allowed.is_some()) {
                self.report.ending = Some(Ending::Deadlock(deadlock));
            }
            return Ok(false);
        } else if !has_ended
            || self.pace.allowed.is_some_and(|allowed| allowed < round)
            || round == round.next()
        {
            return Ok(false);
        }
        self.close().map_err(|stop| (Turn { round, step: 0, seat: Seat(0) }, stop))?;
        Ok(true)
    }

    /// Closes the open round.
    pub(super) fn close(&mut self) -> Result<(), Stop> {
        let Some(scheduler) = &mut self.scheduler else { return Ok(()) };
        let round = scheduler.round();
        let Closed { notices, lost } = scheduler.close_round(self.decay.clocks(), &mut self.random);
        self.apply_crashes(round)?;
        for at in lost {
            for qubit in self.custody.take_sent_in(at, round)? {
                self.discard(qubit)?;
            }
        }
        self.recorder.record(Seat(0), round, || event::Kind::RoundEnded(true));
        for (seat, notice) in notices {
            if let Notice::Woken(woken) = notice {
                self.resume(seat, woken);
            }
            self.notices.push((seat, notice));
        }
        Ok(())
    }

    fn resume(&mut self, seat: Seat, woken: wire::Woken) {
        self.set_clock(seat, Round(woken.round), woken.clock_ns);
        self.turns.unpark(seat, Round(woken.round).next());
    }
}
