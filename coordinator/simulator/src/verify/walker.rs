//! Follows one branch from a snapshot, until it ends or reaches a state where branches may merge.
//!
//! Branches that a party can distinguish never merge. A state is therefore compared only after
//! information has been lost: a party has forgotten something, or noise or a dirty qubit has had a
//! random outcome that no party saw.

use std::any::Any;
use std::hash::Hash;
use std::rc::Rc;

use qle_party::{Next, digest_with};
use qle_proto::Seat;
use qle_proto::ops::{Notice, Op};
use qle_proto::wire::{self, oracle_report::Ending, party_report};
use qle_quantum_oracle::{Assumption, Oracle};
use qle_report::Checker;
use qle_scenario::{Check, InputError, RunError, Scenario};
use rustc_hash::FxHashSet;

use super::automaton::{Automaton, Heard, NodeId};
use super::cast::{Cast, draw_traitors};
use super::choices::{Choices, Chooser, Drawn, Trail};
use super::graph::{Graph, Snapshot, Target};
use super::links::Links;
use super::outcomes::Outcomes;
use super::parties::{Log, Parties, Position};
use super::{Limit, SearchError, has_random_times};
use crate::Setup;
use crate::setup::oracle_assignment;

/// Once dirty qubits have forked one branch of a program more often than this, the search assumes
/// that their results do not matter. At first it assumes so only where that changes no count. After
/// more than `MAX_UNLIKE_RELEASES` forks, it assumes so everywhere.
const MAX_FORKED_RELEASES: u64 = 4;
const MAX_UNLIKE_RELEASES: u64 = 8;

/// A branch that has yet to be followed.
pub(super) struct Fork {
    pub from: Rc<Snapshot>,
    pub choices: Choices,
    pub probability: f64,
}

/// How a walk has ended.
pub(super) enum End {
    At(Target),
    /// The branch has become too improbable to follow for now.
    Faded,
    /// Too many errors have occurred.
    LeftOut,
    Stopped(Limit),
    /// The search must start again, with this assumption.
    Restart(Assumption),
}

/// What takes a branch one state further.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    DecideTraitors,
    DecideCrashes,
    Step,
    EndRound,
}

#[derive(Clone)]
pub(super) struct Walk {
    pub parties: Parties,
    pub log: Log,
}

pub(super) struct Walker<'a> {
    pub scenario: &'a Scenario,
    pub automaton: Automaton<'a>,
    pub graph: Graph,
    pub outcomes: Outcomes,
    pub checker: Checker<'a>,
    pub oracle: Oracle<Chooser>,
    pub links: Links<'a>,
    pub outlives_neighbours: bool,
    /// Whether the parties are programs under the message clock.
    pub is_scheduled: bool,
    assumption: Option<Assumption>,
    cast: &'a Cast,
    /// Whether the end of a round can fork a branch.
    has_random_rounds: bool,
    /// The start of the run, if a branch decides on what a run would draw from its seed.
    pub origin: Option<Rc<Snapshot>>,
    /// The positions at which branches have forked, each with whether an error could still occur.
    forking: FxHashSet<(Position, bool)>,
    _watch: Box<dyn Any>,
}

impl<'a> Walker<'a> {
    /// Creates a walker whose graph holds only the start of the run, where each seat is at its
    /// root.
    pub fn new(
        scenario: &'a Scenario,
        mut automaton: Automaton<'a>,
        cast: &'a Cast,
        Setup { algorithm, checker, clock, forms, .. }: Setup<'a>,
        max_faults: Option<u32>,
        assumption: Option<Assumption>,
    ) -> Result<Self, RunError> {
        let assignment = oracle_assignment(scenario, algorithm, false);
        let is_scheduled = assignment.schedules;
        if !is_scheduled && scenario.faults.iter().any(|fault| fault.kind() == wire::FaultKind::Cut)
        {
            return Err(InputError::new("verify can follow a cut only for a program").into());
        }
        let oracle = Oracle::new(&assignment, Chooser::new())
            .with_forms(forms)
            .for_search(assumption.clone());
        let mut log = Log::default();
        let traitors = scenario.traitors.iter().map(|traitor| traitor.seat).collect();
        let mut parties =
            Parties::new(scenario, (cast, traitors), is_scheduled, &mut automaton, &mut log);
        parties.awaits_traitors = scenario.traitors.iter().any(|traitor| traitor.is_drawn);
        let links = Links::new(scenario);
        let has_random_rounds =
            links.are_random || scenario.faults.iter().any(|fault| fault.timed_crash.is_some());
        let needs_origin =
            has_random_rounds || parties.awaits_traitors || parties.crashes.is_some();
        let mut walker = Self {
            scenario,
            automaton,
            graph: Graph::default(),
            outcomes: Outcomes::default(),
            checker,
            _watch: clock.watch(oracle.watchdog(), None)?,
            oracle,
            assumption,
            outlives_neighbours: algorithm.outlives_neighbours,
            is_scheduled,
            links,
            cast,
            has_random_rounds,
            origin: None,
            forking: FxHashSet::default(),
        };
        walker.chooser().trail = Trail::new(max_faults.map(i64::from), Drawn::new());
        let start = walker.snapshot(Walk { parties, log }).ok_or_else(lost)?;
        walker.graph.add(0, start);
        if needs_origin {
            walker.origin.clone_from(&walker.graph.vertices[0].start);
        }
        Ok(walker)
    }

    pub fn chooser(&mut self) -> &mut Chooser {
        self.oracle.random()
    }

    pub fn bytes(&self) -> usize {
        self.automaton.bytes() + self.graph.bytes() + self.outcomes.bytes + self.checker.bytes()
    }

    /// Whether the count of dirty qubits is reliable. It is if the results that were not followed
    /// have as many dirty qubits as those that were.
    pub fn knows_dirty_qubits(&self) -> bool {
        !self.oracle.evidence().is_unlike
    }

    /// The ids of the faults that have had no chance to act in any branch so far.
    pub fn faults_without_chance(&mut self) -> Vec<u32> {
        let ids = self.scenario.faults.iter().map(|fault| fault.wire.id);
        let had_chance = |walker: &mut Self, id| {
            walker.links.had_chance.contains(&id)
                || walker.oracle.report().faults.contains_key(&id)
                || walker.chooser().crashes.contains(&id)
        };
        ids.filter(|&id| !had_chance(self, id)).collect()
    }

    /// Follows `fork` while its probability is at least `min_probability`, and adds each new fork
    /// to `forks`. `limit` is called before each step and round, with the number of bytes in use.
    pub fn walk(
        &mut self,
        Fork { mut from, choices, .. }: Fork,
        min_probability: f64,
        forks: &mut Vec<Fork>,
        limit: &mut dyn FnMut(usize) -> Option<Limit>,
    ) -> Result<(Walk, End), SearchError> {
        self.oracle.restore(from.qubits.copy().ok_or_else(lost)?);
        let chooser = self.chooser();
        (chooser.trail, chooser.given) = (from.trail.clone(), choices);
        let mut walk = Walk { parties: from.parties.clone(), log: from.log.clone() };
        let mut has_moved = false;
        let is_recording = self.chooser().recording.is_some();
        let end = loop {
            if let Some(limit) = limit(self.bytes()) {
                break End::Stopped(limit);
            }
            let Some(next) = self.next_move(&mut walk.parties) else {
                break self.outcome(&walk, None)?;
            };
            let may_fork = next != Move::EndRound || self.has_random_rounds;
            let merges = if may_fork {
                // A snapshot is taken only where a branch has forked before. The first forks at a
                // position restart from an older snapshot.
                let place = (walk.parties.position, self.chooser().trail.noise_may_occur());
                if has_moved
                    && self.forking.contains(&place)
                    && let Some(snapshot) = self.snapshot(walk.clone())
                {
                    from = Rc::new(snapshot);
                }
                let step = self.make(next, &mut walk)?;
                if !is_recording && let Some(assumption) = self.better_assumption(&walk.log) {
                    break End::Restart(assumption);
                }
                if !self.chooser().forks.is_empty() {
                    self.forking.insert(place);
                }
                let fork =
                    |(choices, probability)| Fork { from: from.clone(), choices, probability };
                forks.extend(self.chooser().forks.drain(..).map(fork));
                let trail = &self.chooser().trail;
                match step {
                    Err(Ending::Exhausted(cause)) => break End::Stopped(Limit::Oracle(cause)),
                    _ if trail.errors_left.is_some_and(|left| left < 0) => break End::LeftOut,
                    Err(Ending::Refusal(refusal)) => break self.outcome(&walk, Some(refusal))?,
                    _ if trail.probability < min_probability => break End::Faded,
                    step => step == Ok(true),
                }
            } else {
                // With no losses, ending a round touches no qubit, and so meets no limit.
                self.end_round(&mut walk)? == Ok(true)
            };
            has_moved = true;
            if merges
                && !is_recording
                && !self.chooser().is_repeating()
                && let Some(vertex) = self.vertex(&walk)
            {
                break End::At(Target::Vertex(vertex));
            }
        };
        Ok((walk, end))
    }

    /// Returns the next move, or `None` if the branch has ended.
    fn next_move(&self, parties: &mut Parties) -> Option<Move> {
        if parties.awaits_traitors {
            Some(Move::DecideTraitors)
        } else if parties.awaits_crashes(&self.automaton) {
            Some(Move::DecideCrashes)
        } else if parties.upcoming().is_some() {
            Some(Move::Step)
        } else {
            let has_ended = parties.have_halted(&self.automaton)
                || parties.are_deadlocked(self.scenario, &self.automaton, &self.oracle);
            (!has_ended).then_some(Move::EndRound)
        }
    }

    /// Makes a move. Returns whether other branches may have reached the same state by this move.
    fn make(&mut self, next: Move, walk: &mut Walk) -> Result<Result<bool, Ending>, SearchError> {
        let made = match next {
            Move::EndRound => return self.end_round(walk),
            Move::Step => self.step(walk)?,
            Move::DecideTraitors => {
                let traitors = draw_traitors(self.scenario, self.oracle.random());
                walk.log = Log::default();
                walk.parties = Parties::new(
                    self.scenario,
                    (self.cast, traitors),
                    self.is_scheduled,
                    &mut self.automaton,
                    &mut walk.log,
                );
                return Ok(Ok(false));
            }
            Move::DecideCrashes => Ok(false),
        };
        // A measurement may have brought a party to the point of sending.
        if made.is_ok() {
            walk.parties.decide_crashes(self.scenario, &mut self.automaton, &mut self.oracle);
        }
        Ok(made)
    }

    /// Returns a new assumption about leftover qubits, if the last step shows that the current one
    /// is wrong or too costly.
    fn better_assumption(&self, log: &Log) -> Option<Assumption> {
        let Some(present) = &self.assumption else {
            let is_costly = log.forked_releases > MAX_FORKED_RELEASES;
            return (is_costly && self.scenario.program.is_some()).then(Assumption::default);
        };
        if let Some(release) = self.oracle.evidence().refuted {
            let mut better = present.clone();
            better.exceptions.insert(release);
            return Some(better);
        }
        (log.forked_releases > MAX_UNLIKE_RELEASES && !present.covers_unlike)
            .then(|| Assumption { covers_unlike: true, ..Assumption::default() })
    }

    /// Performs the upcoming step. Returns whether the step had a random outcome that no party saw.
    fn step(&mut self, walk: &mut Walk) -> Result<Result<bool, Ending>, SearchError> {
        let Some((seat, node)) = walk.parties.upcoming() else { return Ok(Ok(false)) };
        if self.is_scheduled && has_random_times(self.scenario) && self.depends_on_time(node) {
            let cause = "verify cannot follow teleport together with a program that depends on the time\n  the wait for a pair is random";
            return Err(RunError::from(InputError::new(cause).advise("qle sweep")).into());
        }
        self.note_records(&mut walk.parties, seat, node);
        let step = self.automaton.step(node);
        let (ops, reads_clock) = (&step.ops, matches!(step.next, Next::ReadsClock));
        let is_check = matches!(ops.last(), Some(Op::Await(wait)) if wait.is_check);
        let earlier = self.oracle.report().dirty_qubits;
        let earlier_discards = self.oracle.entangled_discards();
        let earlier_leftovers = self.oracle.random().trail.leftovers;
        let performed = self.oracle.perform_step(seat, walk.parties.position.0, ops);
        let dirty = self.oracle.report().dirty_qubits - earlier;
        let [.., dirty_qubits] = &mut walk.log.costs;
        *dirty_qubits += dirty;
        let entangled = dirty + (self.oracle.entangled_discards() - earlier_discards);
        walk.log.forked_releases +=
            entangled - (self.chooser().trail.leftovers - earlier_leftovers);
        let unseen = std::mem::take(&mut self.chooser().noise_chose) || entangled > 0;
        let heard = match performed {
            Err(ending) => return Ok(Err(ending)),
            Ok(Some(Notice::Measured(bits))) => Some(Heard::Bits(bits.into())),
            Ok(Some(Notice::Woken(woken))) => {
                walk.parties.position.2 += u32::from(!is_check);
                return self.wake(walk, seat, woken).map(|()| Ok(unseen && !is_check));
            }
            Ok(_) => reads_clock.then(|| Heard::Time(self.oracle.clock(seat))),
        };
        // Reading the clock ends no step of the oracle, so the party keeps its turn.
        walk.parties.position.2 += u32::from(!reads_clock);
        walk.parties.seats[seat.index()].due = false;
        if let Some(heard) = heard {
            let next = self.automaton.next(node, heard)?;
            walk.parties.reach(seat.index(), next, &self.automaton, &mut walk.log);
        }
        Ok(Ok(unseen && !reads_clock))
    }

    /// Whether a checker reads the history.
    fn keeps_history(&self) -> bool {
        matches!(self.scenario.check, Some(Check::Command(_)))
    }

    /// Adds the records of a step that is about to be performed to the history.
    fn note_records(&self, parties: &mut Parties, seat: Seat, node: NodeId) {
        for record in self.automaton.step(node).records.iter().filter(|_| self.keeps_history()) {
            let clock_ns = self.oracle.clock(seat).saturating_add(record.clock_ns);
            parties.history.push((seat, wire::Record { clock_ns, ..record.clone() }.into()));
        }
    }

    /// Whether the time, or the order in which messages arrive, shows in this step.
    fn depends_on_time(&self, node: NodeId) -> bool {
        let step = self.automaton.step(node);
        let races = matches!(step.ops.last(), Some(Op::Await(wait)) if wait.port == 0 || wait.timeout_ns.is_some());
        races
            || matches!(step.next, Next::ReadsClock)
            || (self.keeps_history() && !step.records.is_empty())
    }

    fn outcome(&mut self, walk: &Walk, refusal: Option<wire::Refusal>) -> Result<End, RunError> {
        let Self { scenario, automaton, checker, oracle, .. } = self;
        // As in a run, the observer gets the probes only if the oracle sees every party halt.
        let has_crashed = |node| {
            matches!(automaton.step(node).next.ending(), Some(party_report::Ending::Crashed(_)))
        };
        let is_interrupted = !scenario.survives_crashes() && walk.parties.nodes().any(has_crashed);
        let has_ended = refusal.is_none() && !is_interrupted && walk.parties.have_halted(automaton);
        let probes = match has_ended.then(|| oracle.probe_states()) {
            Some(Err(Ending::Exhausted(cause))) => return Ok(End::Stopped(Limit::Oracle(cause))),
            probes => probes.and_then(Result::ok).unwrap_or_default(),
        };
        let number = self.outcomes.number(
            scenario,
            &walk.parties,
            (automaton, oracle),
            checker,
            refusal,
            probes,
        )?;
        Ok(End::At(Target::Outcome(number)))
    }

    /// Finds or adds the vertex of the current state. Returns `None` if the state is too large to
    /// compare or to copy.
    fn vertex(&mut self, walk: &Walk) -> Option<u32> {
        let Trail { errors_left, ref drawn, .. } = self.chooser().trail;
        let drawn = drawn.clone();
        let (digest, comparable) = digest_with(|hasher| {
            (&walk.parties, errors_left, &drawn).hash(hasher);
            self.oracle.fingerprint(hasher)
        });
        comparable?;
        self.graph.find(digest).or_else(|| {
            let log = Log {
                forgot: walk.log.forgot,
                forked_releases: walk.log.forked_releases,
                ..Log::default()
            };
            let snapshot = self.snapshot(Walk { parties: walk.parties.clone(), log })?;
            let start =
                Snapshot { trail: Trail::new(errors_left, drawn), left_out: None, ..snapshot };
            Some(self.graph.add(digest, start))
        })
    }

    fn snapshot(&mut self, Walk { parties, log }: Walk) -> Option<Snapshot> {
        let qubits = self.oracle.save()?;
        let Chooser { trail, left_out, .. } = self.chooser();
        let bytes = size_of::<Snapshot>()
            + parties.bytes()
            + qubits.bytes()
            + trail.choices.len()
            + 48 * trail.drawn.len();
        Some(Snapshot { parties, qubits, trail: trail.clone(), log, left_out: *left_out, bytes })
    }
}

fn lost() -> RunError {
    RunError::System("a copy of the quantum state could not be copied again".into())
}
