//! When each program crashes and restarts.
//!
//! Each party meets the repeats of each crash in turn. Whether a repeat hits the party is decided
//! only when the party's time gets there, so a search forks no earlier than it must.

use std::collections::{BTreeMap, VecDeque};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use qle_proto::wire::{Fault, TimedCrash, Victim};
use qle_proto::{End, Round, Seat};
use smallvec::SmallVec;

use crate::random::RandomSource;

/// What the oracle must do for a crash.
#[derive(Clone, Copy)]
pub(crate) enum Consequence {
    /// The fault with this id has had the chance to act.
    Chance(u32),
    /// The party crashes, and is down until `restart`.
    Crash { seat: Seat, id: u32, time: u64, restart: Option<u64> },
    /// The messages that were sent to an in-port up to this round are lost.
    Lost { at: End, through: Round },
}

/// One repeat of a crash, which may hit a party.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Threat {
    pub time: u64,
    pub id: u32,
    repeat: u64,
    is_for_leader: bool,
}

#[derive(Clone, Default, Hash)]
pub(super) struct Life {
    /// The next repeat of each crash that can hit the party.
    threats: SmallVec<[Threat; 1]>,
    /// When the party last claimed to lead, unless it has withdrawn that.
    claim: Option<u64>,
    /// The time that the party's own clock has reached.
    pub clock: u64,
    pub down_until: Option<u64>,
    /// The last round before the party's last restart.
    pub restarted: Round,
}

#[derive(Clone)]
pub(super) struct Crashes {
    /// By the id of their fault.
    plans: Rc<BTreeMap<u32, TimedCrash>>,
    pub lives: Vec<Life>,
    /// For each crash of the leader, the last repeat that has hit a party.
    spent: BTreeMap<u32, u64>,
    /// Whether a party has exchanged. No party may then be held until the others reach its time,
    /// because they would find its port silent.
    pub is_lockstep: bool,
    pub consequences: VecDeque<Consequence>,
}

impl Crashes {
    pub fn new(parties: usize) -> Self {
        Self {
            plans: Rc::default(),
            lives: vec![Life::default(); parties],
            spent: BTreeMap::new(),
            is_lockstep: false,
            consequences: VecDeque::new(),
        }
    }

    /// Replaces the plans. `now` gives each running party's time. A new crash whose time has passed
    /// comes at once.
    pub fn set_plans(&mut self, plans: &[TimedCrash], now: impl Fn(Seat) -> Option<u64>) {
        let plans = BTreeMap::from_iter(plans.iter().map(|plan| (fault(plan).id, *plan)));
        let new = Vec::from_iter(plans.iter().filter(|(id, _)| !self.plans.contains_key(id)));
        for (index, life) in self.lives.iter_mut().enumerate() {
            let seat = Seat::from_index(index);
            life.threats.retain(|threat| plans.contains_key(&threat.id));
            let Some(now) = now(seat) else { continue };
            for (_, plan) in
                new.iter().filter(|(_, plan)| plan.victim() != Victim::Seat || plan.seat == seat.0)
            {
                let first = threat(plan, fault(plan).repeat_at(now));
                let is_down = life.down_until.is_some_and(|restart| first.time <= restart);
                life.threats.extend(match life.down_until {
                    Some(restart) if is_down => threat_after(plan, restart),
                    _ => Some(Threat { time: first.time.max(now), ..first }),
                });
            }
        }
        self.plans = plans.into();
    }

    /// Notes that a party claims to lead from this time on, or no longer does.
    pub fn claim(&mut self, seat: Seat, time: Option<u64>) {
        self.lives[seat.index()].claim = time;
        if let Some(time) = time {
            self.skip(seat, time, |threat| threat.is_for_leader);
        }
    }

    pub fn halt(&mut self, seat: Seat) {
        self.lives[seat.index()] = Life::default();
    }

    /// The first repeat that may hit a party.
    pub fn next_threat(&self, seat: Seat) -> Option<Threat> {
        let Life { threats, claim, .. } = &self.lives[seat.index()];
        threats.iter().copied().filter(|threat| !threat.is_for_leader || claim.is_some()).min()
    }

    /// Returns the first repeat up to the time `until` that hits a party, and whether that is
    /// certain. Who leads is known only if `all_have_arrived` at that time.
    pub fn first_hit(
        &mut self,
        seat: Seat,
        until: u64,
        all_have_arrived: bool,
        random: &mut impl RandomSource,
    ) -> Option<(Threat, bool)> {
        loop {
            let next = self.next_threat(seat).filter(|next| next.time <= until)?;
            if next.is_for_leader && !all_have_arrived {
                return Some((next, false));
            } else if self.victim(next, random) == Some(seat) {
                return Some((next, true));
            }
            self.consequences.push_back(Consequence::Chance(next.id));
            self.skip(seat, next.time, |threat| threat.id == next.id);
        }
    }

    /// Crashes a party. Returns whether it will restart.
    pub fn crash(
        &mut self,
        seat: Seat,
        Threat { time, id, repeat, is_for_leader }: Threat,
    ) -> bool {
        let restart = self.plans[&id].restart_ns.map(|down| time.saturating_add(down));
        self.consequences.push_back(Consequence::Crash { seat, id, time, restart });
        self.spent.extend(is_for_leader.then_some((id, repeat)));
        let Some(restart) = restart else {
            self.halt(seat);
            return false;
        };
        let life = &mut self.lives[seat.index()];
        (life.clock, life.down_until) = (time, Some(restart));
        self.skip(seat, restart, |_| true);
        true
    }

    pub fn bytes(&self) -> usize {
        let life = |life: &Life| size_of::<Life>() + size_of_val(&life.threats[..]);
        size_of::<Self>() + self.lives.iter().map(life).sum::<usize>()
    }

    fn victim(&self, threat: Threat, random: &mut impl RandomSource) -> Option<Seat> {
        let plan = &self.plans[&threat.id];
        let index = match plan.victim() {
            Victim::Seat => plan.seat as usize,
            Victim::Leader => self.leader(threat)?,
            Victim::Any if !plan.ends_any_party() => {
                random.victim(&fault(plan), threat.repeat, self.lives.len())
            }
            Victim::Any => {
                let (mut free, mut picked) = (Vec::from_iter(0..self.lives.len()), None);
                for plan in self
                    .plans
                    .range(..=threat.id)
                    .map(|(_, plan)| plan)
                    .filter(|plan| plan.ends_any_party())
                {
                    picked = (!free.is_empty())
                        .then(|| free.remove(random.victim(&fault(plan), 0, free.len())));
                }
                picked?
            }
        };
        Some(Seat::from_index(index))
    }

    /// The running party with the latest claim, unless this repeat has already hit a party.
    fn leader(&self, Threat { time, id, repeat, .. }: Threat) -> Option<usize> {
        let running = self.lives.iter().enumerate().filter(|(_, life)| life.down_until.is_none());
        let claims = running.filter_map(|(index, life)| Some((life.claim?, index)));
        let (_, index) = claims.filter(|&(claim, _)| claim < time).max()?;
        (self.spent.get(&id) < Some(&repeat)).then_some(index)
    }

    /// Moves each of a party's threats that is `chosen` past `time`.
    fn skip(&mut self, seat: Seat, time: u64, is_chosen: impl Fn(&Threat) -> bool) {
        self.lives[seat.index()].threats.retain_mut(|threat| {
            if threat.time > time || !is_chosen(threat) {
                return true;
            }
            threat_after(&self.plans[&threat.id], time).map(|later| *threat = later).is_some()
        });
    }
}

impl Hash for Crashes {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.lives, &self.spent, self.is_lockstep).hash(hasher);
    }
}

fn fault(plan: &TimedCrash) -> Fault {
    plan.fault.unwrap_or_default()
}

fn threat(plan: &TimedCrash, repeat: u64) -> Threat {
    let fault = fault(plan);
    Threat {
        time: fault.crash_time(repeat),
        id: fault.id,
        repeat,
        is_for_leader: plan.victim() == Victim::Leader,
    }
}

/// The first repeat of a crash that comes after this time.
fn threat_after(plan: &TimedCrash, time: u64) -> Option<Threat> {
    let current = fault(plan).repeat_at(time);
    [current, current.saturating_add(1)]
        .map(|repeat| threat(plan, repeat))
        .into_iter()
        .find(|threat| threat.time > time)
}
