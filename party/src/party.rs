//! A party with its links and its faults, as a state machine whose caller supplies the time.

use std::time::Duration;

use qle_proto::fault::{Harm, Journal, Occurrence};
use qle_proto::ops::Notice;
use qle_proto::wire::{self, FaultKind, Frame, OnCrash, Packet, event};
use qle_proto::{Port, Round, Seat};

use crate::any_algorithm::AnyAlgorithm;
use crate::link::{Link, Samples, after, nanoseconds};
use crate::mailbox::MAX_QUEUED_BYTES;
use crate::outbox::{Effect, Outbox};
use crate::rounds::{Action, Rounds, is_scheduled};

/// How many bytes of a message an observer is shown.
const SHOWN_BYTES: usize = 64;

/// How many frames ahead a program may get when no neighbour holds it back.
const UNCHECKED_LEAD: u32 = 1 << 17;

/// One party's state machine. Times count from any fixed moment. Every link starts connected.
pub struct Party<'a> {
    rounds: Rounds<'a>,
    /// The out-ports' links, followed on a directed network by the in-ports' links.
    links: Vec<Link>,
    first_in_link: usize,
    /// The pauses that are still to come, and the crashes that will end the run.
    faults: Vec<wire::Fault>,
    /// The id of each fault that is pausing the party, and when that pause ends.
    pauses: Vec<(u32, Duration)>,
    crashed: bool,
    /// Whether a link has had to queue too much in this round.
    has_overflowed: bool,
    /// The last round in which a dashboard lets the party send.
    permitted: Round,
    outbox: Outbox,
}

impl<'a> Party<'a> {
    pub fn start(
        assignment: &wire::PartyAssignment,
        algorithm: AnyAlgorithm<'a>,
    ) -> Result<Self, String> {
        Self::start_with_journal(assignment, algorithm, false)
    }

    /// Like [`start`](Self::start). The party may also keep a journal.
    pub fn start_with_journal(
        assignment: &wire::PartyAssignment,
        algorithm: AnyAlgorithm<'a>,
        keeps_journal: bool,
    ) -> Result<Self, String> {
        let brief = assignment.brief.unwrap_or_default();
        let first_in_link = if brief.directed { brief.out_ports as usize } else { 0 };
        let links = assignment.links.len();
        if links != first_in_link + brief.in_ports as usize || links < brief.out_ports as usize {
            return Err("the assignment does not have one link for each port".into());
        }
        // A neighbour can be ahead by the length of the path from this party back to it, as long as
        // that path is intact.
        let survives_crashes =
            assignment.job.as_ref().is_some_and(|job| job.on_crash() != OnCrash::Stop);
        let unchecked = brief.directed && (survives_crashes || algorithm.outlives_neighbours);
        let is_scheduled = is_scheduled(assignment, algorithm);
        let lead = if unchecked || is_scheduled { UNCHECKED_LEAD } else { brief.bound };
        let link = |(index, link)| Link::new(index, link, lead, assignment.recovery, is_scheduled);
        let mut party = Self {
            rounds: Rounds::start(assignment, algorithm, lead),
            links: assignment.links.iter().enumerate().map(link).collect(),
            first_in_link,
            faults: assignment.faults.clone(),
            pauses: Vec::new(),
            crashed: false,
            has_overflowed: false,
            permitted: Round(if assignment.steered { 0 } else { u64::MAX }),
            outbox: Outbox::new(assignment.observed),
        };
        party.outbox.journal = keeps_journal.then(Box::default);
        party.set_samples(assignment);
        party.update_allowance();
        party.act(Duration::ZERO);
        Ok(party)
    }

    /// The index of the link that leads to this in-port.
    #[inline]
    pub fn link_of_in_port(&self, port: Port) -> usize {
        self.first_in_link + port.index()
    }

    /// Makes the party hold its operations back for at most this many rounds.
    pub fn submit_every(&mut self, rounds: u64) {
        self.rounds.batch_rounds = rounds;
    }

    /// Treats the party's links as in-memory queues that lose nothing. All its neighbours must do the
    /// same.
    pub fn assume_lossless_links(&mut self) {
        self.links.iter_mut().for_each(Link::assume_lossless);
    }

    pub fn receive(&mut self, link: usize, packet: Packet, now: Duration) {
        let port = link.checked_sub(self.first_in_link).map(Port::from_index);
        let mut has_crashed = false;
        let deliver = |frame: Frame| {
            has_crashed |= frame.halted && frame.crashed;
            if let Some(port) = port {
                self.rounds.receive(port, frame);
            }
        };
        self.links[link].receive(packet, now, &mut self.outbox, deliver);
        if has_crashed {
            self.links[link].stop_sending();
        }
        self.act(now);
    }

    /// Treats the neighbour behind a link as dead. Nothing more is sent to it or received from it.
    pub fn lose_neighbour(&mut self, link: usize, now: Duration) {
        let Some(dead) = self.links.get_mut(link) else { return };
        dead.close();
        if let Some(index) = link.checked_sub(self.first_in_link) {
            self.rounds.lose_neighbour(Port::from_index(index));
        }
        self.act(now);
    }

    pub fn receive_notice(&mut self, notice: Notice, now: Duration) {
        self.rounds.receive_notice(notice);
        self.act(now);
    }

    /// Goes on after an [`Effect::Yield`].
    pub fn proceed(&mut self, now: Duration) {
        self.rounds.proceed();
        self.act(now);
    }

    pub fn connected(&mut self, link: usize, now: Duration) {
        self.links[link].connected(now, &mut self.outbox);
    }

    pub fn disconnected(&mut self, link: usize, now: Duration) {
        self.links[link].disconnected(now);
    }

    /// When the party next needs a [`tick`](Self::tick). A party with live neighbours, no fault and
    /// no broken connection never needs one.
    pub fn deadline(&self) -> Option<Duration> {
        let deadlines = self
            .links
            .iter()
            .filter_map(Link::deadline)
            .chain(self.paused_until())
            .chain(self.rounds.runs_alone().then_some(Duration::ZERO));
        deadlines.min().filter(|&deadline| deadline != Duration::MAX)
    }

    /// Returns the end of the wait that a fault or a link's length imposes on the party or its
    /// frames, if that wait ends.
    pub fn scheduled_until(&self) -> Duration {
        let waits = self.links.iter().map(Link::scheduled_until).chain(self.paused_until());
        waits.filter(|&until| until != Duration::MAX).max().unwrap_or_default()
    }

    /// Whether the party has halted, or its program is only waiting for a message.
    pub fn is_idle(&self) -> bool {
        self.rounds.is_idle()
    }

    pub fn tick(&mut self, now: Duration) {
        self.links.iter_mut().for_each(|link| link.tick(now, &mut self.outbox));
        if self.rounds.runs_alone() {
            self.rounds.complete_rounds();
            self.act(now);
        }
        if self.paused_until().is_some_and(|until| until <= now) {
            self.pauses.clear();
            self.update_allowance();
            self.act(now);
        }
    }

    pub fn permit(&mut self, round: Round, now: Duration) {
        self.permitted = round;
        self.update_allowance();
        self.act(now);
    }

    /// Adopts the faults of a new assignment, and drops the faults that the assignment no longer
    /// has.
    pub fn rearm(&mut self, assignment: &wire::PartyAssignment, now: Duration) {
        for (link, assignment) in self.links.iter_mut().zip(&assignment.links) {
            link.rearm(assignment, now);
        }
        self.set_samples(assignment);
        self.rounds.set_crashes(&assignment.crashes);
        self.rounds.expect_timed_crashes(assignment.has_timed_crashes);
        let has_fired = |fault: &wire::Fault| self.outbox.has_fired(fault);
        self.faults = assignment.faults.iter().filter(|fault| !has_fired(fault)).copied().collect();
        self.pauses.retain(|&(id, _)| assignment.faults.iter().any(|fault| fault.id == id));
        self.permit(self.permitted, now);
    }

    #[inline]
    pub fn next_effect(&mut self) -> Option<Effect> {
        self.outbox.effects.pop_front()
    }

    /// Takes the events for the observer that have accumulated since the last call.
    #[inline]
    pub fn take_events(&mut self) -> Option<wire::Events> {
        let events = self.outbox.events.as_mut().filter(|events| !events.is_empty())?;
        Some(wire::Events { events: std::mem::take(events) })
    }

    /// Moves the party's journal, if it keeps one, into that of the run.
    pub fn hand_in_journal(&mut self, seat: Seat, all: &mut Journal) {
        let Some(own) = self.outbox.journal.take() else { return };
        all.occurrences.extend(own.occurrences.iter().map(|&each| Occurrence { seat, ..each }));
        all.departures.extend(own.departures.iter().map(|&(_, time)| (seat, time)));
    }

    /// The last round in which the party has sent.
    #[inline]
    pub fn round(&self) -> Round {
        self.rounds.round()
    }

    pub fn report(&self) -> wire::PartyReport {
        let report = self.rounds.report();
        // A wait that the party's own crash will end is not part of a deadlock.
        let will_crash = self.rounds.will_crash()
            || self.faults.iter().any(|fault| fault.kind() == FaultKind::Crash);
        wire::PartyReport {
            crashing: self.crashed,
            mishaps: Some(self.outbox.mishaps()),
            receiving: report.receiving.filter(|_| !will_crash),
            ..report
        }
    }

    fn set_samples(&mut self, assignment: &wire::PartyAssignment) {
        let samples = Samples::new(&assignment.samples);
        for link in &mut self.links {
            link.set_samples(&samples);
        }
    }

    fn paused_until(&self) -> Option<Duration> {
        self.pauses.iter().map(|&(_, until)| until).max()
    }

    /// Lets the party continue until the round of its next pause or crash.
    fn update_allowance(&mut self) {
        let next_fault = self.faults.iter().map(|fault| fault.first_round).min();
        self.rounds.next_fault = next_fault.map(Round);
        let last = next_fault.map_or(u64::MAX, |round| round.saturating_sub(1));
        self.rounds.allow(Round(last).min(if !self.pauses.is_empty() {
            self.round()
        } else {
            self.permitted
        }));
    }

    fn act(&mut self, now: Duration) {
        while let Some(action) = self.rounds.next_action() {
            match action {
                Action::Clock(time) => self.outbox.clock = time,
                Action::Send(port, mut frame) => self.send(port, &mut frame, now),
                Action::SendAll(mut frames) => {
                    for (index, frame) in frames.iter_mut().enumerate() {
                        self.send(Port::from_index(index), frame, now);
                    }
                    frames.clear();
                    self.rounds.spare_frames = frames;
                }
                Action::Submit(ops) => self.outbox.effects.push_back(Effect::Submit(ops)),
                Action::Record(round, event) => self.outbox.record(round, || *event),
                Action::Remark(line) => self.outbox.effects.push_back(Effect::Remark(line)),
                Action::PhaseEnded { eligible } => {
                    self.outbox.effects.push_back(Effect::PhaseEnded { eligible })
                }
                Action::Crash(id, round) => {
                    self.outbox.count_fault(id, None, round);
                    self.outbox.list(id, None, round, Harm::Crash);
                }
                Action::EndRun => {
                    self.crashed = true;
                    self.outbox.effects.push_back(Effect::Crash);
                }
                Action::History(record) => self.outbox.effects.push_back(Effect::History(record)),
                Action::Yield => self.outbox.effects.push_back(Effect::Yield),
                Action::Sent => self.rounds.end_sending(std::mem::take(&mut self.has_overflowed)),
                Action::Halt => self.outbox.effects.push_back(Effect::Halt),
            }
        }
        if !self.faults.is_empty() {
            self.inject_faults(now);
        }
    }

    fn inject_faults(&mut self, now: Duration) {
        // A fault that is added during the run can be for a round that has begun.
        let round = self.rounds.held_before().unwrap_or(self.round());
        for fault in self.faults.extract_if(.., |fault| fault.first_round <= round.0) {
            self.outbox.count_fault(fault.id, None, round);
            let crashes = fault.kind() == FaultKind::Crash;
            self.pauses.push((fault.id, after(now, fault.ms.filter(|_| !crashes))));
            self.rounds
                .wait_until(self.outbox.clock.saturating_add(nanoseconds(fault.ms.unwrap_or(0.0))));
            if crashes {
                self.outbox.list(fault.id, None, round, Harm::Crash);
                self.outbox.effects.push_back(Effect::Crash);
                self.crashed = true;
            }
        }
    }

    #[inline]
    fn send(&mut self, port: Port, frame: &mut Frame, now: Duration) {
        if !frame.halted {
            self.outbox.record(Round(frame.round), || {
                event::Kind::Frame(wire::FrameSent {
                    port: port.0,
                    qubits: frame.qubits,
                    bytes: frame.payload.len() as u64,
                    payload: frame.payload.iter().copied().take(SHOWN_BYTES).collect(),
                    // The link fills these in.
                    arrival_ns: None,
                    held: false,
                })
            });
        }
        if let Some(posted) = self.links[port.index()].send(frame, now, &mut self.outbox) {
            if let Some(journal) = &mut self.outbox.journal {
                journal.departures.push((Seat(0), self.outbox.clock));
            }
            self.rounds.post(posted);
            self.has_overflowed |= self.links[port.index()].kept_bytes() > MAX_QUEUED_BYTES;
        }
    }
}
