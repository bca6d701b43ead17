//! The state of all parties at one moment of one branch: each party's node, and whose step is next.
//!
//! A round's frames are not stored separately, because they are the frame bodies of those nodes.

use std::collections::VecDeque;
use std::rc::Rc;

use qle_party::Next;
use qle_proto::{Round, Seat, wire};
use qle_quantum_oracle::Oracle;
use qle_report::Deadlock;
use qle_scenario::Scenario;
use smallvec::SmallVec;

use super::automaton::{Automaton, NodeId};
use super::cast::{Cast, TraitorSeats};
use super::choices::Chooser;
use super::links::Ways;
use super::unread::Unread;
use super::victims::Crashes;

/// A place in the oracle's canonical order: a round, a step, and the first seat still to take it.
pub(super) type Position = (Round, u64, u32);

#[derive(Clone, Copy, Hash)]
pub(super) struct Party {
    pub node: NodeId,
    /// The oracle has yet to perform the node's step.
    pub due: bool,
    pub has_sent_halt: bool,
    /// The last round before the party's last restart.
    pub restarted: Round,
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
    pub ways: Option<Box<Ways>>,
    pub unread: Unread,
    /// What the programs have recorded, if a checker reads that.
    pub history: Vec<(Seat, Rc<wire::Record>)>,
    pub crashes: Option<Box<Crashes>>,
    pub traitors: TraitorSeats,
    /// Whether the seats of the random traitors have yet to be decided on.
    pub awaits_traitors: bool,
    /// The qubits and the classical messages that have been sent. Each is counted only if it has a
    /// budget, because branches with different counts cannot merge.
    pub sent: [u64; 2],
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
        (cast, traitors): (&Cast, TraitorSeats),
        is_scheduled: bool,
        automaton: &mut Automaton,
        log: &mut Log,
    ) -> Self {
        let roots = cast.roots(&traitors, automaton);
        let party = |&node| Party {
            node,
            due: false,
            has_sent_halt: false,
            restarted: Round(0),
            phases_ahead: 0,
        };
        let mut parties = Self {
            seats: roots.iter().map(party).collect(),
            position: (Round(1), 0, 0),
            open_phases: VecDeque::new(),
            phases: [0, roots.len() as u32],
            ways: Ways::new(scenario, is_scheduled).map(Box::new),
            unread: Unread::default(),
            history: Vec::new(),
            crashes: Crashes::new(scenario).map(Box::new),
            traitors,
            awaits_traitors: false,
            sent: [0; 2],
        };
        (0..).zip(&roots).for_each(|(index, &node)| parties.reach(index, node, automaton, log));
        parties
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + Clone {
        self.seats.iter().map(|party| party.node)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.seats[..])
            + self.ways.as_ref().map_or(0, |ways| ways.bytes())
            + self.unread.bytes()
            + self.history.iter().map(|(_, record)| record.bytes()).sum::<usize>()
    }

    /// Returns the seat and the node whose step the oracle performs next in this round.
    pub fn upcoming(&mut self) -> Option<(Seat, NodeId)> {
        let (_, step, first) = &mut self.position;
        let due_from = |first| (first..self.seats.len()).find(|&index| self.seats[index].due);
        let index = due_from(*first as usize).or_else(|| due_from(0).inspect(|_| *step += 1))?;
        *first = index as u32;
        Some((Seat::from_index(index), self.seats[index].node))
    }

    pub fn have_halted(&self, automaton: &Automaton) -> bool {
        self.nodes().all(|node| matches!(automaton.step(node).next, Next::Halts(_)))
    }

    /// Whether every party that has not halted waits for a message that no party sends.
    pub fn are_deadlocked(
        &self,
        scenario: &Scenario,
        automaton: &Automaton,
        oracle: &Oracle<Chooser>,
    ) -> bool {
        let may_crash =
            |seat| self.crashes.as_ref().is_some_and(|crashes| crashes.may_crash(scenario, seat));
        let steps = self.nodes().map(|node| automaton.step(node));
        let mut steps = scenario.topology.seats().zip(steps);
        steps.all(|(seat, step)| {
            let waits = step.receiving.is_some() || matches!(step.next, Next::Receives);
            (waits && !may_crash(seat)) || step.next.ending().is_some()
        }) && (oracle.deadlock().is_some()
            || Deadlock::find(&scenario.topology, &self.reports(automaton, oracle)).is_some())
    }

    /// What each party would report of its rounds and its end.
    pub fn reports(
        &self,
        automaton: &Automaton,
        oracle: &Oracle<Chooser>,
    ) -> Vec<wire::PartyReport> {
        let report = |(index, node)| {
            let (step, rounds) = (automaton.step(node), automaton.round(node).0);
            wire::PartyReport {
                rounds,
                clock_ns: Some(oracle.clock(Seat::from_index(index))),
                ending: step.next.ending().cloned(),
                receiving: step
                    .receiving
                    .map(|port| wire::Receiving { port: port.0, since: rounds }),
                ..Default::default()
            }
        };
        self.nodes().enumerate().map(report).collect()
    }

    /// Moves a party to its next node.
    pub fn reach(&mut self, index: usize, node: NodeId, automaton: &Automaton, log: &mut Log) {
        let (step, party) = (automaton.step(node), &mut self.seats[index]);
        let is_idle = step.ops.is_empty() && step.records.is_empty();
        (party.node, party.due) = (node, !is_idle || matches!(step.next, Next::ReadsClock));
        if step.next.ending().is_some() {
            self.unread.forget(Seat::from_index(index));
        }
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
