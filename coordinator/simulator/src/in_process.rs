//! Runs a scenario in this process: the same parties, links and oracle, on virtual time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use qle_algorithms::Algorithm;
use qle_party::{AnyAlgorithm, Effect, Party};
use qle_program::{ForkServer, LateFailure, Program, PythonWatch};
use qle_proto::wire::Departure;
use qle_proto::{Round, Seat};
use qle_quantum_oracle::{Oracle, RandomSource, Seeded};
use qle_report::observer;
use qle_report::{Checker, Deadlock, Interruption, Member, Observation, Observer, Report};
use qle_scenario::{RunError, Scenario, assignment, capacity};
use qle_text::printable;

use crate::oracle_link::{Notices, OracleLink, ThreadedOracle};
use crate::watch::Watch;

/// The fewest parties for which the oracle gets its own thread. A smaller run ends before a second
/// thread would save any time.
const MIN_PARTIES_FOR_THREAD: usize = 16;

/// The number of rounds between a party's submissions when the oracle runs on a second core.
/// Frequent submissions let the oracle keep up, so it has little left to do when the parties wait
/// for a measurement.
const THREADED_BATCH_ROUNDS: u64 = 16;

/// Runs the scenario. A large built-in algorithm gets a second core for its oracle.
pub fn run_in_process(
    scenario: &Scenario,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    // A run with a trace or with faults stays on one thread. Otherwise the trace, and the point at
    // which a fault stops the run, would depend on the threads' timing.
    let gains = scenario.topology.parties() >= MIN_PARTIES_FOR_THREAD
        && scenario.program.is_none()
        && scenario.faults.is_empty()
        && observer.trace().is_none()
        && std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    if gains {
        run_on_two_cores(scenario, observer)
    } else {
        run_on_one_core(scenario, Hosting::default(), observer)
    }
}

/// How a run starts its program and its checker.
#[derive(Clone, Copy, Default)]
pub struct Hosting<'a> {
    /// Starts a program's copies by forking, where that is safe.
    pub forks: Option<&'a ForkServer>,
    pub watch: Option<&'a PythonWatch>,
}

/// Runs the scenario on this thread.
pub fn run_on_one_core(
    scenario: &Scenario,
    Hosting { forks, watch }: Hosting,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    let random = &mut seeded(scenario);
    let checker = Checker::new(scenario)?.watched_by(watch);
    let Some(invocation) = scenario.invocation()? else {
        let algorithm = AnyAlgorithm::builtin(&scenario.algorithm);
        return simulate_any(scenario, algorithm, checker, random, observer);
    };
    capacity::check_open_files(scenario)?;
    let program = Program::new(&invocation, scenario.timeout).forked_by(forks).watched_by(watch);
    let report = simulate_any(scenario, AnyAlgorithm::program(&program), checker, random, observer);
    // The parties start their copies in the order of their seats.
    program.await_exits(|copy, line| observer.remark(Seat::from_index(copy), line));
    let mut report = report?;
    if let Some(LateFailure { copy, cause, traceback }) = program.late_failure() {
        let party = scenario.topology.describe(Seat::from_index(copy));
        let lines = [format!("{party} has a program that {cause}")].into_iter().chain(traceback);
        report.bug.get_or_insert(Vec::from_iter(lines).join("\n  "));
    }
    Ok(report)
}

/// Runs any algorithm in place of the scenario's own.
pub fn run_algorithm(
    scenario: &Scenario,
    algorithm: &impl Algorithm,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    simulate(scenario, algorithm, &mut seeded(scenario), observer)
}

fn seeded(scenario: &Scenario) -> impl RandomSource {
    Seeded::new(scenario.seed, scenario.outcomes).following(&scenario.branch)
}

/// Runs any algorithm, as [`run_algorithm`] does, and takes its random outcomes from `random`.
pub fn simulate(
    scenario: &Scenario,
    algorithm: &impl Algorithm,
    random: &mut dyn RandomSource,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    simulate_any(scenario, AnyAlgorithm::new(algorithm), Checker::new(scenario)?, random, observer)
}

fn simulate_any(
    scenario: &Scenario,
    algorithm: AnyAlgorithm,
    mut checker: Checker,
    random: &mut dyn RandomSource,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    let observed = observer.trace().is_some();
    let mut oracle = new_oracle(scenario, observed, random);
    let mut network = Network::start(scenario, algorithm, &mut oracle, observed)?;
    let watch = Watch::start(network.oracle.watchdog(), observer.work_display())?;
    let interruption = network.run(observer).err();
    drop(watch);
    let mut observation = network.into_observation(interruption, observer);
    observation.oracle = oracle.report().clone();
    observation.conclude(scenario, &mut checker, observer)
}

fn run_on_two_cores(scenario: &Scenario, observer: &mut dyn Observer) -> Result<Report, RunError> {
    let mut checker = Checker::new(scenario)?;
    let display = observer.work_display();
    let observation = std::thread::scope(|scope| {
        let (mut link, thread) = ThreadedOracle::start(scope, |end| {
            let mut random = seeded(scenario);
            let mut oracle = new_oracle(scenario, false, &mut random);
            let _watch = Watch::start(oracle.watchdog(), display)?;
            end.serve(&mut oracle);
            Ok::<_, RunError>(oracle.report().clone())
        })?;
        let algorithm = AnyAlgorithm::builtin(&scenario.algorithm);
        let mut network = Network::start(scenario, algorithm, &mut link, false)?;
        for party in &mut network.parties {
            party.submit_every(THREADED_BATCH_ROUNDS);
        }
        let interruption = network.run(observer).err();
        let observation = network.into_observation(interruption, observer);
        drop(link);
        let oracle =
            thread.join().map_err(|_| RunError::System("the oracle has died".into()))??;
        Ok::<_, RunError>(Observation { oracle, ..observation })
    })?;
    observation.conclude(scenario, &mut checker, observer)
}

fn new_oracle<'c>(
    scenario: &Scenario,
    observed: bool,
    random: &'c mut dyn RandomSource,
) -> Oracle<&'c mut dyn RandomSource> {
    Oracle::new(&assignment::oracle(scenario, observed), random).with_forms(scenario.forms)
}

struct Network<'a, O> {
    scenario: &'a Scenario,
    parties: Vec<Party<'a>>,
    oracle: &'a mut O,
    started: Instant,
    /// The seats that may have something to do, each at most once.
    queue: VecDeque<Seat>,
    queued: Vec<bool>,
    /// The virtual time. Only timers advance it, since work and transmission take no time.
    now: Duration,
    furthest: Round,
    /// The parties whose crashes end the run, in order.
    crashed: Vec<Seat>,
}

impl<'a, O: OracleLink> Network<'a, O> {
    fn start(
        scenario: &'a Scenario,
        algorithm: AnyAlgorithm<'a>,
        oracle: &'a mut O,
        observed: bool,
    ) -> Result<Self, RunError> {
        capacity::check_memory(scenario)?;
        let seats = || scenario.topology.seats();
        let start = |seat| Party::start(&assignment::party(scenario, seat, observed), algorithm);
        let started = Instant::now();
        let mut parties: Vec<_> =
            seats().map(start).collect::<Result<_, _>>().map_err(RunError::System)?;
        if scenario.faults.is_empty() {
            parties.iter_mut().for_each(Party::assume_lossless_links);
        }
        Ok(Self {
            scenario,
            started,
            parties,
            oracle,
            queue: seats().collect(),
            queued: seats().map(|_| true).collect(),
            now: Duration::ZERO,
            furthest: Round(0),
            crashed: Vec::new(),
        })
    }

    /// Collects the parties' reports. The oracle's report is left empty.
    fn into_observation(
        mut self,
        interruption: Option<Interruption>,
        observer: &mut dyn Observer,
    ) -> Observation {
        for (seat, party) in self.scenario.topology.seats().zip(&mut self.parties) {
            // A run that ends early still shows the last lines that its programs printed.
            while let Some(effect) = party.next_effect() {
                if let Effect::Remark(text) = effect {
                    observer.remark(seat, &printable(&text));
                }
            }
            observer::pass_on(observer, Member::Party(seat), party.take_events());
        }
        Observation {
            parties: self.parties.iter().map(Party::report).collect(),
            oracle: Default::default(),
            interruption,
            lacks_clock: false,
            startup: Duration::ZERO,
            run: self.started.elapsed(),
        }
    }

    fn run(&mut self, observer: &mut dyn Observer) -> Result<(), Interruption> {
        let (mut progress, mut moved_at) = (0, Duration::ZERO);
        loop {
            while let Some(seat) = self.queue.pop_front() {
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

    /// Runs the surviving parties until each one waits for a missing frame, as happens when they
    /// are separate processes. Programs that do not depend on the crashed party could run for ever,
    /// so they get only as many more rounds as there are seats.
    fn end_after_crash(&mut self, crashed: Seat, observer: &mut dyn Observer) -> Interruption {
        let last = Round(self.furthest.0 + self.parties.len() as u64);
        while self.furthest <= last
            && let Some(seat) = self.queue.pop_front()
        {
            if !self.crashed.contains(&seat) {
                self.serve(seat, observer);
            }
        }
        let name = self.scenario.topology.describe(crashed);
        Interruption::Gone { member: Member::Party(crashed), name, how: Departure::Injected }
    }

    /// Whether the programs are deadlocked, now that the party at `seat` has run.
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
