//! Runs a scenario in this process: the same parties, links and oracle, on virtual time.

use std::collections::VecDeque;
use std::time::Duration;

use qle_party::{AnyAlgorithm, Effect, Party};
use qle_proto::fault::Journal;
use qle_proto::wire::{Departure, FaultKind};
use qle_proto::{Round, Seat};
use qle_quantum_oracle::{Oracle, RandomSource, Seeded};
use qle_report::observer;
use qle_report::{Deadlock, History, Interruption, Member, Observation, Observer, Report};
use qle_scenario::{RunError, Scenario, assignment};
use qle_text::printable;

use crate::oracle_link::{Notices, OracleLink, ThreadedOracle};
use crate::setup::{Setup, oracle_assignment};

/// The number of rounds between a party's submissions when the oracle runs on a second core.
/// Frequent submissions let the oracle keep up, so it has little left to do when the parties wait
/// for a measurement.
const THREADED_BATCH_ROUNDS: u64 = 16;

/// Returns the random source that the scenario's seed and forced outcomes give.
pub fn seeded(scenario: &Scenario) -> impl RandomSource + use<> {
    Seeded::new(scenario.seed, scenario.outcomes).following(&scenario.branch)
}

/// Runs the scenario on this thread, and takes its random outcomes from `random`.
pub fn simulate(
    scenario: &Scenario,
    setup: Setup,
    random: &mut dyn RandomSource,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    setup.check(scenario)?;
    let cast = setup.cast(scenario);
    let Setup { algorithm, mut checker, clock, forms, .. } = setup;
    let observed = observer.trace().is_some();
    let assignment = oracle_assignment(scenario, algorithm, observed);
    let mut oracle = Oracle::new(&assignment, random).with_forms(forms);
    if scenario.keeps_journal {
        oracle.list_occurrences();
    }
    let started = clock.now();
    let mut network = Network::start(scenario, &cast, &mut oracle, observed)?;
    let watch = clock.watch(network.oracle.watchdog(), observer.work_display())?;
    let interruption = network.run(observer).err();
    drop(watch);
    let mut observation = network.into_observation(interruption, observer);
    observation.run = clock.now() - started;
    observation.oracle = oracle.report().clone();
    observation.journal.occurrences.extend(oracle.take_occurrences());
    observation.conclude(scenario, &mut checker, observer)
}

/// Runs the scenario from its seed, with the oracle on a second thread. The oracle sends the
/// observer no events.
pub fn simulate_on_two_threads(
    scenario: &Scenario,
    setup: Setup,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    setup.check(scenario)?;
    let cast = setup.cast(scenario);
    let Setup { algorithm, mut checker, clock, forms, .. } = setup;
    let (display, assignment) =
        (observer.work_display(), oracle_assignment(scenario, algorithm, false));
    let observation = std::thread::scope(|scope| {
        let (mut link, thread) = ThreadedOracle::start(scope, |end| {
            let random: &mut dyn RandomSource = &mut seeded(scenario);
            let mut oracle = Oracle::new(&assignment, random).with_forms(forms);
            let _watch = clock.watch(oracle.watchdog(), display)?;
            end.serve(&mut oracle);
            Ok::<_, RunError>(oracle.report().clone())
        })?;
        let started = clock.now();
        let mut network = Network::start(scenario, &cast, &mut link, false)?;
        for party in &mut network.parties {
            party.submit_every(THREADED_BATCH_ROUNDS);
        }
        let interruption = network.run(observer).err();
        let observation = network.into_observation(interruption, observer);
        let run = clock.now() - started;
        drop(link);
        let oracle =
            thread.join().map_err(|_| RunError::System("the oracle has died".into()))??;
        Ok::<_, RunError>(Observation { oracle, run, ..observation })
    })?;
    observation.conclude(scenario, &mut checker, observer)
}

struct Network<'a, O> {
    scenario: &'a Scenario,
    parties: Vec<Party<'a>>,
    oracle: &'a mut O,
    /// The seats that may have something to do, each at most once.
    queue: VecDeque<Seat>,
    queued: Vec<bool>,
    /// The parties that go on once no other has anything to do. Going on may block on a program, so
    /// all programs have their news by then, and compute at the same time.
    yielded: VecDeque<Seat>,
    history: History,
    /// The virtual time. Only timers advance it, since work and transmission take no time.
    now: Duration,
    furthest: Round,
    /// The parties whose crashes end the run, in order.
    crashed: Vec<Seat>,
}

impl<'a, O: OracleLink> Network<'a, O> {
    fn start(
        scenario: &'a Scenario,
        cast: &[AnyAlgorithm<'a>],
        oracle: &'a mut O,
        observed: bool,
    ) -> Result<Self, RunError> {
        let seats = || scenario.topology.seats();
        let start = |seat: Seat| {
            let assignment = assignment::party(scenario, seat, observed);
            Party::start_with_journal(&assignment, cast[seat.index()], scenario.keeps_journal)
        };
        let mut parties: Vec<_> =
            seats().map(start).collect::<Result<_, _>>().map_err(RunError::System)?;
        // These faults lose no packet.
        let is_lossless = |kind: FaultKind| {
            matches!(kind, FaultKind::Delay | FaultKind::Omit | FaultKind::Erase)
                || (kind.acts_on_qubits() && kind != FaultKind::Teleport)
        };
        if scenario
            .faults
            .iter()
            .all(|fault| is_lossless(fault.kind()) || fault.timed_crash.is_some())
        {
            parties.iter_mut().for_each(Party::assume_lossless_links);
        }
        Ok(Self {
            scenario,
            parties,
            oracle,
            queue: seats().collect(),
            queued: seats().map(|_| true).collect(),
            yielded: VecDeque::new(),
            history: History::default(),
            now: Duration::ZERO,
            furthest: Round(0),
            crashed: Vec::new(),
        })
    }

    /// Collects the parties' reports. The oracle's report and the times are left empty.
    fn into_observation(
        mut self,
        interruption: Option<Interruption>,
        observer: &mut dyn Observer,
    ) -> Observation {
        let mut journal = Journal::default();
        for (seat, party) in self.scenario.topology.seats().zip(&mut self.parties) {
            // A run that ends early still shows the last lines that its programs printed.
            while let Some(effect) = party.next_effect() {
                match effect {
                    Effect::Remark(text) => observer.remark(seat, &printable(&text)),
                    Effect::History(record) => self.history.add(seat, record),
                    _ => {}
                }
            }
            observer::pass_on(observer, Member::Party(seat), party.take_events());
            party.hand_in_journal(seat, &mut journal);
        }
        Observation {
            journal,
            parties: self.parties.iter().map(Party::report).collect(),
            history: self.history,
            interruption,
            ..Observation::new(0)
        }
    }

    fn run(&mut self, observer: &mut dyn Observer) -> Result<(), Interruption> {
        let (mut progress, mut moved_at) = (0, Duration::ZERO);
        loop {
            while let Some(seat) = self.next_seat() {
                self.serve(seat, observer);
                if let Some(&crashed) = self.crashed.first() {
                    return Err(self.end_after_crash(crashed, observer));
                } else if self.oracle.has_ended() {
                    return Ok(());
                } else if self.is_deadlocked(seat) {
                    // The oracle has yet to count what the others have just sent.
                    self.scenario.topology.seats().for_each(|seat| self.serve(seat, observer));
                    return Ok(());
                }
            }
            if let Some(notices) = self.oracle.wait() {
                self.deliver(notices);
                if self.oracle.has_ended() {
                    return Ok(());
                }
                continue;
            }
            let rounds: u64 = self.parties.iter().map(|party| party.round().0).sum();
            if std::mem::replace(&mut progress, rounds) != rounds {
                moved_at = self.now;
            }
            let timeout = self.scenario.timeout;
            let is_in_time = |next: Duration, moved_at| next.saturating_sub(moved_at) <= timeout;
            let next = self.parties.iter().filter_map(Party::deadline).min();
            if !self.scenario.timeout_is_strict
                && next.is_some_and(|next| !is_in_time(next, moved_at))
            {
                moved_at = self.parties.iter().map(Party::scheduled_until).fold(moved_at, Ord::max);
            }
            let next = next.filter(|&next| is_in_time(next, moved_at));
            self.now = self.now.max(next.ok_or(Interruption::Stalled { cause: None })?);
            for seat in self.scenario.topology.seats() {
                let now = self.now;
                if self.parties[seat.index()].deadline().is_some_and(|deadline| deadline <= now) {
                    self.wake(seat).tick(now);
                }
            }
        }
    }

    /// Returns the next seat to serve.
    #[inline]
    fn next_seat(&mut self) -> Option<Seat> {
        if self.queue.is_empty()
            && let Some(seat) = self.yielded.pop_front()
        {
            let now = self.now;
            self.wake(seat).proceed(now);
        }
        self.queue.pop_front()
    }

    /// Runs the surviving parties until each one waits for a missing frame, as happens when they
    /// are separate processes. Programs that do not depend on the crashed party could run for ever,
    /// so they get only as many more rounds as there are seats.
    fn end_after_crash(&mut self, crashed: Seat, observer: &mut dyn Observer) -> Interruption {
        let last = Round(self.furthest.0 + self.parties.len() as u64);
        while self.furthest <= last
            && let Some(seat) = self.next_seat()
        {
            if !self.crashed.contains(&seat) {
                self.serve(seat, observer);
            }
        }
        let name = self.scenario.topology.describe(crashed);
        Interruption::Gone { member: Member::Party(crashed), name, how: Departure::Injected }
    }

    /// Whether programs in lockstep are deadlocked, now that the party at `seat` has run. Under the
    /// message clock, the oracle finds a deadlock.
    fn is_deadlocked(&self, seat: Seat) -> bool {
        let may_be = self.scenario.program.is_some()
            && self.parties[seat.index()].is_idle()
            && self.parties.iter().all(Party::is_idle);
        may_be && {
            let reports: Vec<_> = self.parties.iter().map(Party::report).collect();
            Deadlock::find(&self.scenario.topology, &reports).is_some()
        }
    }

    fn serve(&mut self, seat: Seat, observer: &mut dyn Observer) {
        self.queued[seat.index()] = false;
        let now = self.now;
        observer::pass_on(observer, Member::Party(seat), self.parties[seat.index()].take_events());
        while let Some(effect) = self.parties[seat.index()].next_effect() {
            match effect {
                Effect::Transmit(link, packet) => {
                    let (peer, far_link) = self.far_end(seat, link);
                    self.wake(peer).receive(far_link, packet, now);
                }
                Effect::Dial(link) => {
                    for (seat, link) in [(seat, link), self.far_end(seat, link)] {
                        self.wake(seat).connected(link, now);
                    }
                }
                Effect::Disconnect(link) => {
                    let (peer, far_link) = self.far_end(seat, link);
                    self.wake(peer).disconnected(far_link, now);
                }
                Effect::Submit(ops) => {
                    let notices = self.oracle.submit(seat, ops);
                    observer::pass_on(observer, Member::Oracle, self.oracle.take_events());
                    self.deliver(notices);
                }
                Effect::PhaseEnded { .. } | Effect::Halt => {}
                Effect::Remark(text) => observer.remark(seat, &printable(&text)),
                Effect::History(record) => self.history.add(seat, record),
                Effect::Yield => self.yielded.push_back(seat),
                Effect::Crash => return self.crashed.push(seat),
            }
        }
        if self.parties[seat.index()].round() > self.furthest {
            self.furthest = self.parties[seat.index()].round();
            observer.reached(self.furthest);
        }
    }

    fn deliver(&mut self, notices: Notices) {
        let now = self.now;
        for (seat, notice) in notices {
            self.wake(seat).receive_notice(notice, now);
        }
    }

    /// Returns the neighbour at the other end of a link, and that neighbour's index for the link.
    #[inline]
    fn far_end(&self, seat: Seat, link: usize) -> (Seat, usize) {
        let topology = &self.scenario.topology;
        let out_ports = topology.out_ports(seat);
        let Some(wire) = out_ports.get(link) else {
            let peer = topology.in_ports(seat)[link - out_ports.len()].peer;
            return (peer.seat, peer.port.index());
        };
        (wire.peer.seat, self.parties[wire.peer.seat.index()].link_of_in_port(wire.peer.port))
    }

    fn wake(&mut self, seat: Seat) -> &mut Party<'a> {
        if !std::mem::replace(&mut self.queued[seat.index()], true) {
            self.queue.push_back(seat);
        }
        &mut self.parties[seat.index()]
    }
}
