//! One run between processes: gathers them, wires them, starts them and watches.

mod events;
mod members;
mod service;
mod steering;

use std::borrow::Cow;
use std::time::{Duration, Instant};

use qle_proto::wire::{self, order};
use qle_report::{Interruption, Observation, Observer, Report};
use qle_scenario::{RunError, Scenario, assignment};
use tokio::sync::mpsc;
use tokio::time::MissedTickBehavior;

use self::members::Entry;
pub(crate) use self::members::Members;
pub(crate) use self::service::{Event, routes};
use crate::Steering;
use crate::wiring::Wiring;

/// How often deadlines are looked at.
const TICK: Duration = Duration::from_millis(50);

/// Members that were started by hand give up on a coordinator that falls silent.
const HEARTBEAT: Duration = Duration::from_millis(500);

/// A member whose stream breaks has died, unless it is back within this time.
const REJOIN_GRACE: Duration = Duration::from_secs(3);

/// A gap this long between ticks means that the coordinator itself was suspended, as by Ctrl-Z.
const SUSPENDED: Duration = Duration::from_secs(2);

/// Why the session did not get to its next state.
enum Halt {
    Interrupted(Interruption),
    Failed(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Gathering,
    Wiring,
    Running,
}

pub(crate) struct Session<'a> {
    /// Steering may change its faults.
    scenario: Cow<'a, Scenario>,
    events: &'a mut mpsc::Receiver<Event>,
    members: &'a mut Members,
    observer: &'a mut dyn Observer,
    steering: Option<&'a dyn Steering>,
    /// The last round that steering has allowed.
    allowed: u64,
    /// How long to wait for the next member to be started by hand. `None` if they are launched.
    wait: Option<Duration>,
    state: State,
    state_began: Instant,
    seen: Observation,
    /// When the run is given up, unless something moves first.
    deadline: Instant,
    failure: Option<String>,
}

impl<'a> Session<'a> {
    pub fn new(
        scenario: &'a Scenario,
        events: &'a mut mpsc::Receiver<Event>,
        members: &'a mut Members,
        observer: &'a mut dyn Observer,
        steering: Option<&'a dyn Steering>,
        wait: Option<Duration>,
    ) -> Self {
        let (seen, now) = (Observation::new(scenario.topology.parties()), Instant::now());
        Self {
            scenario: Cow::Borrowed(scenario),
            events,
            members,
            steering,
            allowed: 0,
            observer,
            wait,
            state: State::Gathering,
            state_began: now,
            seen,
            deadline: now,
            failure: None,
        }
    }

    /// If `cancelled` comes first there is no report, unless a member had died before that.
    pub async fn run(
        mut self,
        cancelled: impl Future<Output = ()>,
    ) -> Result<Option<Report>, RunError> {
        let halt = tokio::select! {
            result = self.go_through() => result.err(),
            () = cancelled => match self.death() {
                None => return Ok(None),
                death => death,
            },
        };
        let time =
            if self.state == State::Running { &mut self.seen.run } else { &mut self.seen.startup };
        *time = self.state_began.elapsed();
        match halt {
            None => {}
            Some(Halt::Interrupted(interruption)) => self.seen.interruption = Some(interruption),
            Some(Halt::Failed(cause)) => return Err(RunError::System(cause)),
        }
        self.seen.conclude(&self.scenario, self.observer).map(Some)
    }

    async fn go_through(&mut self) -> Result<(), Halt> {
        self.until(|session| session.members.is_full()).await?;
        self.state = State::Wiring;
        if self.wait.is_some() {
            self.state_began = Instant::now();
        }
        tracing::info!("everyone has joined");

        let wiring = Wiring::new(&self.scenario, self.observer.trace().is_some());
        let peers: Vec<_> = self.members.parties().map(|party| &party.joiner.peer).collect();
        if let Some(oracle) = self.members.oracle() {
            oracle.order(order::Kind::Oracle(wiring.oracle.clone()));
            for (seat, party) in self.scenario.topology.seats().zip(self.members.parties()) {
                party.order(order::Kind::Party(wiring.party(
                    seat,
                    self.steering.is_some(),
                    &oracle.joiner.peer,
                    &peers,
                )));
            }
        }
        self.until(|session| session.members.everyone().all(|member| member.ready)).await?;
        tracing::info!("every link is up");

        self.state = State::Running;
        self.seen.startup = std::mem::replace(&mut self.state_began, Instant::now()).elapsed();
        self.members.parties().for_each(|party| party.order(order::Kind::Start(wire::Signal {})));
        self.until(|session| session.seen.is_complete()).await
    }

    /// Handles events until `done`.
    async fn until(&mut self, done: impl Fn(&Self) -> bool) -> Result<(), Halt> {
        self.moved();
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut last_tick, mut last_heartbeat) = (Instant::now(), Instant::now());
        while !done(self) {
            tokio::select! {
                Some(event) = self.events.recv() => self.handle(event)?,
                () = steering::changed(self.steering), if self.state == State::Running => self.steer(),
                _ = ticks.tick() => {
                    if std::mem::replace(&mut last_tick, Instant::now()).elapsed() > SUSPENDED || self.is_held() {
                        self.moved();
                    }
                    if self.wait.is_some() && last_heartbeat.elapsed() >= HEARTBEAT {
                        last_heartbeat = Instant::now();
                        self.members.everyone().for_each(Entry::reassure);
                    }
                    self.check_deadlines()?;
                }
            }
        }
        Ok(())
    }

    fn check_deadlines(&mut self) -> Result<(), Halt> {
        let gone =
            self.members.first_broken().is_some_and(|(_, since)| since.elapsed() > REJOIN_GRACE);
        if !gone && Instant::now() < self.deadline {
            return Ok(());
        }
        let cause = self.death().or_else(|| self.failure.take().map(Halt::Failed));
        Err(cause.unwrap_or_else(|| Halt::Interrupted(self.stall())))
    }

    fn death(&self) -> Option<Halt> {
        self.members.first_broken().map(|(entry, _)| Halt::Interrupted(entry.death()))
    }

    fn patience(&self) -> Duration {
        self.wait.filter(|_| self.state == State::Gathering).unwrap_or(self.scenario.timeout)
    }

    fn moved(&mut self) {
        // Progress within the timeout is heard of only with the next report.
        let lag = (2 * assignment::report_interval(&self.scenario)).min(Duration::from_millis(500));
        if self.failure.is_none() {
            self.deadline = Instant::now() + self.patience() + lag;
        }
    }

    fn stall(&self) -> Interruption {
        let what = match self.state {
            State::Running => {
                return Interruption::Stalled {
                    silent: self.members.silent_for(self.scenario.timeout * 3 / 4),
                };
            }
            State::Gathering => format!("{} had joined", self.members.attendance()),
            State::Wiring => {
                let late = |entry: &Entry| {
                    (!entry.ready).then(|| entry.member.name(&self.scenario.topology))
                };
                let late: Vec<_> = self.members.everyone().filter_map(late).take(3).collect();
                format!("{} had not finished connecting", late.join(", "))
            }
        };
        let seconds = self.patience().as_secs_f64();
        Interruption::NotStarted(format!("no progress for {seconds} s before round 1: {what}"))
    }
}
