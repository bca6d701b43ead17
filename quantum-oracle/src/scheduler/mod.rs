//! Decides when each waiting program goes on, and with which message. A run and a search both use
//! this state machine. It learns when frames arrive, and never what they say.
//!
//! All parties share one sequence of rounds, but a party that waits takes no part in them. When a
//! round closes, the waits that end earliest are ended together, provided that no running party
//! can still send a message that arrives by then. So seats never break a tie.

mod crashes;
mod lanes;
mod restarts;
mod seats;

use std::collections::BTreeSet;
use std::rc::Rc;

use qle_proto::ops::Notice;
use qle_proto::wire::{self, PostKind, WakeCause};
use qle_proto::{End, Port, Round, Seat};
use smallvec::SmallVec;

pub(crate) use self::crashes::Consequence;
use self::crashes::Crashes;
use self::lanes::{Lane, Posted, Prospect, Wait};
use self::seats::Seats;
use crate::error::Refusal;
use crate::random::RandomSource;

type Notices = SmallVec<[(Seat, Notice); 2]>;

#[derive(Clone, Copy, Hash)]
enum State {
    Running,
    Waiting {
        wait: Wait,
        /// The party's entry in [`Scheduler::alarms`].
        alarm: Option<Alarm>,
        /// The party's entry in [`Scheduler::interrupts`].
        until: Option<Round>,
    },
    Halted,
}

/// An emulated time, and what happens then.
type Alarm = (u64, Stage);

/// What happens at one instant, in order. All parties of a stage go on together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stage {
    Crash,
    Restart,
    Receive,
    Over,
}

/// Where a party's links lead.
struct Wiring {
    out_ports: Vec<End>,
    /// The party behind each in-port.
    senders: Vec<Seat>,
}

#[derive(Clone, Hash)]
struct Party {
    state: State,
    lanes: Vec<Lane>,
}

/// What has happened in the open round.
#[derive(Clone, Default, Hash)]
struct OpenRound {
    /// The parties that send without waiting for their in-ports.
    only_sending: Seats,
    /// The in-ports whose message a fault has lost.
    lost: Vec<End>,
    /// The parties that have halted, each with the kind of its last frames.
    halted: Vec<(Seat, PostKind)>,
    /// The parties whose waits may now end differently.
    changed: Seats,
}

#[derive(Clone)]
pub(crate) struct Scheduler {
    wiring: Rc<[Wiring]>,
    parties: Vec<Party>,
    running: Seats,
    /// When each wait ends or a crash may end it, unless an earlier message is sent.
    alarms: BTreeSet<(Alarm, Seat)>,
    /// The round before which each wait is interrupted.
    interrupts: BTreeSet<(Round, Seat)>,
    round: Round,
    open: OpenRound,
    /// The last round in which a party has begun to wait, or has halted.
    last_active: Round,
    /// The time of the last alarm.
    now: u64,
    healed: Vec<u32>,
    crashes: Option<Box<Crashes>>,
}

/// What the oracle must do once a round has closed.
pub(crate) struct Closed {
    pub notices: Notices,
    /// The in-ports whose qubits of that round are lost.
    pub lost: Vec<End>,
}

impl Scheduler {
    pub fn new(seats: &[wire::OracleSeat]) -> Self {
        let far_end = |end: &wire::LinkEnd| End { seat: Seat(end.seat), port: Port(end.port) };
        let wire_up = |seat: &wire::OracleSeat| Wiring {
            out_ports: seat.out_ports.iter().map(far_end).collect(),
            // A party has at most one link from each other party.
            senders: vec![Seat(0); seats.len().min(seat.in_ports as usize)],
        };
        let mut wiring: Vec<_> = seats.iter().map(wire_up).collect();
        for (index, seat) in seats.iter().enumerate() {
            for to in seat.out_ports.iter().map(far_end) {
                let receiver = wiring.get_mut(to.seat.index());
                if let Some(sender) = receiver.and_then(|all| all.senders.get_mut(to.port.index()))
                {
                    *sender = Seat::from_index(index);
                }
            }
        }
        let party = |wiring: &Wiring| Party {
            state: State::Running,
            lanes: vec![Lane::default(); wiring.senders.len()],
        };
        Self {
            parties: wiring.iter().map(party).collect(),
            wiring: wiring.into(),
            running: Seats::all(seats.len()),
            alarms: BTreeSet::new(),
            interrupts: BTreeSet::new(),
            round: Round(1),
            open: OpenRound::default(),
            last_active: Round(1),
            now: 0,
            healed: Vec::new(),
            crashes: None,
        }
    }

    /// The round that is open. No operation of a later round may run.
    pub fn round(&self) -> Round {
        self.round
    }

    pub fn is_waiting(&self, seat: Seat) -> bool {
        matches!(self.parties[seat.index()].state, State::Waiting { .. })
    }

    pub fn waiting(&self) -> impl Iterator<Item = Seat> {
        (0..self.parties.len()).map(Seat::from_index).filter(|&seat| self.is_waiting(seat))
    }

    /// Notes a frame that a party has sent at the time `clock`.
    pub fn post(&mut self, seat: Seat, post: &wire::Post, clock: u64) -> Result<(), Refusal> {
        let (out_ports, port) = (&self.wiring[seat.index()].out_ports, Port(post.port));
        let missing = Refusal::NoSuchPort { direction: "out", port, ports: out_ports.len() };
        let &to = out_ports.get(port.index()).ok_or(missing)?;
        if post.kind() == PostKind::Lost {
            self.open.lost.push(to);
            return Ok(());
        }
        let held_by = post.held_by.iter().copied().filter(|id| !self.healed.contains(id)).collect();
        let arrival = post.arrival_ns.max(clock);
        let (kind, round) = (post.kind(), self.round);
        self.deliver(to, Posted { kind, round, arrival, travel: arrival - clock, held_by });
        Ok(())
    }

    pub fn send_only(&mut self, seat: Seat) {
        self.open.only_sending.insert(seat);
    }

    /// Begins a party's wait at the time `clock`. Returns its end, if earlier rounds decide that.
    pub fn begin_wait(
        &mut self,
        seat: Seat,
        request: &wire::Await,
        clock: u64,
        random: &mut impl RandomSource,
    ) -> Result<Option<wire::Woken>, Refusal> {
        let (lanes, ended) = (&self.parties[seat.index()].lanes, Round(self.round.0 - 1));
        let port = (request.port > 0).then_some(Port(request.port));
        if let Some(port) = port.filter(|port| port.index() >= lanes.len()) {
            return Err(Refusal::NoSuchPort { direction: "in", port, ports: lanes.len() });
        }
        let deadline = request.timeout_ns.map(|timeout| clock.saturating_add(timeout));
        let (wait, until) =
            (Wait { port, deadline, is_check: request.is_check }, request.until_round.map(Round));
        if let Prospect::Certain(woken) = wait.prospect(lanes, clock, ended)
            && self.restart_of(seat, ended).is_none()
            && let Some(woken) = self.unless_crashed(seat, woken, random)
        {
            return Ok(Some(self.wake(seat, woken)));
        } else if until.is_some_and(|until| until <= self.round) {
            return Ok(Some(self.interrupt(seat, clock)));
        }
        self.parties[seat.index()].state = State::Waiting { wait, alarm: None, until };
        self.running.remove(seat);
        self.interrupts.extend(until.map(|until| (until, seat)));
        self.open.changed.insert(seat);
        self.last_active = self.round;
        Ok(None)
    }

    /// Ends a party's wait with no result, before the open round.
    pub fn interrupt(&mut self, seat: Seat, clock: u64) -> wire::Woken {
        let (cause, round) = (WakeCause::Interrupted.into(), self.round.0 - 1);
        let clock_ns = clock.max(self.now);
        self.wake(seat, wire::Woken { cause, round, clock_ns, ..Default::default() })
    }

    /// Notes that a party has halted. `kind` stands in for the last frames that it does not post.
    pub fn halt(&mut self, seat: Seat, kind: PostKind) {
        self.parties[seat.index()] = Party { state: State::Halted, lanes: Vec::new() };
        self.running.remove(seat);
        self.open.halted.push((seat, kind));
        self.crashes.iter_mut().for_each(|crashes| crashes.halt(seat));
        self.last_active = self.round;
    }

    /// Lets the frames go that only these faults have held.
    pub fn heal(&mut self, healed: Vec<u32>) {
        for (index, party) in self.parties.iter_mut().enumerate() {
            party.lanes.iter_mut().for_each(|lane| lane.release(&healed, self.now));
            self.open.changed.insert(Seat::from_index(index));
        }
        self.healed = healed;
    }

    /// Closes the open round, in which every running party has sent. `clocks` are by seat.
    pub fn close_round(&mut self, clocks: &[u64], random: &mut impl RandomSource) -> Closed {
        for (seat, kind) in std::mem::take(&mut self.open.halted) {
            let (round, arrival) = (self.round, clocks[seat.index()]);
            for &to in &Rc::clone(&self.wiring)[seat.index()].out_ports {
                self.deliver(to, Posted { kind, round, arrival, travel: 0, held_by: Vec::new() });
            }
        }
        let OpenRound { only_sending, lost, changed, .. } = std::mem::take(&mut self.open);
        let mut notices = self.end_exchanges(&only_sending, &lost);

        // No message that is sent later can arrive before this time.
        let mut horizon = self.running.iter().map(|seat| clocks[seat.index()]).min();
        for seat in changed.iter() {
            if let Some(woken) = self.review(seat, clocks, random) {
                horizon = Some(horizon.unwrap_or(u64::MAX).min(woken.clock_ns));
                notices.push((seat, Notice::Woken(self.wake(seat, woken))));
            }
        }
        // A crash that wakes no party does not end the search for the earliest instant.
        let mut limit = horizon.map(|time| (time, Stage::Crash));
        while let Some(&(alarm @ (time, stage), seat)) = self.alarms.first()
            && limit.is_none_or(|limit| alarm < limit)
        {
            self.now = self.now.max(time);
            if let Some(woken) = self.ring(seat, alarm, clocks, random) {
                limit = Some((
                    time,
                    if stage == Stage::Receive { Stage::Over } else { Stage::Receive },
                ));
                notices.push((seat, Notice::Woken(self.wake(seat, woken))));
            }
        }
        self.round = self.round.next();
        while let Some(&(_, seat)) = self.interrupts.first().filter(|entry| entry.0 <= self.round) {
            notices.push((seat, Notice::Woken(self.interrupt(seat, clocks[seat.index()]))));
        }
        Closed { notices, lost }
    }

    /// The first round in which something happens, given the round of the next party to run.
    pub fn next_busy_round(&self, upcoming: Option<Round>) -> Round {
        if !(self.alarms.is_empty()
            && self.open.changed.is_empty()
            && self.open.halted.is_empty()
            && self.open.lost.is_empty())
        {
            return self.round;
        }
        let interrupt = self.interrupts.first().map(|entry| entry.0);
        let next = upcoming.into_iter().chain(interrupt).min();
        next.map_or(self.round, |next| self.round.max(Round(next.0 - 1)))
    }

    /// Leaves out the rounds before this one, in which nothing happens.
    pub fn skip_to(&mut self, round: Round) {
        self.round = round;
    }

    /// The deadlock, if parties wait and no round can end a wait.
    pub fn deadlock(&self) -> Option<wire::Deadlock> {
        let is_stuck = self.running.is_empty()
            && self.alarms.is_empty()
            && self.interrupts.is_empty()
            && self.open.changed.is_empty()
            && self.open.halted.is_empty();
        let mut deadlock = wire::Deadlock { round: self.last_active.0, ..Default::default() };
        for (seat, party) in (0..).zip(is_stuck.then_some(&self.parties)?) {
            if let State::Waiting { wait, .. } = party.state {
                deadlock
                    .waits
                    .push(wire::LinkEnd { seat, port: wait.port.map_or(0, |port| port.0) });
                deadlock.held |= wait.matching(&party.lanes).any(|(_, lane)| lane.is_held());
            }
        }
        (!deadlock.waits.is_empty()).then_some(deadlock)
    }

    /// Hashes all that decides the scheduler's future.
    pub fn fingerprint(&self, hasher: &mut impl std::hash::Hasher) {
        let quiet_since = self.running.is_empty().then_some(self.last_active);
        std::hash::Hash::hash(
            &(&self.parties, &self.open, quiet_since, self.now, &self.crashes),
            hasher,
        );
    }

    /// The approximate size of a copy in bytes.
    pub fn bytes(&self) -> usize {
        let lane = |lane: &Lane| size_of::<Lane>() + lane.len() * size_of::<Posted>();
        let party =
            |party: &Party| 2 * size_of::<Party>() + party.lanes.iter().map(lane).sum::<usize>();
        size_of::<Self>()
            + self.parties.iter().map(party).sum::<usize>()
            + self.crashes.as_ref().map_or(0, |crashes| crashes.bytes())
    }

    fn deliver(&mut self, to: End, frame: Posted) {
        let receiver = self.parties.get_mut(to.seat.index());
        if let Some(lane) = receiver.and_then(|party| party.lanes.get_mut(to.port.index())) {
            lane.push(frame);
            if self.is_waiting(to.seat) {
                self.open.changed.insert(to.seat);
            }
        }
    }

    /// Lets each party that exchanges read its lanes, and tells it where no frame will come.
    fn end_exchanges(&mut self, only_sending: &Seats, lost: &[End]) -> Notices {
        let mut notices = Notices::new();
        if self.crashes.is_some() {
            for seat in self.running.clone().iter().filter(|&seat| !only_sending.contains(seat)) {
                self.join_lockstep(seat);
            }
        }
        for seat in self.running.iter().filter(|&seat| !only_sending.contains(seat)) {
            let lanes =
                self.parties[seat.index()].lanes.iter().zip(&self.wiring[seat.index()].senders);
            let silent = (1..).zip(lanes).filter(|&(port, (lane, sender))| {
                (self.is_waiting(*sender) || only_sending.contains(*sender))
                    && lane.is_empty()
                    && !lost.contains(&End { seat, port: Port(port) })
            });
            let ports: Vec<_> = silent.map(|(port, _)| port).collect();
            if !ports.is_empty() {
                notices.push((seat, Notice::Silence(wire::Silence { round: self.round.0, ports })));
            }
            self.parties[seat.index()].lanes.iter_mut().for_each(Lane::read_all);
        }
        notices
    }

    fn prospect(&self, seat: Seat, clocks: &[u64]) -> Prospect {
        let Party { state: State::Waiting { wait, .. }, lanes } = &self.parties[seat.index()]
        else {
            return Prospect::Never;
        };
        match self.restart_of(seat, self.round) {
            Some(restart) => Prospect::Likely(restart),
            None => wait.prospect(lanes, self.own_clock(seat, clocks[seat.index()]), self.round),
        }
    }

    /// Returns the end of a party's wait if that is certain, and otherwise sets its alarm.
    fn review(
        &mut self,
        seat: Seat,
        clocks: &[u64],
        random: &mut impl RandomSource,
    ) -> Option<wire::Woken> {
        let end = match self.prospect(seat, clocks) {
            Prospect::Certain(woken) => match self.unless_crashed(seat, woken, random) {
                None => self.restart_of(seat, self.round),
                woken => return woken,
            },
            Prospect::Likely(woken) => Some(woken),
            Prospect::Never => None,
        };
        let threat = self.threat_time(seat).map(|time| (time, Stage::Crash));
        let next = end.map(alarm_for).into_iter().chain(threat).min();
        if let State::Waiting { alarm, .. } = &mut self.parties[seat.index()].state {
            if let Some(earlier) = std::mem::replace(alarm, next) {
                self.alarms.remove(&(earlier, seat));
            }
            self.alarms.extend(next.map(|next| (next, seat)));
        }
        None
    }

    /// Handles a party's alarm. Returns the end of its wait, or else sets its next alarm.
    fn ring(
        &mut self,
        seat: Seat,
        alarm: Alarm,
        clocks: &[u64],
        random: &mut impl RandomSource,
    ) -> Option<wire::Woken> {
        let woken = match alarm {
            (time, Stage::Crash) => self.meet_threats(seat, time, random),
            _ => match self.prospect(seat, clocks) {
                Prospect::Likely(woken) if alarm_for(woken) == alarm => Some(woken),
                _ => None,
            },
        };
        woken.or_else(|| self.review(seat, clocks, random))
    }

    fn wake(&mut self, seat: Seat, woken: wire::Woken) -> wire::Woken {
        let party = &mut self.parties[seat.index()];
        if let State::Waiting { alarm, until, .. } =
            std::mem::replace(&mut party.state, State::Running)
        {
            if let Some(alarm) = alarm {
                self.alarms.remove(&(alarm, seat));
            }
            if let Some(round) = until {
                self.interrupts.remove(&(round, seat));
            }
            self.running.insert(seat);
        }
        match woken.cause() {
            WakeCause::Message => party.lanes[Port(woken.port).index()].read_one(),
            WakeCause::Restarted => self.restart(seat, woken),
            _ => {}
        }
        woken
    }
}

fn alarm_for(woken: wire::Woken) -> Alarm {
    let stage = if woken.cause() == WakeCause::Restarted { Stage::Restart } else { Stage::Receive };
    (woken.clock_ns, stage)
}
