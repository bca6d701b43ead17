//! One run between processes: gathers them, wires them, starts them and watches.

mod roll;
mod service;

use std::time::{Duration, Instant};

use qle_proto::membership::Role;
use qle_proto::wire::{self, order, update};
use qle_proto::{Round, Seat};
use tokio::sync::mpsc;

use self::roll::{Entry, Roll};
pub(crate) use self::service::{Event, serve};
use crate::observation::{Interruption, Member, Observation};
use crate::watcher::{self, Watcher};
use crate::wiring::{self, Wiring};
use crate::{Report, RunError, Scenario, Trace};

/// A member often fails because another has just died. The death is the cause to report.
const DEATH_GRACE: Duration = Duration::from_millis(300);

/// Waking this long after a deadline means that the coordinator itself was suspended, as by Ctrl-Z.
const SUSPENDED: Duration = Duration::from_secs(2);

/// Why a stage of the session did not reach its end.
enum Halt {
    Interrupted(Interruption),
    Failed(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Gathering,
    Wiring,
    Running,
}

pub(crate) struct Session<'a, P> {
    scenario: &'a Scenario,
    events: mpsc::Receiver<Event>,
    watcher: P,
    roll: Roll,
    stage: Stage,
    seen: Observation,
    /// When the run is given up, unless something moves first.
    deadline: Instant,
    failure: Option<String>,
}

impl<'a, P: Watcher> Session<'a, P> {
    pub fn new(scenario: &'a Scenario, events: mpsc::Receiver<Event>, watcher: P) -> Self {
        let parties = scenario.topology.parties();
        Self {
            scenario,
            events,
            watcher,
            roll: Roll::new(parties),
            stage: Stage::Gathering,
            seen: Observation::new(parties),
            deadline: Instant::now() + scenario.timeout,
            failure: None,
        }
    }

    /// Ends by telling every member to exit.
    pub async fn conduct(mut self) -> Result<Report, RunError> {
        let began = Instant::now();
        let mut result = self.prepare().await;
        self.seen.startup = began.elapsed();
        if result.is_ok() {
            self.stage = Stage::Running;
            self.roll.parties().for_each(|party| party.order(order::Kind::Start(wire::Signal {})));
            result = self.until(|session| session.seen.is_complete()).await;
            self.seen.run = began.elapsed() - self.seen.startup;
        }
        self.roll.everyone().for_each(|member| member.order(order::Kind::Stop(wire::Signal {})));

        match result {
            Ok(()) => {}
            Err(Halt::Interrupted(interruption)) => self.seen.interruption = Some(interruption),
            Err(Halt::Failed(cause)) => return Err(RunError::System(cause)),
        }
        self.seen.conclude(self.scenario, &mut self.watcher)
    }

    async fn prepare(&mut self) -> Result<(), Halt> {
        self.until(|session| session.roll.is_full()).await?;
        self.stage = Stage::Wiring;
        tracing::info!("everyone has joined");

        // A call that arrives before its server has an assignment waits in the listener's queue.
        let wiring = Wiring::new(self.scenario, self.watcher.trace().is_some());
        let addresses: Vec<&str> =
            self.roll.parties().map(|party| &*party.attendee.hello.address).collect();
        if let Some(oracle) = self.roll.oracle() {
            oracle.order(order::Kind::Oracle(wiring.oracle.clone()));
            for (seat, party) in self.scenario.topology.seats().zip(self.roll.parties()) {
                party.order(order::Kind::Party(wiring.party(
                    seat,
                    &oracle.attendee.hello.address,
                    &addresses,
                )));
            }
        }
        self.until(|session| session.roll.everyone().all(|member| member.ready)).await?;
        tracing::info!("every link is up");
        Ok(())
    }

    /// Handles events until `done`.
    async fn until(&mut self, done: impl Fn(&Self) -> bool) -> Result<(), Halt> {
        while !done(self) {
            let event = tokio::time::timeout_at(self.deadline.into(), self.events.recv()).await;
            let overdue = self.deadline.elapsed();
            if overdue > SUSPENDED && self.failure.is_none() {
                self.moved();
            } else if !overdue.is_zero() {
                return Err(self
                    .failure
                    .take()
                    .map_or_else(|| Halt::Interrupted(self.stall()), Halt::Failed));
            }
            if let Ok(event) = event {
                self.handle(
                    event
                        .ok_or_else(|| Halt::Failed("the coordinator's server has ended".into()))?,
                )?;
            }
        }
        Ok(())
    }

    fn handle(&mut self, event: Event) -> Result<(), Halt> {
        let death = |member, process_id| {
            Halt::Interrupted(Interruption::Died { member, process_id: Some(process_id) })
        };
        match event {
            Event::Joined(id, role, attendee) => {
                let process_id = attendee.hello.process_id;
                if let Some(member) = self.roll.admit(id, role, attendee) {
                    tracing::debug!(?member, process_id, "joined");
                    self.moved();
                }
            }
            Event::Said(id, update) => {
                if let Some(entry) = self.roll.get_mut(id) {
                    entry.last_heard = Instant::now();
                    entry.ready |= matches!(update, update::Kind::Ready(_));
                    let member = entry.member;
                    self.hear(member, update);
                }
            }
            Event::Left(id) => {
                if let Some(entry) = self.roll.get_mut(id) {
                    return Err(death(entry.member, entry.attendee.hello.process_id));
                }
            }
            Event::Exited(role, process_id) => {
                let known = self
                    .roll
                    .everyone()
                    .find(|entry| entry.attendee.hello.process_id == process_id);
                let unknown = if role == Role::Oracle { Member::Oracle } else { Member::Newcomer };
                return Err(death(known.map_or(unknown, |entry| entry.member), process_id));
            }
        }
        Ok(())
    }

    fn hear(&mut self, member: Member, update: update::Kind) {
        match (member, update) {
            (_, update::Kind::Ready(_)) if self.stage == Stage::Wiring => self.moved(),
            (Member::Party(seat), update::Kind::Party(report)) => self.hear_party(seat, report),
            (_, update::Kind::Events(events)) => {
                watcher::pass_on(&mut self.watcher, member, Some(events))
            }
            (Member::Oracle, update::Kind::Oracle(report)) if self.seen.oracle != report => {
                self.seen.oracle = report;
                self.moved();
            }
            (_, update::Kind::Failure(cause)) if self.failure.is_none() => {
                self.failure = Some(format!("{}: {cause}", member.name(&self.scenario.topology)));
                self.deadline = Instant::now() + DEATH_GRACE;
            }
            _ => {}
        }
    }

    fn hear_party(&mut self, seat: Seat, mut report: wire::PartyReport) {
        if report.crashing
            && let Some(party) = self.roll.parties().nth(seat.index())
        {
            party.order(order::Kind::Crash(wire::Signal {}));
        }
        self.watcher.reached(Round(report.rounds));
        self.watcher.trace().into_iter().for_each(Trace::flush);

        // Resending for ever is no progress.
        let known = &mut self.seen.parties[seat.index()];
        known.mishaps = None;
        let mishaps = report.mishaps.take();
        let moved = *known != report;
        *known = wire::PartyReport { mishaps, ..report };
        if moved {
            self.moved();
        }
    }

    fn moved(&mut self) {
        // Progress within the timeout is heard of only with the next report.
        let hearing = (2 * wiring::report_interval(self.scenario)).min(Duration::from_millis(500));
        if self.failure.is_none() {
            self.deadline = Instant::now() + self.scenario.timeout + hearing;
        }
    }

    fn stall(&self) -> Interruption {
        let topology = &self.scenario.topology;
        let what = match self.stage {
            Stage::Running => {
                return Interruption::Stalled {
                    silent: self.roll.silent_for(self.scenario.timeout * 3 / 4),
                };
            }
            Stage::Gathering => {
                let oracle = if self.roll.oracle().is_some() { "the oracle" } else { "no oracle" };
                format!(
                    "{} of {} parties and {oracle} had joined",
                    self.roll.parties().count(),
                    topology.parties()
                )
            }
            Stage::Wiring => {
                let late = |entry: &Entry| (!entry.ready).then(|| entry.member.name(topology));
                let late: Vec<_> = self.roll.everyone().filter_map(late).take(3).collect();
                format!("{} had not finished connecting", late.join(", "))
            }
        };
        let seconds = self.scenario.timeout.as_secs_f64();
        Interruption::NotStarted(format!("no progress for {seconds} s before round 1: {what}"))
    }
}
