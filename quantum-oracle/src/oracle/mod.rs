//! Performs the parties' operations, and counts them.

mod branching;
mod crashes;
mod losses;
mod noisy;
mod observed;
mod scheduled;

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use qle_proto::fault::Occurrence;
use qle_proto::ops::{Handle, Notice, Op, Probability, Probe};
use qle_proto::wire::event;
use qle_proto::wire::oracle_report::Ending;
use qle_proto::{End, Round, Seat, wire};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

pub use self::branching::Qubits;
use self::noisy::Passages;
use self::scheduled::Pace;
use crate::activity::Task;
use crate::channel::Channel;
use crate::custody::Custody;
use crate::decay::Decay;
use crate::error::{Refusal, Stop};
use crate::gate::RecentGates;
use crate::leftovers::{Leftovers, Marks};
use crate::limit::Limit;
use crate::random::{Odds, RandomSource, Source, WithProbability};
use crate::recorder::Recorder;
use crate::scheduler::Scheduler;
use crate::state::{Cancellation, Forms, QubitId, State};
use crate::turns::{Turn, Turns};
use crate::watchdog::Watchdog;

pub struct Oracle<C> {
    turns: Turns,
    /// Only programs under the message clock have a scheduler.
    scheduler: Option<Box<Scheduler>>,
    pace: Pace,
    custody: Custody,
    state: State,
    gates: RecentGates,
    random: C,
    memory_limit: usize,
    timeout: Duration,
    halt_apart: bool,
    /// Whether a party may have halted while qubits are still sent to it.
    may_lose_arrivals: bool,
    /// How many discarded qubits were still entangled.
    entangled_discards: u64,
    noise: Vec<wire::Noise>,
    has_local_noise: bool,
    /// By the id of their fault.
    channels: BTreeMap<u32, Channel>,
    /// Counted only if a fault or the list of occurrences needs them.
    passages: Option<Passages>,
    occurrences: Option<Vec<Occurrence>>,
    decay: Decay,
    /// Only a search uses `leftovers` and `marks`.
    leftovers: Option<Leftovers>,
    marks: Marks,
    /// Maps a seat, a port and a fault id to the index in `report.port_strikes` that counts their
    /// errors.
    error_places: HashMap<(Seat, u32, u32), usize, FxBuildHasher>,
    last_quantum_round: Round,
    last_probe_round: Round,
    notices: Vec<(Seat, Notice)>,
    recorder: Recorder,
    report: wire::OracleReport,
}

impl<C: RandomSource> Oracle<C> {
    pub fn new(assignment: &wire::OracleAssignment, random: C) -> Self {
        let memory_limit = usize::try_from(assignment.memory_limit_bytes).unwrap_or(usize::MAX);
        let mut oracle = Self {
            turns: Turns::new(assignment.seats.len()),
            scheduler: assignment.schedules.then(|| Scheduler::new(&assignment.seats).into()),
            pace: Pace { allowed: assignment.steered.then_some(Round(0)), ready: Round(0) },
            custody: Custody::new(&assignment.seats, memory_limit),
            state: State::new(memory_limit, Forms::Automatic),
            gates: RecentGates::default(),
            random,
            memory_limit,
            timeout: Duration::from_millis(assignment.timeout_ms),
            halt_apart: assignment.halt_apart,
            may_lose_arrivals: assignment.halt_apart,
            entangled_discards: 0,
            noise: Vec::new(),
            has_local_noise: false,
            channels: BTreeMap::new(),
            passages: assignment.observed.then(Passages::new),
            occurrences: None,
            decay: Decay::new(assignment.seats.len()),
            leftovers: None,
            marks: Marks::default(),
            error_places: HashMap::default(),
            last_quantum_round: Round(0),
            last_probe_round: Round(0),
            notices: Vec::new(),
            recorder: Recorder::new(assignment.observed),
            report: wire::OracleReport::default(),
        };
        if assignment.outcomes() != wire::OutcomePolicy::Random || !assignment.branch.is_empty() {
            oracle.state.cancellation = Cancellation::Tracked;
        }
        oracle.set_noise(assignment.noise.clone());
        oracle.set_crashes(&assignment.crashes);
        oracle
    }

    /// Selects the state's forms, for tests that compare them. Call this before the first
    /// operation.
    pub fn with_forms(self, forms: Forms) -> Self {
        let mut state = State::new(self.memory_limit, forms);
        state.cancellation = self.state.cancellation;
        Self { state, ..self }
    }

    /// Creates a watchdog for this oracle. Unless a watchdog is ticked, an operation has no time
    /// limit.
    pub fn watchdog(&self) -> Watchdog {
        Watchdog::new(self.state.activity.clone(), self.timeout)
    }

    /// Takes a party's next operations, and runs all that the canonical order now allows.
    pub fn submit(&mut self, seat: Seat, ops: Vec<Op>) {
        if self.report.ending.is_some() {
            return;
        }
        self.turns.submit(seat, ops);
        self.state.activity.toggle_busy();
        if self.turns.is_restless(seat) {
            self.interrupt(seat);
        }
        let ran = self.run();
        self.state.activity.toggle_busy();
        if let Err((turn, stop)) = ran {
            return self.stop(turn.seat, turn.round, stop);
        }
        self.report.awaited_seat = self.turns.awaited().map(|seat| seat.0);
        if self.turns.all_halted() {
            self.report.ending = Some(match self.probe_states() {
                Ok(probes) => {
                    self.report.probes = probes;
                    Ending::Finished(wire::Signal {})
                }
                Err(ending) => ending,
            });
        } else if self.turns.backlog() * size_of::<Op>() > self.memory_limit {
            let round = self.turns.open_round(seat);
            let earlier = self.state.activity.begin(Task::Queueing, seat, round).err();
            self.stop(seat, round, earlier.unwrap_or(Limit::Backlog).into());
        }
        let confirmations = self.turns.confirmations().into_iter();
        self.notices.extend(confirmations.map(|(seat, round)| (seat, Notice::Confirm(round))));
    }

    /// The state of the qubits under each name that a party has probed.
    pub fn probe_states(&mut self) -> Result<Vec<wire::ProbeState>, Ending> {
        let Some((seat, _)) = self.custody.probes.qubits().next() else { return Ok(Vec::new()) };
        let (activity, round) = (&self.state.activity, self.last_probe_round);
        activity.toggle_busy();
        let states = activity.begin(Task::Probes, seat, round);
        let states = states.and_then(|()| self.custody.probes.states(&self.state));
        activity.toggle_busy();
        states.map_err(|limit| self.ending_for(seat, round, limit.into()))
    }

    /// Ends the run for a batch that cannot be read.
    pub fn refuse_batch(&mut self, seat: Seat, cause: String) {
        self.stop(seat, self.turns.open_round(seat), Refusal::Undecodable(cause).into());
    }

    /// Takes the notices for the parties that have accumulated since the last call.
    pub fn notices(&mut self) -> impl Iterator<Item = (Seat, Notice)> {
        self.notices.drain(..)
    }

    /// Takes the events for the observer that have accumulated since the last call.
    pub fn take_events(&mut self) -> Option<wire::Events> {
        self.recorder.take()
    }

    pub fn report(&self) -> &wire::OracleReport {
        &self.report
    }

    /// Runs all that the canonical order and the schedule allow.
    fn run(&mut self) -> Result<(), (Turn, Stop)> {
        loop {
            let last = self.last_open_round();
            if self.recorder.is_observed() {
                self.run_whole_steps(last)?;
            } else {
                self.run_while(|turn| turn.round <= last)?;
            }
            if !self.close_due_round()? {
                return Ok(());
            }
        }
    }

    fn run_while(&mut self, wanted: impl Fn(Turn) -> bool) -> Result<(), (Turn, Stop)> {
        if !self.turns.ready().is_some_and(|(turn, _)| wanted(turn)) {
            return Ok(());
        }
        // The turns are moved out of `self`, so that their operations can be read in place.
        let mut turns = std::mem::take(&mut self.turns);
        let mut ran = Ok(());
        while ran.is_ok()
            && let Some((turn, ops)) = turns.ready().filter(|&(turn, _)| wanted(turn))
        {
            ran = self.perform(turn, ops).map_err(|stop| (turn, stop));
            if !self.is_waiting(turn.seat) {
                turns.pass();
            } else if turns.park().is_some() && turns.is_restless(turn.seat) {
                self.interrupt(turn.seat);
                turns.unpark(turn.seat, turn.round);
            }
        }
        self.turns = turns;
        ran
    }

    fn perform(&mut self, turn: Turn, ops: &[Op]) -> Result<(), Stop> {
        for op in ops {
            self.report.operations += 1;
            self.state.activity.begin_op(op, turn.seat, turn.round)?;
            if self.has_local_noise {
                self.perform_noisily(turn, op)?;
            } else {
                self.perform_exactly(turn, op)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn perform_noisily(&mut self, turn: Turn, op: &Op) -> Result<(), Stop> {
        let (mut touched, is_gate) = match op {
            Op::Not { target, controls } => {
                (controls.iter().map(|control| control.0).chain([*target]).collect(), true)
            }
            Op::Unitary(gate) => (SmallVec::<[Handle; 8]>::from_slice(&gate.targets), true),
            Op::Measure(handles) => (SmallVec::from_slice(handles), false),
            Op::Probe(probe) => (SmallVec::from_slice(&probe.qubits), false),
            _ => (SmallVec::new(), false),
        };
        if let Op::Draw(_) = op {
            self.spare_draw(turn.seat, turn.round);
        }
        // The wire format groups controls by their value. Sorting makes the order the same whether
        // or not the operation came over the wire.
        touched.sort_unstable();
        touched.dedup();
        for &handle in &touched {
            self.age(turn.seat, turn.round, handle)?;
        }
        self.perform_exactly(turn, op)?;
        if is_gate { self.disturb_after_gate(turn.seat, turn.round, &touched) } else { Ok(()) }
    }

    #[inline(always)]
    fn perform_exactly(&mut self, Turn { seat, round, step }: Turn, op: &Op) -> Result<(), Stop> {
        let ended = Round(round.0 - 1);
        match *op {
            Op::Clock(time) => self.follow_clock(seat, ended, time),
            Op::Wait(ns) => self.follow_clock(seat, ended, self.own_clock(seat).saturating_add(ns)),
            Op::Post(_) | Op::Await(_) | Op::SendOnly | Op::Ready | Op::Claim(_) => {
                self.schedule(seat, op)?
            }
            Op::Renew { port, qubit } => self.renew(End { seat, port }, qubit, round)?,
            Op::Allocate(handle) => self.allocate(seat, handle)?,
            Op::Not { target, ref controls } => {
                let mut held = SmallVec::<[_; 8]>::new();
                for &(handle, value) in controls {
                    if handle == target {
                        return Err(Refusal::Repeated(handle).into());
                    }
                    held.push((self.custody.held(seat, handle)?, value));
                }
                self.state.controlled_not(self.custody.held(seat, target)?, &held)?;
            }
            Op::Unitary(ref unitary) => {
                let gate = self.gates.checked(unitary.targets.len(), &unitary.matrix)?;
                self.state.apply(gate, &gate_targets(&self.custody, seat, &unitary.targets)?)?;
            }
            Op::Send { port, qubit } => self.send(End { seat, port }, qubit, round)?,
            Op::Receive { port, qubit: handle } => {
                match self.custody.take_arrival(End { seat, port }, round)? {
                    Some(qubit) => {
                        self.custody.give(seat, handle, qubit)?;
                        self.decay.arrive(End { seat, port }, qubit, ended);
                    }
                    None => self.receive_unsent(End { seat, port }, handle)?,
                }
            }
            Op::Measure(ref handles) => {
                let mut bits = Vec::with_capacity(handles.len());
                let mut names = Vec::new();
                let mut random = WithProbability(&mut self.random, 1.0);
                for &handle in handles {
                    self.state.activity.advance()?;
                    let qubit = self.custody.take(seat, handle)?;
                    if self.recorder.is_observed() {
                        names.push(self.recorder.name(qubit));
                    }
                    bits.push(self.state.measure(qubit, Source::Measurement, &mut random)?);
                }
                let probability = random.1;
                if self.has_local_noise {
                    self.misread(seat, round, &mut bits);
                }
                self.recorder.record(seat, round, || {
                    event::Kind::Measurement(wire::MeasurementMade {
                        step,
                        bits: bits.clone(),
                        probability,
                        names,
                    })
                });
                self.notices.push((seat, Notice::Measured(bits)));
            }
            Op::Draw(Probability(p)) if (0.0..=1.0).contains(&p) => {
                let bit = Odds { zero: 1.0 - p, one: p }.draw(Source::Draw(seat), &mut self.random);
                self.notices.push((seat, Notice::Measured(vec![bit])));
            }
            Op::Draw(Probability(p)) => return Err(Refusal::NoProbability(p).into()),
            Op::Release(handle) => {
                let qubit = self.custody.take(seat, handle)?;
                self.report.dirty_qubits += u64::from(self.release(qubit)?);
            }
            Op::EndRound(ended) if ended < round => return Err(Refusal::RoundEnded(ended).into()),
            Op::EndRound(_) => {}
            Op::Halt => {
                for qubit in self.custody.halt(seat) {
                    self.state.activity.advance()?;
                    self.report.dirty_qubits += u64::from(self.release(qubit)?);
                }
                self.finish(seat, round)?;
                self.lose_arrivals(Some(seat))?;
            }
            Op::Discard(handle) => {
                let qubit = self.custody.take(seat, handle)?;
                self.discard(qubit)?;
            }
            Op::DiscardArrivals(port) => self.discard_arrivals(End { seat, port }, round)?,
            Op::Crash => self.crash(seat)?,
            Op::Probe(ref probe) => self.probe(seat, round, probe)?,
            Op::Name(handle, ref name) => {
                self.recorder.set_name(self.custody.held(seat, handle)?, name)?;
            }
            Op::Flight(port, ns) => {
                self.custody.check_in_port(End { seat, port })?;
                self.decay.set_flight(End { seat, port }, ns);
            }
        }
        Ok(())
    }

    /// Moves a party's clock on to `time`, after the round `ended`.
    fn set_clock(&mut self, seat: Seat, ended: Round, time: u64) {
        // A wait before the first round counts as part of it.
        self.decay.advance(seat, ended.max(Round(1)), time);
        self.recorder.set_clock(seat, self.decay.clock(seat));
    }

    #[inline(always)]
    fn allocate(&mut self, seat: Seat, handle: Handle) -> Result<(), Stop> {
        let qubit = self.state.allocate()?;
        self.custody.give(seat, handle, qubit)?;
        self.decay.reset_age(seat, qubit);
        self.recorder.record_allocation(seat, qubit);
        let live = self.state.live_qubits() as u64;
        self.report.peak_qubits = self.report.peak_qubits.max(live);
        Ok(())
    }

    #[inline(always)]
    fn send(&mut self, from: End, handle: Handle, round: Round) -> Result<(), Stop> {
        if self.noise.is_empty() {
            self.decay.depart(from.seat, *self.custody.send(from, handle, round)?);
        } else {
            self.put_on_link(from, handle, round)?;
        }
        self.recorder.record_transfer(from, round);
        self.report.qubits_sent += 1;
        if std::mem::replace(&mut self.last_quantum_round, round) != round {
            self.report.quantum_rounds += 1;
        }
        if self.may_lose_arrivals {
            self.lose_arrivals(self.custody.receiver(from))?;
        }
        Ok(())
    }

    #[cold]
    fn probe(&mut self, seat: Seat, round: Round, probe: &Probe) -> Result<(), Refusal> {
        self.last_probe_round = round;
        for &handle in &probe.qubits {
            let qubit = self.custody.take(seat, handle)?;
            self.custody.probes.add(&probe.name, seat, qubit)?;
        }
        self.custody.probes.aim(&probe.name, &probe.target)
    }

    /// Releases a qubit, and returns whether it was dirty.
    #[inline]
    fn release(&mut self, qubit: QubitId) -> Result<bool, Stop> {
        if self.leftovers.is_some() {
            return self.release_leftover(qubit);
        }
        Ok(self.state.release(qubit, &mut self.random)?)
    }

    fn stop(&mut self, seat: Seat, round: Round, stop: Stop) {
        let ending = self.ending_for(seat, round, stop);
        self.report.ending.get_or_insert(ending);
    }

    fn ending_for(&mut self, seat: Seat, round: Round, stop: Stop) -> Ending {
        match stop {
            Stop::Refused(refusal) => {
                let cause = refusal.to_string();
                self.notices.push((seat, Notice::Refused(cause.clone())));
                Ending::Refusal(wire::Refusal { seat: seat.0, round: round.0, cause })
            }
            Stop::Exceeded(limit) => {
                let activity = &self.state.activity;
                let explain =
                    || limit.explain(self.memory_limit, self.timeout, &activity.describe());
                Ending::Exhausted(activity.overdue.get().cloned().unwrap_or_else(explain))
            }
        }
    }
}

fn gate_targets(
    custody: &Custody,
    seat: Seat,
    handles: &[Handle],
) -> Result<SmallVec<[QubitId; 2]>, Refusal> {
    let mut targets = SmallVec::new();
    for (index, &handle) in handles.iter().enumerate() {
        if handles[..index].contains(&handle) {
            return Err(Refusal::Repeated(handle));
        }
        targets.push(custody.held(seat, handle)?);
    }
    Ok(targets)
}
