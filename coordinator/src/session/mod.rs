//! One run between processes. A session gathers the members, wires them, starts them and monitors
//! them.

mod collecting;
mod departures;
mod diagnosis;
mod events;
mod gathering;
mod members;
mod service;
mod steering;
mod wiring;

use std::borrow::Cow;
use std::pin::Pin;
use std::time::{Duration, Instant, SystemTime};

use qle_proto::wire::{self, order};
use qle_report::{Interruption, Observation, Observer, Report};
use qle_scenario::{RunError, Scenario, assignment};
use qle_transport::relay::Relay;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::MissedTickBehavior;

pub(crate) use self::gathering::SILENCE_TIMEOUT;
use self::gathering::Waiting;
pub(crate) use self::members::Members;
pub use self::service::Process;
pub(crate) use self::service::{Admission, Event, Joiner, MemberId, routes};
use crate::Steering;

/// How often deadlines are checked.
const TICK: Duration = Duration::from_millis(50);

/// The interval between heartbeats. Members that were started by hand give up on a coordinator that
/// falls silent.
pub(crate) const HEARTBEAT: Duration = Duration::from_millis(500);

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

/// How the members may reach each other.
#[derive(Clone, Copy)]
pub(crate) enum Reach<'a> {
    /// The members are this process's children on loopback, where every connection succeeds.
    Loopback,
    EitherEnd,
    Relay(&'a Relay),
}

#[derive(Clone, Copy)]
struct Suspension {
    length: Duration,
    ended: Duration,
}

pub(crate) struct Session<'a> {
    /// The scenario. Steering may change its faults.
    scenario: Cow<'a, Scenario>,
    events: &'a mut mpsc::Receiver<Event>,
    members: &'a mut Members,
    observer: &'a mut dyn Observer,
    steering: Option<&'a dyn Steering>,
    /// The last round that steering has allowed.
    allowed: u64,
    /// How long to wait for the next member to be started by hand. `None` if a launcher starts the
    /// members.
    wait: Option<Duration>,
    reach: Reach<'a>,
    waiting: Vec<Waiting>,
    /// The time for which the coordinator has been awake.
    clock: Duration,
    /// The coordinator's last suspension. It is cleared once the members have shown that they
    /// stayed.
    suspension: Option<Suspension>,
    last_joined: Duration,
    last_moved: Duration,
    state: State,
    state_began: Instant,
    seen: Observation,
    /// When the run is given up, unless it makes progress first.
    deadline: Duration,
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
        reach: Reach<'a>,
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
            reach,
            waiting: Vec::new(),
            clock: Duration::ZERO,
            suspension: None,
            last_joined: Duration::ZERO,
            last_moved: Duration::ZERO,
            deadline: Duration::ZERO,
            failure: None,
        }
    }

    /// Runs the session to its end. If `cancelled` completes first there is no report, unless a
    /// member had died before that. `gathered` turns true when everyone has joined.
    pub async fn run(
        mut self,
        gathered: &watch::Sender<bool>,
        mut cancelled: Pin<&mut dyn Future<Output = ()>>,
    ) -> Result<Option<Report>, RunError> {
        let mut checker = qle_local::checker(&self.scenario, Default::default())?;
        let halt = tokio::select! {
            result = self.run_stages(gathered) => result.err(),
            () = &mut cancelled => match self.death() {
                None => return Ok(None),
                death => death,
            },
        };
        let time =
            if self.state == State::Running { &mut self.seen.run } else { &mut self.seen.startup };
        *time = self.state_began.elapsed();
        let interruption = match halt {
            None => None,
            Some(Halt::Interrupted(interruption)) => Some(interruption),
            Some(Halt::Failed(cause)) => return Err(RunError::System(cause)),
        };
        let is_deadlocked = self.seen.deadlock(&self.scenario.topology).is_some();
        if self.state == State::Running && (is_deadlocked || !self.seen.is_complete()) {
            self.collect_final_reports(interruption.as_ref()).await;
        }
        self.seen.interruption = interruption;
        if self.seen.interruption.is_some() || self.scenario.check.is_none() {
            return self.seen.conclude(&self.scenario, &mut checker, self.observer).map(Some);
        }

        // A checker may take long, and must hold up neither the connections nor Ctrl-C.
        let (seen, scenario) = (self.seen, self.scenario.into_owned());
        let (sender, report) = oneshot::channel();
        let check = move || drop(sender.send(seen.conclude(&scenario, &mut checker, &mut ())));
        std::thread::Builder::new().spawn(check).map_err(RunError::cannot("start a thread"))?;
        let report = tokio::select! {
            report = report => report.map_err(|_| RunError::System("the check has died".into()))??,
            () = cancelled => return Ok(None),
        };
        if let Some(trace) = self.observer.trace() {
            trace.conclude(&report);
        }
        Ok(Some(report))
    }

    async fn run_stages(&mut self, gathered: &watch::Sender<bool>) -> Result<(), Halt> {
        // A member that has vanished may not have been silent for long enough to lose its seat.
        let all_there = |session: &Self| {
            session.members.is_full()
                && (session.wait.is_none()
                    || session.members.all_received_after(session.last_joined))
        };
        self.until(all_there).await?;
        self.state = State::Wiring;
        gathered.send_replace(true);
        if self.wait.is_some() {
            self.state_began = Instant::now();
        }
        tracing::info!("everyone has joined");

        let (observed, steered) = (self.observer.trace().is_some(), self.steering.is_some());
        wiring::assign(&self.scenario, self.members, self.reach, observed, steered);
        self.until(|session| session.members.everyone().all(|member| member.ready)).await?;
        tracing::info!("every link is up");

        self.state = State::Running;
        self.observer.starting();
        self.seen.startup = std::mem::replace(&mut self.state_began, Instant::now()).elapsed();
        self.members.parties().for_each(|party| party.order(order::Kind::Start(wire::Signal {})));
        self.until(|Self { seen, scenario, .. }| {
            seen.is_complete() || seen.deadlock(&scenario.topology).is_some()
        })
        .await
    }

    /// Handles events until `done`.
    async fn until(&mut self, done: impl Fn(&Self) -> bool) -> Result<(), Halt> {
        self.moved();
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut last_tick, mut last_heartbeat) = ((Instant::now(), SystemTime::now()), self.clock);
        while !done(self) {
            tokio::select! {
                Some(event) = self.events.recv() => self.handle(event)?,
                () = steering::changed(self.steering), if self.state == State::Running => self.steer(),
                _ = ticks.tick() => {
                    self.advance_clock(std::mem::replace(&mut last_tick, (Instant::now(), SystemTime::now())));
                    if self.wait.is_some() && self.clock - last_heartbeat >= HEARTBEAT {
                        last_heartbeat = self.clock;
                        self.members.everyone().for_each(|entry| entry.joiner.send_heartbeat());
                    }
                    self.members.listen(self.clock);
                    self.free_silent_seats();
                    self.check_deadlines()?;
                }
            }
        }
        Ok(())
    }

    /// Advances the session's clock, and detects a suspension. This needs both clocks: the
    /// monotonic clock stops while a laptop sleeps, and the wall clock does not.
    fn advance_clock(&mut self, (steady, wall): (Instant, SystemTime)) {
        let awake = steady.elapsed();
        let gap = awake.max(wall.elapsed().unwrap_or_default());
        if gap > SUSPENDED {
            self.suspension = Some(Suspension { length: gap, ended: self.clock });
        } else {
            self.clock += awake;
        }
        if gap > SUSPENDED || self.is_held() {
            self.moved();
        }
    }

    fn stall_timeout(&self) -> Duration {
        self.wait.filter(|_| self.state == State::Gathering).unwrap_or(self.scenario.timeout)
    }

    fn moved(&mut self) {
        // Progress made within the timeout becomes known only with the next report.
        let lag = (2 * assignment::report_interval(&self.scenario)).min(Duration::from_millis(500));
        self.last_moved = self.clock;
        if self.failure.is_none() {
            self.deadline = self.clock + self.stall_timeout() + lag;
        }
    }
}
