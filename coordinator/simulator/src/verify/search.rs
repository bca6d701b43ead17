//! Orders the search, so that the likeliest branches come first.
//!
//! The search makes passes over the graph with a falling threshold. A pass takes each fork whose
//! probability, from the start of the run, is above the threshold. It follows that fork to an
//! outcome or to a known state.

use std::rc::Rc;

use qle_quantum_oracle::Assumption;
use qle_scenario::{RunError, Scenario};

use super::automaton::NodeId;
use super::bundles::Bundles;
use super::cast::Cast;
use super::choices::Choices;
use super::graph::{PRUNE_RATIO, Snapshot, Target, Vertex};
use super::walker::{End, Fork, Walker};
use super::{Findings, Limit, Limits, SearchError, tally};
use crate::Setup;

/// The smallest factor by which the threshold falls from one pass to the next. It is not a power of
/// two, because many branch probabilities are, and they would land exactly on the threshold.
const MIN_THRESHOLD_STEP: f64 = 4.3;
const MAX_THRESHOLD_STEP: f64 = 5000.0;

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
pub struct Coverage {
    pub states: u64,
    /// The probability of the branches that have been followed to an end, as of the last pass.
    pub probability: f64,
}

/// Follows every branch. The search stops early if it reaches a limit or `should_continue` returns
/// false, and the findings then say so.
pub fn explore(
    scenario: &Scenario,
    setup: Setup,
    limits: Limits,
    should_continue: &mut dyn FnMut(Coverage) -> bool,
) -> Result<Findings, SearchError> {
    setup.check(scenario).map_err(RunError::from)?;
    let cast = Cast::new(scenario);
    let mut automaton = cast.automaton(&setup);
    let Setup { algorithm, mut checker, clock, forms, .. } = setup;
    let mut assumption = None;
    loop {
        let mut search = Search {
            walker: Walker::new(
                scenario,
                automaton,
                &cast,
                Setup { checker, clock, forms, ..Setup::new(algorithm) },
                limits.max_faults,
                assumption,
            )?,
            limits,
            should_continue,
            coverage: Coverage { states: 1, probability: 0.0 },
            limit: None,
            rechecked: false,
        };
        assumption = match search.run() {
            Ok(findings) => return Ok(findings),
            Err(Abort::Failed(error)) => return Err(error),
            Err(Abort::Restart(assumption)) => Some(assumption),
        };
        // The recorded behaviour of the parties and the checker stays valid after a restart.
        (automaton, checker) = (search.walker.automaton, search.walker.checker);
    }
}

/// Why a search ends without findings.
enum Abort {
    Failed(SearchError),
    /// The search must start again, with this assumption about leftover qubits.
    Restart(Assumption),
}

impl From<SearchError> for Abort {
    fn from(error: SearchError) -> Self {
        Self::Failed(error)
    }
}

struct Search<'a, 'g> {
    walker: Walker<'a>,
    limits: Limits,
    should_continue: &'g mut dyn FnMut(Coverage) -> bool,
    coverage: Coverage,
    limit: Option<Limit>,
    rechecked: bool,
}

impl Search<'_, '_> {
    fn run(&mut self) -> Result<Findings, Abort> {
        let (mut threshold, mut fall) = (1.0, MIN_THRESHOLD_STEP);
        loop {
            let before = self.coverage.states;
            let Some(likeliest) = self.pass(threshold)?.filter(|_| self.limit.is_none()) else {
                return Ok(self.conclude()?);
            };
            // A pass repeats some work of the previous pass, so each pass should do much more.
            let grew = self.coverage.states >= 4 * before;
            fall = if grew { fall.sqrt() } else { fall * fall }
                .clamp(MIN_THRESHOLD_STEP, MAX_THRESHOLD_STEP);
            threshold = likeliest.min(threshold) / fall;
        }
    }

    fn conclude(&mut self) -> Result<Findings, SearchError> {
        let outcomes = &self.walker.outcomes.all;
        let has_leader = outcomes.iter().any(|outcome| !outcome.leaders.is_empty());
        let mut findings = self.sum_up(has_leader)?;
        if !has_leader && self.walker.scenario.program.is_some() {
            findings.as_election = Some(self.sum_up(true)?.into());
        }
        Ok(findings)
    }

    fn sum_up(&mut self, is_election: bool) -> Result<Findings, SearchError> {
        let (states, limit) = (self.coverage.states, self.limit.clone());
        let mut findings = tally::findings(&self.walker, self.limits, states, limit, is_election)?;
        findings.without_chance = self.walker.faults_without_chance();
        if let Some(failure) = &mut findings.failure {
            self.walker.name_faults(failure)?;
        }
        Ok(findings)
    }

    /// Makes one pass over the graph. Returns the threshold at which the next branch would be
    /// followed, if any branch is left.
    fn pass(&mut self, threshold: f64) -> Result<Option<f64>, Abort> {
        let (mut reach, mut layer) = (vec![1.0], None);
        let (mut likeliest, mut covered) = (None, 0.0);
        while let Some((position, numbers)) = self.walker.graph.layer_after(layer) {
            layer = Some(position);
            for number in numbers {
                let here = reach.get(number as usize).copied().unwrap_or(0.0);
                let vertex = &self.walker.graph.vertices[number as usize];
                // After the limit on states is reached, branches that have begun are still followed
                // to their ends.
                let may_expand = self.limit.is_none() || vertex.expansion.floor.is_infinite();
                if let Some(start) = vertex.start.clone()
                    && may_expand
                    && here * vertex.expansion.next_floor >= threshold
                {
                    let floor = if threshold == 0.0 { 0.0 } else { threshold / here };
                    self.expand(number, start, floor.min(vertex.expansion.next_floor))?;
                    if self.limit.as_ref().is_some_and(|limit| *limit != Limit::States) {
                        return Ok(None);
                    }
                }

                let vertices = &self.walker.graph.vertices;
                let Vertex { start, expansion } = &vertices[number as usize];
                reach.resize(vertices.len(), 0.0);
                for edge in &expansion.edges {
                    match edge.target {
                        Target::Vertex(next) => {
                            reach[next as usize] += here * edge.probability.value
                        }
                        Target::Outcome(_) => covered += here * edge.probability.value,
                    }
                }
                if start.is_some() {
                    likeliest =
                        Some(f64::max(likeliest.unwrap_or(0.0), here * expansion.next_floor));
                }
            }
        }
        self.coverage.probability = covered;
        Ok(likeliest)
    }

    /// Follows a vertex's branches afresh, and takes every fork whose probability is at least
    /// `floor`.
    fn expand(&mut self, number: u32, start: Rc<Snapshot>, floor: f64) -> Result<(), Abort> {
        let known = &self.walker.graph.vertices[number as usize].expansion;
        let (known_floor, known_pending) = (known.floor, known.pending);
        let earlier_states = self.coverage.states - known.forks_taken;
        let mut bundles = Bundles::new(floor, self.limits.max_faults == Some(1));
        self.walker.chooser().left_out = start.left_out;

        let (mut forks, mut restart) = (Vec::new(), None);
        let mut next =
            Some(Fork { from: start.clone(), choices: Choices::new(), probability: 1.0 });
        while let Some(fork) = next {
            let end = self.follow(fork, &mut forks, &mut bundles)?;
            // A later expansion can start at the first fork, and skip the steps before it.
            restart.get_or_insert_with(|| forks.first().map_or(&start, |fork| &fork.from).clone());
            if let Some(limit) = end {
                self.limit = Some(limit);
                forks.drain(..).for_each(|fork| bundles.defer(fork.probability, fork.probability));
            }
            next = std::iter::from_fn(|| forks.pop()).find(|fork| {
                let taken = fork.probability >= known_floor
                    || (fork.probability >= floor && self.take_state());
                if taken {
                    bundles.expansion.forks_taken += 1;
                } else {
                    bundles.defer(fork.probability, fork.probability);
                }
                taken
            });
        }

        let is_open = bundles.is_open;
        let expansion = bundles.finish(self.walker.chooser().left_out, self.limits.keeps_costs);
        // An interrupted expansion may have covered less than the previous one, which is then kept.
        if expansion.pending <= known_pending || self.limit.is_none() {
            self.coverage.states = earlier_states + expansion.forks_taken;
            self.walker
                .graph
                .replace(number, Vertex { start: restart.filter(|_| is_open), expansion });
        }
        Ok(())
    }

    /// Follows one fork. Returns a limit if it reaches one that ends the search at once.
    fn follow(
        &mut self,
        fork: Fork,
        forks: &mut Vec<Fork>,
        bundles: &mut Bundles,
    ) -> Result<Option<Limit>, Abort> {
        let max_bytes = self.walker.scenario.memory_limit_bytes;
        let snapshots = forks.chunk_by(|a, b| Rc::ptr_eq(&a.from, &b.from));
        let own_bytes = bundles.bytes() + snapshots.map(|same| same[0].from.bytes).sum::<usize>();
        let mut limit = |bytes: usize| match (self.should_continue)(self.coverage) {
            false => Some(Limit::Interrupt),
            true => ((bytes + own_bytes) as u64 > max_bytes).then_some(Limit::Memory),
        };
        let given = fork.probability;
        let min_probability = bundles.expansion.floor / PRUNE_RATIO;
        let (walk, end) = self.walker.walk(fork, min_probability, forks, &mut limit)?;
        let chooser = self.walker.chooser();
        // A walk that stopped before reaching its fork accounts only for that fork's probability.
        let probability = if chooser.is_repeating() { given } else { chooser.trail.probability };
        match end {
            End::At(target) => {
                bundles.add(target, &chooser.trail, &walk.log);
                if let Target::Outcome(number) = target {
                    self.lower_limit_after(number);
                }
                if matches!(target, Target::Outcome(_))
                    && !std::mem::replace(&mut self.rechecked, true)
                {
                    self.recheck(walk.parties.nodes().collect())?;
                }
            }
            End::Restart(assumption) => return Err(Abort::Restart(assumption)),
            End::Faded => bundles.defer(probability, probability * PRUNE_RATIO),
            End::LeftOut => *chooser.left_out.get_or_insert(0.0) += probability,
            End::Stopped(limit) => {
                bundles.defer(probability, probability);
                return Ok(Some(limit));
            }
        }
        Ok(None)
    }

    /// Applies [`Limits::max_states_after_failure`], if this outcome is a failure.
    fn lower_limit_after(&mut self, outcome: u32) {
        let outcome = &self.walker.outcomes.all[outcome as usize];
        if let Some(more) =
            self.limits.max_states_after_failure.filter(|_| !outcome.verdict.is_success())
        {
            let more = if outcome.bug.is_some() { 0 } else { more };
            self.limits.max_states =
                self.limits.max_states.min(self.coverage.states.saturating_add(more));
        }
    }

    /// Runs the first branch again for each party, to check that the program is deterministic.
    /// Identical parties share their histories. Without this check, a nondeterministic program
    /// could pass because it was started only once.
    fn recheck(&mut self, mut nodes: Vec<NodeId>) -> Result<(), SearchError> {
        let automaton = &mut self.walker.automaton;
        // Skip a party that has aborted, because it may have done so by using up the timeout.
        nodes.retain(|&node| automaton.step(node).next.abort_cause().is_none());
        nodes.retain(|&node| !automaton.has_crashed(node));
        nodes.iter().chain(nodes.iter().skip(1)).try_for_each(|&node| automaton.recheck(node))
    }

    fn take_state(&mut self) -> bool {
        let has_room = self.coverage.states < self.limits.max_states;
        self.coverage.states += u64::from(has_room);
        if !has_room {
            self.limit.get_or_insert(Limit::States);
        }
        has_room
    }
}
