//! Runs a scenario in this process: the same parties, links and oracle, on virtual time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use qle_algorithms::Algorithm;
use qle_party::{Effect, Party, Program};
use qle_proto::wire::Departure;
use qle_proto::{Round, Seat};
use qle_quantum_oracle::{Chance, Oracle, Seeded};
use qle_report::observer;
use qle_report::{Checker, Deadlock, Interruption, Member, Observation, Observer, Report};
use qle_scenario::{RunError, Scenario, assignment, capacity};
use qle_text::printable;

use crate::watch::Watch;

pub fn run_in_process(
    scenario: &Scenario,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    let Some(invocation) = scenario.invocation()? else {
        return run_algorithm(scenario, &scenario.algorithm, observer);
    };
    capacity::check_open_files(scenario)?;
    let program = Program::new(&invocation, scenario.timeout);
    let report = run_algorithm(scenario, &program, observer);
    // The parties start their copies in the order of their seats.
    program.await_exits(|copy, line| observer.remark(Seat::from_index(copy), line));
    report
}

/// Runs any algorithm in place of the scenario's own.
pub fn run_algorithm(
    scenario: &Scenario,
    algorithm: &impl Algorithm,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    let mut chance = Seeded::new(scenario.seed, scenario.outcomes).following(&scenario.branch);
    simulate(scenario, algorithm, &mut chance, observer)
}

/// Also takes any source of measurement results.
pub fn simulate(
    scenario: &Scenario,
    algorithm: &impl Algorithm,
    chance: &mut dyn Chance,
    observer: &mut dyn Observer,
) -> Result<Report, RunError> {
    capacity::check_memory(scenario)?;
    let mut checker = Checker::new(scenario)?;
    let started = Instant::now();
    let (seats, observed) = (|| scenario.topology.seats(), observer.trace().is_some());
    let start = |seat| Party::start(&assignment::party(scenario, seat, observed), algorithm);
    let mut network = Network {
        scenario,
        parties: seats().map(start).collect::<Result<_, _>>().map_err(RunError::System)?,
        oracle: Oracle::new(&assignment::oracle(scenario, observed), chance)
            .with_forms(scenario.forms),
        queue: seats().collect(),
        queued: seats().map(|_| true).collect(),
        now: Duration::ZERO,
        furthest: Round(0),
        crashed: Vec::new(),
    };
    let watch = Watch::start(network.oracle.watchdog(), observer.work_display())?;
    let interruption = network.run(observer).err();
    drop(watch);

    let Network { mut parties, oracle, .. } = network;
    for (seat, party) in seats().zip(&mut parties) {
        // A run that is cut short still shows the last words of its programs.
        while let Some(effect) = party.next_effect() {
            if let Effect::Remark(text) = effect {
                observer.remark(seat, &printable(&text));
            }
        }
        observer::pass_on(observer, Member::Party(seat), party.take_events());
    }
    let observation = Observation {
        parties: parties.iter().map(Party::report).collect(),
        oracle: oracle.report().clone(),
        interruption,
        lacks_clock: false,
        startup: Duration::ZERO,
        run: started.elapsed(),
    };
    observation.conclude(scenario, &mut checker, observer)
}

struct Network<'a, 'c> {
    scenario: &'a Scenario,
    parties: Vec<Party<'a>>,
    oracle: Oracle<&'c mut dyn Chance>,
    /// The seats that may have something to do, each at most once.
    queue: VecDeque<Seat>,
    queued: Vec<bool>,
    /// Work and transmission take no time. Only timers move this clock.
    now: Duration,
    furthest: Round,
    /// The parties whose crashes end the run, in order.
    crashed: Vec<Seat>,
}

impl<'a> Network<'a, '_> {
    fn run(&mut self, observer: &mut dyn Observer) -> Result<(), Interruption> {
        let (mut progress, mut moved_at) = (0, Duration::ZERO);
        loop {
            while let Some(seat) = self.queue.pop_front() {
                self.serve(seat, observer);
                if let Some(&crashed) = self.crashed.first() {
                    return Err(self.end_after_crash(crashed, observer));
                } else if self.oracle.report().ending.is_some() {
                    return Ok(());
                } else if self.is_deadlocked(seat) {
                    // The oracle has yet to count what the others have just sent.
                    self.scenario.topology.seats().for_each(|seat| self.serve(seat, observer));
                    return Ok(());
                }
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

    /// Lets the survivors go on until each lacks a frame, as they do between processes. Programs that
    /// do not depend on the crashed party could go on for ever, and get as many rounds as there are seats.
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

    /// Whether the programs are deadlocked, now that the one at `seat` has moved.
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
                Effect::HangUp(link) => {
                    let (peer, far_link) = self.far_end(seat, link);
                    self.wake(peer).disconnected(far_link, now);
                }
                Effect::Submit(ops) => {
                    self.oracle.submit(seat, ops);
                    observer::pass_on(observer, Member::Oracle, self.oracle.take_events());
                    for (seat, notice) in self.oracle.notices().collect::<Vec<_>>() {
                        self.wake(seat).hear(notice, now);
                    }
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

    /// The neighbour behind a link, and the link's place among its own.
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
