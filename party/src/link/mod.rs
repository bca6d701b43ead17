//! One end of a link. It has three layers: reliable delivery on top, then the injected faults, and
//! then a connection that may break.

mod delayed;
mod frames;
mod impairment;
mod limits;
mod reliable;
mod repeaters;
mod samples;
#[cfg(test)]
mod tests;
mod timetable;
mod transmission;

use std::time::Duration;

use qle_proto::wire::{self, Frame, Packet};
use qle_proto::{Port, Round};

use self::delayed::Delayed;
use self::impairment::Impairment;
use self::limits::Queue;
use self::reliable::{Arrival, Reliable};
pub(crate) use self::samples::Samples;
pub(crate) use self::timetable::nanoseconds;
pub use self::timetable::{Passage, Timetable, damage};
use self::timetable::{blocks, for_programs};
use crate::mailbox::is_message;
use crate::outbox::{Effect, Outbox};

/// A standalone acknowledgement is sent after this many frames. A directed link needs them, because
/// it has no returning frame to carry an acknowledgement.
const ACKNOWLEDGE_EVERY: u64 = 16;

/// How many of the oldest frames a timer sends again.
const RESENT_AT_ONCE: usize = 4;

/// After this many resends and reconnections in a row, a link counts as broken rather than slow.
const MAX_SCHEDULED_ATTEMPTS: u32 = 64;

const REDIAL_MS: f64 = 2.0;
const MAX_REDIAL_MS: f64 = 250.0;

/// Returns the time `ms` after `now`. Returns `Duration::MAX`, which means never, if `ms` is `None`
/// or too large to represent.
pub(crate) fn after(now: Duration, ms: Option<f64>) -> Duration {
    let wait = ms.and_then(|ms| Duration::try_from_secs_f64(ms.max(0.0) / 1000.0).ok());
    wait.map_or(Duration::MAX, |wait| now.saturating_add(wait))
}

#[derive(Clone, Copy, PartialEq)]
enum Connection {
    Up,
    /// This end reconnects at that time.
    Redial(Duration),
    /// This end is connecting, or waits for the other end to connect, or the link will stay down.
    Down,
}

#[derive(Clone, Copy)]
struct Cut {
    /// The first round that is cut. Earlier frames still pass, so that both ends reach this round
    /// and begin the cut together.
    round: Round,
    until: Duration,
    whole_link: bool,
}

/// What is known of the party at the other end.
#[derive(Clone, Copy, PartialEq)]
enum Peer {
    Alive,
    /// The peer has crashed by injection. It needs no more frames, but waits for acknowledgements.
    Crashed,
    Dead,
}

/// What a sparse link says of a frame that it has sent.
pub(crate) struct Posted {
    pub post: Box<wire::Post>,
    /// As in [`Passage`].
    pub last_attempt: Option<[u64; 2]>,
}

pub(crate) struct Link {
    index: usize,
    /// Whether this end connects first. That end also counts the events that both ends see.
    is_client: bool,
    may_connect: bool,
    recovery: bool,
    peer: Peer,
    connection: Connection,
    /// Reconnection attempts since a frame last arrived.
    redials: u32,
    /// Whether a packet has arrived since the connection was made.
    greeted: bool,
    reliable: Reliable,
    resend_after_ms: Option<f64>,
    resend_at: Option<Duration>,
    /// Resends since an acknowledgement last arrived.
    resends: u32,
    impairments: Vec<Impairment>,
    /// The faults that have not yet had the chance to act on a frame.
    idle_faults: Vec<wire::Fault>,
    queues: [Queue; 2],
    length: Duration,
    timetable: Timetable,
    cut: Option<Cut>,
    /// The packets that are held back. The timer resends nothing while a packet is held, which
    /// bounds this queue.
    delayed: Delayed,
    /// When the last frame, or the greeting on a new connection, leaves `delayed`.
    needed_until: Duration,
    /// The emulated time and the real time at which the last frame left. A party's clock stands
    /// still while it waits, so the real time since then decides when a fault's time span ends.
    departure: (u64, Duration),
    /// How many frames have been sent, if the link carries frames only in some rounds.
    sparse_frames: Option<u64>,
}

impl Link {
    /// Creates one end of a link. The neighbour is less than `lead` rounds ahead, and may also send
    /// a halt frame. A link `is_sparse` if it is that of a program under the message clock.
    pub fn new(
        index: usize,
        assignment: &wire::LinkAssignment,
        lead: u32,
        recovery: bool,
        is_sparse: bool,
    ) -> Self {
        let timetable = Timetable::new(assignment, &[], recovery, is_sparse);
        Self {
            idle_faults: assignment.faults.clone(),
            impairments: timetable.faults().copied().map(Impairment::new).collect(),
            length: Duration::from_nanos(nanoseconds(assignment.length_ms)),
            timetable,
            sparse_frames: is_sparse.then_some(0),
            index,
            is_client: assignment.calls,
            may_connect: assignment.calls || assignment.peer.is_some(),
            recovery,
            peer: Peer::Alive,
            connection: Connection::Up,
            redials: 0,
            greeted: true,
            reliable: Reliable::new(u64::from(lead) + 2),
            resend_after_ms: assignment.resend_after_ms.filter(|_| recovery),
            resend_at: None,
            resends: 0,
            queues: Queue::of_each_kind(),
            cut: None,
            delayed: Delayed::default(),
            needed_until: Duration::ZERO,
            departure: (0, Duration::ZERO),
        }
    }

    /// The memory that the frames take which the other end has not acknowledged.
    pub fn kept_bytes(&self) -> usize {
        self.reliable.kept_bytes
    }

    pub fn set_samples(&mut self, samples: &Samples) {
        self.timetable.samples = samples.clone();
        for impairment in &mut self.impairments {
            impairment.samples = samples.clone();
        }
    }

    /// Sends no more frames, because the neighbour has reported that it has crashed.
    pub fn stop_sending(&mut self) {
        self.peer = Peer::Crashed;
        self.reliable.forget();
        self.resend_at = None;
        self.may_connect = false;
    }

    /// Closes the link permanently, because the neighbour is dead.
    pub fn close(&mut self) {
        self.stop_sending();
        self.peer = Peer::Dead;
        self.cut = None;
        self.disconnected(Duration::ZERO);
    }

    pub fn rearm(&mut self, assignment: &wire::LinkAssignment, now: Duration) {
        let sparse = self.sparse_frames.map(|_| for_programs(assignment));
        let assignment = sparse.as_ref().unwrap_or(assignment);
        self.timetable.rearm(assignment, self.recovery);
        let mut known = std::mem::take(&mut self.impairments);
        let impairment = |fault: &wire::Fault| {
            known
                .extract_if(.., |known| known.fault.id == fault.id)
                .next()
                .unwrap_or_else(|| Impairment::new(*fault))
        };
        self.impairments = self.timetable.faults().map(impairment).collect();
        if let Some(cut) = &mut self.cut {
            cut.until =
                self.impairments.iter().filter_map(Impairment::cut_until).fold(now, Ord::max);
        }
        if self.delayed.release(|id| assignment.faults.iter().any(|fault| fault.id == id)) {
            self.queues.iter_mut().for_each(Queue::clear);
            self.needed_until = self.delayed.last_departure().unwrap_or(now);
        }
        self.resend_after_ms = assignment.resend_after_ms.filter(|_| self.recovery);
        self.restart_timer(now);
    }

    /// Drops the checksums, and the copies for resending. Both ends must do this before either
    /// receives a packet.
    pub fn assume_lossless(&mut self) {
        self.reliable.is_lossless = true;
    }

    /// Sends a frame, and takes its contents. A sparse link returns what the scheduler must know of it.
    #[inline]
    pub fn send(
        &mut self,
        frame: &mut Frame,
        now: Duration,
        outbox: &mut Outbox,
    ) -> Option<Posted> {
        let needs_post = self.sparse_frames.is_some() && (frame.halted || is_message(frame));
        if let Some(sent) = &mut self.sparse_frames {
            *sent += 1;
            frame.skipped = frame.round.saturating_sub(*sent);
        }
        self.departure = (outbox.clock, now);
        let passage = self.time_frame(frame, outbox);
        frame.arrival_ns = passage.arrival;
        if outbox.events.is_some() && !frame.halted {
            self.show_passage(Round(frame.round), &passage, outbox);
        }
        frame.flight_ns = if frame.qubits > 0 { passage.flight } else { 0 };
        let figures = outbox.figures(self.index);
        figures.attempts = figures.attempts.saturating_add(passage.attempts);
        figures.frames += u64::from(!frame.halted);
        figures.qubits += u64::from(frame.qubits);
        if !self.impairments.is_empty() {
            self.apply_frame_faults(frame, now, outbox);
        }
        let post = needs_post.then(|| {
            let held_by = self.timetable.holders(Round(frame.round), outbox.clock);
            let post = passage.post(Port::from_index(self.index), frame, held_by).into();
            Posted { post, last_attempt: passage.last_attempt }
        });
        if self.peer != Peer::Alive {
            return post;
        }
        if self.recovery && !self.reliable.is_lossless {
            self.reliable.keep(frame.clone());
        }
        self.transmit(Some(std::mem::take(frame)), now, outbox);
        if self.resend_at.is_none() {
            self.restart_timer(now);
        }
        post
    }

    pub fn receive(
        &mut self,
        packet: Packet,
        now: Duration,
        outbox: &mut Outbox,
        deliver: impl FnMut(Frame),
    ) {
        if self.peer == Peer::Dead {
            return;
        }
        let waiting = self.reliable.unacknowledged().len();
        let arrival = self.reliable.unpack(packet, deliver);
        if arrival == Arrival::Frame {
            self.redials = 0;
        }
        if self.reliable.unacknowledged().len() < waiting {
            self.resends = 0;
            self.restart_timer(now);
        }
        if arrival != Arrival::Damaged && !std::mem::replace(&mut self.greeted, true) {
            self.resend(usize::MAX, now, outbox);
        }
        // Acknowledge at once if the other end runs a resend timer, or if a repeated frame shows
        // that it is missing an acknowledgement.
        let due = match arrival {
            Arrival::Frame => {
                self.resend_after_ms.is_some()
                    || self.reliable.unacknowledged_arrivals() >= ACKNOWLEDGE_EVERY
            }
            Arrival::Repeat => true,
            Arrival::Acknowledgement | Arrival::Damaged => false,
        };
        if due && self.recovery {
            self.transmit(None, now, outbox);
        }
    }

    pub fn connected(&mut self, now: Duration, outbox: &mut Outbox) {
        // Without recovery, this can only be a second connection, made because both ends connected
        // at once.
        if !self.recovery || self.peer == Peer::Dead {
            return;
        }
        let was_down = std::mem::replace(&mut self.connection, Connection::Up) != Connection::Up;
        outbox.figures(self.index).reconnects += u64::from(self.is_client && was_down);
        // Each end first acknowledges what it has received. Otherwise a link that breaks often
        // would spend every connection on frames that have already arrived.
        self.greeted = false;
        self.transmit(None, now, outbox);
    }

    pub fn disconnected(&mut self, now: Duration) {
        self.delayed = Delayed::default();
        self.needed_until = now;
        self.queues.iter_mut().for_each(Queue::clear);
        self.redials = self.redials.saturating_add(1);
        let wait = (REDIAL_MS * f64::from(self.redials)).min(MAX_REDIAL_MS);
        self.connection = if self.may_connect && self.recovery {
            Connection::Redial(after(now, Some(wait)))
        } else {
            Connection::Down
        };
    }

    pub fn deadline(&self) -> Option<Duration> {
        let departure = self.delayed.first_departure();
        let resend =
            self.resend_at.filter(|_| self.connection == Connection::Up && departure.is_none());
        [departure, resend, self.redial_at(), self.cut.map(|cut| cut.until)]
            .into_iter()
            .flatten()
            .min()
    }

    /// The end of the link's current wait, if the scenario causes that wait: for a packet to leave,
    /// for a cut to end, or for the time to resend a lost frame. A wait counts only if the link can
    /// recover after it.
    pub fn scheduled_until(&self) -> Duration {
        let cut = self.cut.map_or(Duration::ZERO, |cut| cut.until);
        let oldest = self.reliable.unacknowledged().front().map(|frame| Round(frame.round));
        let (clock, left) = self.departure;
        let faults = self.impairments.iter().map(|impairment| &impairment.fault);
        let blocking =
            faults.filter(|fault| oldest.is_some_and(|round| blocks(fault, round, clock)));
        let blocked = blocking.map(|fault| {
            let rest = fault.until_ns.map(|until| Duration::from_nanos(until - clock));
            rest.map_or(Duration::MAX, |rest| left.saturating_add(rest))
        });
        let cut = blocked.fold(cut, Ord::max);
        if cut == Duration::MAX {
            Duration::ZERO
        } else if self.resends.saturating_add(self.redials) > MAX_SCHEDULED_ATTEMPTS {
            cut
        } else {
            let resend = self.resend_at.filter(|_| self.connection == Connection::Up);
            cut.max(self.needed_until).max(resend.unwrap_or_default())
        }
    }

    pub fn tick(&mut self, now: Duration, outbox: &mut Outbox) {
        self.transmit_due(now, outbox);
        if self.cut.take_if(|cut| cut.until <= now).is_some() {
            self.resend(usize::MAX, now, outbox);
        }
        if self.redial_at().is_some_and(|at| at <= now) {
            self.connection = Connection::Down;
            outbox.effects.push_back(Effect::Dial(self.index));
        }
        if self.resend_at.is_some_and(|at| at <= now) && self.delayed.is_empty() {
            self.resends = self.resends.saturating_add(1);
            self.resend(RESENT_AT_ONCE, now, outbox);
        }
    }

    fn redial_at(&self) -> Option<Duration> {
        match self.connection {
            Connection::Redial(at) if self.cut.is_none_or(|cut| !cut.whole_link) => Some(at),
            _ => None,
        }
    }

    fn resend(&mut self, max_frames: usize, now: Duration, outbox: &mut Outbox) {
        for frame in
            self.reliable.unacknowledged().iter().take(max_frames).cloned().collect::<Vec<_>>()
        {
            let sent = self.transmit(Some(frame), now, outbox);
            outbox.figures(self.index).resends += u64::from(sent);
        }
        self.restart_timer(now);
    }

    /// Restarts the resend timer. Injected loss is not congestion, so the backoff grows only
    /// slowly.
    #[inline]
    fn restart_timer(&mut self, now: Duration) {
        let wait = self.resend_after_ms.filter(|_| !self.reliable.unacknowledged().is_empty());
        self.resend_at = wait.map(|ms| {
            let start = self.delayed.last_departure().map_or(now, |last| last.max(now));
            after(start, Some(ms * (1.0 + f64::from(self.resends) / 16.0)))
        });
    }
}
