//! Ends a round of one branch: the frames cross their links, and each party gets what it waits for.
//! The links and the oracle decide what arrives and when, as they do in a run.

use qle_party::{FrameBody, HaltReason, Next, Passage};
use qle_proto::ops::{Notice, Op};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::wire::{WakeCause, Woken};
use qle_proto::{End, Port, Round, Seat};
use qle_scenario::{InputError, RunError};
use smallvec::SmallVec;

use super::SearchError;
use super::automaton::{Heard, InputNumbers, NodeId};
use super::crashes::crash_halt_reason;
use super::links::Departure;
use super::parties::Parties;
use super::walker::{Walk, Walker};

/// A frame that has crossed a link with faults or a length in this round.
struct Crossed {
    body: u32,
    passage: Passage,
}

/// The crossings of one round.
struct Crossings {
    /// In the order of their out-ports.
    all: Vec<(End, Crossed)>,
    /// Whether every frame arrives at time 0. Only the damaged ones are listed then.
    is_simple: bool,
}

impl Walker<'_> {
    /// Ends the round, and begins the next. Returns whether other branches may have reached the same
    /// state.
    pub(super) fn end_round(
        &mut self,
        walk: &mut Walk,
    ) -> Result<Result<bool, Ending>, SearchError> {
        let (round, choices) = (walk.parties.position.0, self.chooser().trail.choices.len());
        let senders: SmallVec<[NodeId; 16]> = walk.parties.nodes().collect();
        let crossings = self.send_frames(walk)?;
        let notices = match self.is_scheduled.then(|| self.oracle.close_round(round)) {
            Some(Err(ending)) => return Ok(Err(ending)),
            closed => closed.and_then(Result::ok).unwrap_or_default(),
        };
        self.chooser().noise_chose = false;

        for (seat, &node) in self.scenario.topology.seats().zip(&senders) {
            let heard = match self.automaton.step(node).next {
                Next::Exchanges => self.exchange(&mut walk.parties, seat, &senders, &crossings)?,
                Next::Sends(_) => Heard::Sent,
                _ => continue,
            };
            let next = self.automaton.next(node, heard)?;
            walk.parties.reach(seat.index(), next, &self.automaton, &mut walk.log);
        }
        for (seat, notice) in notices {
            if let Notice::Woken(woken) = notice {
                self.wake(walk, seat, woken)?;
            }
        }
        if walk.parties.crashes.is_some() {
            walk.parties.silence_crashed(self.scenario, &mut self.automaton, &mut walk.log);
        }
        walk.parties.position = (round.next(), 0, 0);

        // A program that waits may never learn of a loss, or of how long a frame has taken.
        let has_forked = self.chooser().trail.choices.len() > choices;
        Ok(Ok(std::mem::take(&mut walk.log.forgot) || (has_forked && self.is_scheduled)))
    }

    /// Gives a party the end of its `receive`.
    pub(super) fn wake(
        &mut self,
        Walk { parties, log }: &mut Walk,
        seat: Seat,
        woken: Woken,
    ) -> Result<(), SearchError> {
        let (cause, round, port) = (woken.cause(), Round(woken.round), Port(woken.port));
        let message = (cause == WakeCause::Message)
            .then(|| parties.unread.take(End { seat, port }, Round(woken.frame_round)))
            .flatten();
        if let Some((body, flight)) = message {
            self.tell_flight(End { seat, port }, round.next(), body, flight);
        }
        if cause == WakeCause::Restarted {
            parties.seats[seat.index()].restarted = round;
        }
        let heard = Heard::Woken { cause, round, port, body: message.map(|(body, _)| body) };
        let next = self.automaton.next(parties.seats[seat.index()].node, heard)?;
        parties.reach(seat.index(), next, &self.automaton, log);
        Ok(())
    }

    /// Counts the round's frames, and sends each across its link.
    fn send_frames(&mut self, walk: &mut Walk) -> Result<Crossings, SearchError> {
        let (round, mut all) = (walk.parties.position.0, Vec::new());
        let [_, earlier_qubits, earlier_messages, ..] = walk.log.costs;
        // Where no link takes time and no party has waited, every frame arrives at time 0.
        let is_simple = !self.is_scheduled
            && walk.parties.ways.is_none()
            && self.scenario.topology.seats().all(|seat| self.oracle.clock(seat) == 0);
        let mut can_read = SmallVec::<[bool; 16]>::new();
        if self.links.are_random {
            can_read.extend(
                self.scenario.topology.seats().map(|seat| self.can_read(&walk.parties, seat)),
            );
        }
        for seat in self.scenario.topology.seats() {
            let node = walk.parties.seats[seat.index()].node;
            let step = self.automaton.step(node);
            let ports = match step.next {
                Next::Sends(port) => {
                    self.inform(seat, round, Op::SendOnly);
                    port.index()..port.index() + 1
                }
                // A halt frame is sent once, and stands for all later frames.
                Next::Halts(_) if walk.parties.seats[seat.index()].has_sent_halt => continue,
                Next::Exchanges | Next::Halts(_) => 0..step.bodies.len(),
                _ => continue,
            };
            let has_halted = self.automaton.step(node).next.ending().is_some();
            walk.parties.seats[seat.index()].has_sent_halt = has_halted;
            for index in ports {
                let number = self.automaton.step(node).bodies[index];
                let (from, body) =
                    (End { seat, port: Port::from_index(index) }, self.automaton.body(number));
                let [_, qubits, messages, bytes, _] = &mut walk.log.costs;
                *qubits += u64::from(body.qubits);
                *messages += u64::from(!body.payload.is_empty());
                *bytes += body.payload.len() as u64;
                if is_simple && !self.links.has_faults(from) {
                    continue;
                }
                let is_last_before_crash = has_halted && body.halt.is_none();
                let crossed = self.cross(&mut walk.parties, from, round, number, &can_read)?;
                if !is_simple || crossed.body != number {
                    all.push((from, crossed));
                }
                if is_last_before_crash {
                    let halt = self
                        .automaton
                        .number_body(FrameBody::halt(crash_halt_reason(self.scenario)));
                    self.cross(&mut walk.parties, from, round.next(), halt, &can_read)?;
                }
            }
        }
        walk.log.costs[0] += u64::from(walk.log.costs[1] > earlier_qubits);
        if self.scenario.max_qubits.is_some() {
            walk.parties.sent[0] += walk.log.costs[1] - earlier_qubits;
        }
        if self.scenario.max_messages.is_some() {
            walk.parties.sent[1] += walk.log.costs[2] - earlier_messages;
        }
        Ok(Crossings { all, is_simple })
    }

    /// Sends one frame across its link, and tells the scheduler of it.
    fn cross(
        &mut self,
        parties: &mut Parties,
        from: End,
        round: Round,
        number: u32,
        can_read: &[bool],
    ) -> Result<Crossed, RunError> {
        let to = self.scenario.topology.out_ports(from.seat)[from.port.index()].peer;
        let matters = can_read.get(to.seat.index()) == Some(&true);
        let departure = Departure { from, round, clock: self.oracle.clock(from.seat), matters };
        let sent = self.automaton.body(number);
        let needs_post = self.is_scheduled && (sent.is_message() || sent.halt.is_some());
        let trip =
            self.links.send(parties.ways.as_deref_mut(), &departure, sent, self.oracle.random())?;
        let body = trip.damaged.map_or(number, |body| self.automaton.number_body(body));
        if needs_post {
            self.inform(from.seat, parties.position.0, Op::Post(trip.post.into()));
            let next = &self.automaton.step(parties.seats[to.seat.index()].node).next;
            if matches!(next, Next::Sends(_) | Next::Receives)
                && self.automaton.body(body).is_message()
            {
                parties.unread.add(to, parties.position.0, body, trip.passage.flight);
            }
        }
        Ok(Crossed { body, passage: trip.passage })
    }

    /// Whether a party can still read this round's frames.
    fn can_read(&self, parties: &Parties, seat: Seat) -> bool {
        let step = |seat: Seat| self.automaton.step(parties.seats[seat.index()].node);
        let is_fatal = |End { seat, port }| self.is_fatal(step(seat).bodies[port.index()]);
        match step(seat).next {
            Next::Halts(_) => false,
            Next::Exchanges => {
                !self.scenario.topology.in_ports(seat).iter().any(|wire| is_fatal(wire.peer))
            }
            _ => true,
        }
    }

    /// Ends a party's exchange. Returns what the party hears, and moves its clock.
    fn exchange(
        &mut self,
        parties: &mut Parties,
        seat: Seat,
        senders: &[NodeId],
        Crossings { all: crossings, is_simple }: &Crossings,
    ) -> Result<Heard, RunError> {
        let wires = self.scenario.topology.in_ports(seat);
        let crossed = |from: End| {
            let place = crossings.binary_search_by_key(&from, |(from, _)| *from).ok()?;
            Some(&crossings[place].1)
        };
        let mut bodies = InputNumbers::new();
        for from in wires.iter().map(|wire| wire.peer) {
            let sent = self.automaton.step(senders[from.seat.index()]).bodies[from.port.index()];
            bodies.push(crossed(from).map_or(sent, |crossed| crossed.body));
        }
        if *is_simple {
            return Ok(Heard::Frames(bodies));
        }

        parties.unread.forget_through(seat, parties.seats[seat.index()].restarted);
        let ways = parties.ways.as_deref();
        if ways.is_some_and(|ways| wires.iter().any(|wire| ways.is_held(wire.peer))) {
            let party = self.scenario.topology.describe(seat);
            let cause = format!(
                "{party} exchanges across a link that is cut, so a run stalls, which verify cannot follow"
            );
            return Err(InputError::new(cause)
                .advise("receive with a timeout, or a cut that ends")
                .into());
        } else if let Some(port) = parties.unread.first_port(seat) {
            return Ok(Heard::Unread(port));
        } else if bodies.iter().any(|&body| self.is_fatal(body)) {
            // A party that fails because a neighbour has halted does not wait for the other frames.
            return Ok(Heard::Frames(bodies));
        }
        let (next, mut latest) = (parties.position.0.next(), 0);
        for (index, wire) in wires.iter().enumerate() {
            let Some(&Crossed { body, passage }) = crossed(wire.peer) else {
                let has_halted = self.automaton.body(bodies[index]).halt.is_some();
                let arrival = ways
                    .map_or(self.oracle.clock(wire.peer.seat), |ways| ways.halt_arrival(wire.peer));
                latest = latest.max(if has_halted { arrival } else { 0 });
                continue;
            };
            latest = latest.max(passage.arrival);
            self.tell_flight(
                End { seat, port: Port::from_index(index) },
                next,
                body,
                passage.flight,
            );
        }
        if latest > self.oracle.clock(seat) {
            self.inform(seat, next, Op::Clock(latest));
        }
        Ok(Heard::Frames(bodies))
    }

    /// Whether a party that exchanges cannot go on after this frame body.
    fn is_fatal(&self, body: u32) -> bool {
        match self.automaton.body(body).halt {
            None | Some(HaltReason::Crashed) => false,
            Some(HaltReason::Finished) => !self.outlives_neighbours,
            Some(HaltReason::Failed) => true,
        }
    }

    fn tell_flight(&mut self, at: End, round: Round, body: u32, flight: u64) {
        let is_needed = || self.scenario.faults.iter().any(|fault| fault.wire.memory_only);
        if self.automaton.body(body).qubits > 0 && is_needed() {
            self.inform(at.seat, round, Op::Flight(at.port, flight));
        }
    }

    /// Performs an operation that touches no qubit, and that the oracle never refuses.
    fn inform(&mut self, seat: Seat, round: Round, op: Op) {
        drop(self.oracle.perform_step(seat, round, &[op]));
    }
}
