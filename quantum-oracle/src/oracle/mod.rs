//! Takes the parties' operations, runs them in the canonical order, and ends the run.

mod branching;
mod crashes;
mod losses;
mod noisy;
mod observed;
mod operations;
mod scheduled;

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use qle_proto::fault::Occurrence;
use qle_proto::ops::{Notice, Op};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::{Round, Seat, wire};
use rustc_hash::FxBuildHasher;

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
use crate::random::RandomSource;
use crate::recorder::Recorder;
use crate::scheduler::Scheduler;
use crate::state::{Cancellation, Forms, State};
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
