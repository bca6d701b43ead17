//! How a crash changes the end of a party's wait.

use qle_proto::wire::{self, WakeCause};
use qle_proto::{End, Port, Round, Seat};

use super::crashes::{Consequence, Crashes};
use super::lanes::Posted;
use super::{Scheduler, State};
use crate::random::RandomSource;

impl Scheduler {
    /// Replaces the crashes. `clocks` are by seat.
    pub fn set_crashes(&mut self, plans: &[wire::TimedCrash], clocks: &[u64]) {
        if plans.is_empty() && self.crashes.is_none() {
            return;
        }
        let now = |seat: Seat| {
            let is_running = !matches!(self.parties[seat.index()].state, State::Halted);
            is_running.then(|| clocks[seat.index()].max(self.now))
        };
        let crashes = self.crashes.get_or_insert_with(|| Crashes::new(clocks.len()).into());
        crashes.set_plans(plans, now);
        for seat in Vec::from_iter(self.waiting()) {
            self.open.changed.insert(seat);
        }
    }

    /// Notes that a party claims to lead from this time on, or no longer does.
    pub fn claim(&mut self, seat: Seat, time: Option<u64>) {
        let parties = self.parties.len();
        self.crashes.get_or_insert_with(|| Crashes::new(parties).into()).claim(seat, time);
    }

    /// The time on a party's own clock, given the oracle's copy.
    #[inline]
    pub fn own_clock(&self, seat: Seat, clock: u64) -> u64 {
        self.crashes.as_ref().map_or(clock, |crashes| crashes.lives[seat.index()].clock.max(clock))
    }

    /// Notes that a party has moved its own clock on to `time`. Returns how much of that time the
    /// party is sure to live to see.
    #[inline]
    pub fn advance(&mut self, seat: Seat, time: u64, random: &mut impl RandomSource) -> u64 {
        let Some(crashes) = &mut self.crashes else { return time };
        let life = &mut crashes.lives[seat.index()];
        life.clock = life.clock.max(time);
        crashes.first_hit(seat, time, false, random).map_or(time, |(threat, _)| threat.time)
    }

    #[inline]
    pub fn next_consequence(&mut self) -> Option<Consequence> {
        self.crashes.as_mut()?.consequences.pop_front()
    }

    /// Takes the certain end of a party's wait, and returns how the wait really ends. Returns `None` if
    /// the party is down now, or must wait to learn whether it is the leader that crashes.
    #[inline]
    pub(super) fn unless_crashed(
        &mut self,
        seat: Seat,
        woken: wire::Woken,
        random: &mut impl RandomSource,
    ) -> Option<wire::Woken> {
        let Some(crashes) = &mut self.crashes else { return Some(woken) };
        match crashes.first_hit(seat, woken.clock_ns, crashes.is_lockstep, random) {
            None => Some(woken),
            Some((_, false)) => None,
            Some((threat, true)) => (!crashes.crash(seat, threat))
                .then(|| killed(threat.id, threat.time, Round(woken.round))),
        }
    }

    /// Decides on the crashes that may hit a waiting party at this time, which all parties have
    /// reached. Returns the end of the wait if the party stays down.
    pub(super) fn meet_threats(
        &mut self,
        seat: Seat,
        time: u64,
        random: &mut impl RandomSource,
    ) -> Option<wire::Woken> {
        let crashes = self.crashes.as_mut()?;
        let (threat, _) = crashes.first_hit(seat, time, true, random)?;
        (!crashes.crash(seat, threat)).then(|| killed(threat.id, threat.time, self.round))
    }

    /// When a crash may next hit the party.
    #[inline]
    pub(super) fn threat_time(&self, seat: Seat) -> Option<u64> {
        Some(self.crashes.as_ref()?.next_threat(seat)?.time)
    }

    /// The end of a party's wait after the round `ended`, if the party is down.
    #[inline]
    pub(super) fn restart_of(&self, seat: Seat, ended: Round) -> Option<wire::Woken> {
        let clock_ns = self.crashes.as_ref()?.lives[seat.index()].down_until?;
        Some(wire::Woken {
            cause: WakeCause::Restarted.into(),
            round: ended.0,
            clock_ns,
            ..Default::default()
        })
    }

    /// Ends a party's time of being down. What has arrived by then is lost.
    #[cold]
    pub(super) fn restart(&mut self, seat: Seat, woken: wire::Woken) {
        let Some(crashes) = &mut self.crashes else { return };
        let life = &mut crashes.lives[seat.index()];
        (life.down_until, life.restarted) = (None, Round(woken.round));
        self.lose_messages(seat, |frame| {
            frame.arrival < woken.clock_ns && frame.held_by.is_empty()
        });
    }

    /// Notes that a party exchanges. It skips the messages that were sent before its last restart.
    pub(super) fn join_lockstep(&mut self, seat: Seat) {
        let Some(crashes) = &mut self.crashes else { return };
        crashes.is_lockstep = true;
        let restarted = crashes.lives[seat.index()].restarted;
        self.lose_messages(seat, |frame| frame.round <= restarted);
    }

    /// Drops each of a party's oldest messages that `is_lost`.
    fn lose_messages(&mut self, seat: Seat, is_lost: impl Fn(&Posted) -> bool) {
        let Some(crashes) = &mut self.crashes else { return };
        for (index, lane) in self.parties[seat.index()].lanes.iter_mut().enumerate() {
            let at = End { seat, port: Port::from_index(index) };
            crashes
                .consequences
                .extend(lane.lose(&is_lost).map(|through| Consequence::Lost { at, through }));
        }
    }
}

fn killed(fault: u32, clock_ns: u64, ended: Round) -> wire::Woken {
    wire::Woken {
        cause: WakeCause::Killed.into(),
        round: ended.0,
        clock_ns,
        fault,
        ..Default::default()
    }
}
