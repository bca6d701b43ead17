//! The state of all parties at one moment of one branch: each party's node, and whose step is next.
//!
//! Messages in transit are not stored separately, because they are the frame bodies of those nodes.

use std::collections::VecDeque;

use qle_party::{FrameBody, HaltReason, Next};
use qle_proto::ops::Op;
use qle_proto::{End, Port, Round, Seat, wire};
use qle_report::Deadlock;
use qle_scenario::Scenario;
use smallvec::SmallVec;

use super::SearchError;
use super::automaton::{Automaton, InputNumbers, NodeId};
use super::clocks::Clocks;
use super::victims::Crashes;

/// A place in the oracle's canonical order: a round, a step, and the first seat still to take it.
pub(super) type Position = (Round, u64, u32);

#[derive(Clone, Copy, Hash)]
pub(super) struct Party {
    pub node: NodeId,
    /// The oracle has yet to perform the node's step.
    pub due: bool,
    /// How many phases this party has ended that some other party has not.
    phases_ahead: u32,
}

#[derive(Clone, Hash)]
pub(super) struct Parties {
    pub seats: Vec<Party>,
    pub position: Position,
    /// For each phase that only some parties have ended: how many have ended it, and how many of
    /// those are eligible.
    open_phases: VecDeque<[u32; 2]>,
    /// How many phases all parties have ended, and how many parties were eligible after the last
    /// one.
    pub phases: [u32; 2],
    pub clocks: Option<Box<Clocks>>,
    pub crashes: Option<Box<Crashes>>,
}

/// What has happened along a stretch of a branch.
#[derive(Clone, Default)]
pub(super) struct Log {
    /// Rounds with qubits, qubits sent, classical messages, their bytes, and dirty qubits.
    pub costs: [u64; 5],
    /// Each phase that all parties have ended, counted from 0, with the number of eligible parties.
    pub phases: SmallVec<[[u32; 2]; 2]>,
    /// Whether a party has forgotten something, so that other branches may have reached the same
    /// state.
    pub forgot: bool,
    /// How many dirty qubits have forked the branch, from the start of the run.
    pub forked_releases: u64,
}

impl Parties {
    pub fn new(
        scenario: &Scenario,
        roots: &[NodeId],
        automaton: &Automaton,
        log: &mut Log,
    ) -> Self {
        let party = |&node| Party { node, due: false, phases_ahead: 0 };
        let mut parties = Self {
            seats: roots.iter().map(party).collect(),
            position: (Round(1), 0, 0),
            open_phases: VecDeque::new(),
            phases: [0, roots.len() as u32],
            clocks: Clocks::are_needed(scenario).then(|| Box::new(Clocks::new(scenario))),
            crashes: Crashes::new(scenario).map(Box::new),
        };
        (0..).zip(roots).for_each(|(index, &node)| parties.reach(index, node, automaton, log));
        parties
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.seats.iter().map(|party| party.node)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.seats[..]) + self.clocks.as_ref().map_or(0, |clocks| clocks.bytes())
    }

    /// Returns the seat and the node whose step the oracle performs next in this round.
    pub fn upcoming(&mut self) -> Option<(Seat, NodeId)> {
        let (_, step, first) = &mut self.position;
        let due_from = |first| (first..self.seats.len()).find(|&index| self.seats[index].due);
        let index = due_from(*first as usize).or_else(|| due_from(0).inspect(|_| *step += 1))?;
        *first = index as u32;
        Some((Seat::from_index(index), self.seats[index].node))
    }

    /// Advances past the upcoming step, which the oracle has performed. `bits` holds the results if
    /// the step measured.
    pub fn pass(
        &mut self,
        bits: Option<Vec<bool>>,
        automaton: &mut Automaton,
        log: &mut Log,
    ) -> Result<(), SearchError> {
        let index = self.position.2 as usize;
        self.position.2 += 1;
        self.seats[index].due = false;
        if let Some(bits) = bits {
            let node = automaton
                .next(self.seats[index].node, bits.into_iter().map(u32::from).collect())?;
            self.reach(index, node, automaton, log);
        }
        Ok(())
    }

    pub fn have_halted(&self, automaton: &Automaton) -> bool {
        self.nodes().all(|node| matches!(automaton.step(node).next, Next::Halts(_)))
    }

    /// Whether every party that has not halted waits for a message that no party sends.
    pub fn are_deadlocked(&self, scenario: &Scenario, automaton: &Automaton) -> bool {
        let may_crash =
            |seat| self.crashes.as_ref().is_some_and(|crashes| crashes.may_crash(scenario, seat));
        let steps = self.nodes().map(|node| automaton.step(node));
        let mut steps = scenario.topology.seats().zip(steps);
        steps.all(|(seat, step)| {
            (step.receiving.is_some() && !may_crash(seat)) || step.next.ending().is_some()
        }) && Deadlock::find(&scenario.topology, &self.reports(automaton)).is_some()
    }

    /// What each party would report of its rounds and its end.
    pub fn reports(&self, automaton: &Automaton) -> Vec<wire::PartyReport> {
        let report = |(index, node)| {
            let (step, rounds) = (automaton.step(node), automaton.round(node).0);
            wire::PartyReport {
                rounds,
                clock_ns: self.clocks.as_ref().map(|clocks| clocks.time(Seat::from_index(index))),
                ending: step.next.ending().cloned(),
                receiving: step
                    .receiving
                    .map(|port| wire::Receiving { port: port.0, since: rounds }),
                ..Default::default()
            }
        };
        self.nodes().enumerate().map(report).collect()
    }

    /// Delivers the round's messages and begins the next round. Each `damaged` frame body replaces
    /// the body that its out-port sent. `inform` is called with what the oracle must know of each
    /// party's time.
    pub fn end_round(
        &mut self,
        scenario: &Scenario,
        outlives_neighbours: bool,
        damaged: &[(End, u32)],
        automaton: &mut Automaton,
        log: &mut Log,
        mut inform: impl FnMut(Seat, Op),
    ) -> Result<(), SearchError> {
        self.send(scenario, automaton, log)?;
        let senders: SmallVec<[NodeId; 16]> = self.nodes().collect();
        for (seat, &node) in scenario.topology.seats().zip(&senders) {
            if let Next::Halts(_) = automaton.step(node).next {
                continue;
            }
            let ends = || scenario.topology.in_ports(seat).iter().map(|wire| wire.peer);
            let mut input = InputNumbers::new();
            for end in ends() {
                let sent = automaton.step(senders[end.seat.index()]).bodies[end.port.index()];
                let damaged = damaged.iter().find(|(from, _)| *from == end);
                input.push(damaged.map_or(sent, |&(_, body)| body));
            }
            // A party that fails because a neighbour has halted does not wait for the other frames.
            let is_fatal = |&number: &u32| is_fatal(automaton.body(number), outlives_neighbours);
            if let Some(clocks) = &mut self.clocks
                && !input.iter().any(is_fatal)
            {
                let bodies = ends().zip(input.iter().map(|&number| automaton.body(number)));
                clocks.end_round(seat, bodies, automaton.step(node).keeps, |op| inform(seat, op));
            }
            let next = automaton.next(node, input)?;
            self.reach(seat.index(), next, automaton, log);
        }
        if self.crashes.is_some() {
            self.silence_crashed(scenario, automaton, log)?;
        }
        self.position = (self.position.0.next(), 0, 0);
        Ok(())
    }

    fn send(
        &mut self,
        scenario: &Scenario,
        automaton: &Automaton,
        log: &mut Log,
    ) -> Result<(), SearchError> {
        let round = self.position.0;
        let [quantum_rounds, qubits, messages, bytes, _] = &mut log.costs;
        let earlier_qubits = *qubits;
        for (seat, party) in scenario.topology.seats().zip(&self.seats) {
            // A halt frame is sent once, and stands for all later frames.
            if automaton.round(party.node).next() < round {
                continue;
            }
            for (index, &number) in automaton.step(party.node).bodies.iter().enumerate() {
                let body = automaton.body(number);
                *qubits += u64::from(body.qubits);
                *messages += u64::from(!body.payload.is_empty());
                *bytes += body.payload.len() as u64;
                if let Some(clocks) = &mut self.clocks {
                    clocks.send(
                        scenario,
                        End { seat, port: Port::from_index(index) },
                        body,
                        round,
                    )?;
                }
            }
        }
        *quantum_rounds += u64::from(*qubits > earlier_qubits);
        Ok(())
    }

    fn reach(&mut self, index: usize, node: NodeId, automaton: &Automaton, log: &mut Log) {
        let (step, party) = (automaton.step(node), &mut self.seats[index]);
        (party.node, party.due) = (node, !(step.ops.is_empty() && step.timings.is_empty()));
        log.forgot |= automaton.forgets(node);
        // After a crash, the parties no longer end the same phases.
        for &eligible in step.phases.iter().filter(|_| self.crashes.is_none()) {
            let ahead = self.seats[index].phases_ahead as usize;
            self.seats[index].phases_ahead += 1;
            if ahead == self.open_phases.len() {
                self.open_phases.push_back([0, 0]);
            }
            let [ended, count] = &mut self.open_phases[ahead];
            (*ended, *count) = (*ended + 1, *count + u32::from(eligible));
            if *ended as usize == self.seats.len() {
                log.phases.push([self.phases[0], *count]);
                self.phases = [self.phases[0] + 1, *count];
                self.open_phases.pop_front();
                self.seats.iter_mut().for_each(|party| party.phases_ahead -= 1);
            }
        }
    }
}

/// Whether a party that receives this frame body cannot continue.
pub(super) fn is_fatal(body: &FrameBody, outlives_neighbours: bool) -> bool {
    match body.halt {
        None | Some(HaltReason::Crashed) => false,
        Some(HaltReason::Finished) => !outlives_neighbours,
        Some(HaltReason::Failed) => true,
    }
}
