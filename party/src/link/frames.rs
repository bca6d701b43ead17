//! The faults that act once on each frame, however often it is sent.

use std::time::Duration;

use qle_proto::Round;
use qle_proto::fault::Harm;
use qle_proto::wire::{Fault, FaultKind, Frame, event};

use super::{Cut, Link, Passage, Peer, after, damage};
use crate::outbox::Outbox;

impl Link {
    /// Aims the faults at a frame, and returns its passage.
    #[inline]
    pub(super) fn time_frame(&mut self, frame: &Frame, outbox: &mut Outbox) -> Passage {
        if !self.impairments.is_empty() {
            self.aim(frame, outbox);
        }
        self.timetable.passage(frame, outbox.clock)
    }

    #[inline(never)]
    fn aim(&mut self, frame: &Frame, outbox: &mut Outbox) {
        let clock = outbox.clock;
        for fault in self.idle_faults.extract_if(.., |fault| fault.can_act_on(frame, clock)) {
            outbox.note_chance(fault.id);
        }
        let separates = |fault: &Fault, repeat| {
            fault.split.is_some_and(|split| split.separates(repeat, split.ends()))
        };
        if self.timetable.aim(frame, clock, separates) {
            self.follow_timetable();
        }
        self.timetable.delays = outbox.journal.as_ref().map(|_| Vec::new());
    }

    /// Completes the event of the frame that has just been timed.
    #[cold]
    pub(super) fn show_passage(&self, round: Round, passage: &Passage, outbox: &mut Outbox) {
        let clock = outbox.clock;
        let last = outbox.events.as_mut().and_then(|all| all.last_mut()?.kind.as_mut());
        let Some(event::Kind::Frame(sent)) = last else { return };
        let is_cut = |fault: &Fault| fault.kind() == FaultKind::Cut && fault.acts_on(round, clock);
        sent.arrival_ns =
            self.timetable.holders(round, clock).is_empty().then_some(passage.arrival);
        sent.held = sent.arrival_ns.is_none() || self.timetable.faults().any(is_cut);
    }

    /// Gives the real link the faults in the form that the timetable has.
    fn follow_timetable(&mut self) {
        for (impairment, fault) in self.impairments.iter_mut().zip(self.timetable.faults()) {
            impairment.follow(fault);
        }
    }

    pub(super) fn apply_frame_faults(
        &mut self,
        frame: &mut Frame,
        now: Duration,
        outbox: &mut Outbox,
    ) {
        let (round, clock) = (Round(frame.round), outbox.clock);
        let site = (self.index, frame.nth());
        for (id, delay) in self.timetable.delays.take().unwrap_or_default() {
            outbox.list(id, Some(site), round, Harm::Delay(delay));
        }
        let was_cut = self.cut.is_some();
        for impairment in &mut self.impairments {
            let fault = impairment.fault;
            let cuts = self.peer == Peer::Alive && impairment.cuts(round, clock, now);
            if cuts {
                let cut = self.cut.get_or_insert(Cut { round, until: now, whole_link: false });
                cut.until = cut.until.max(after(now, fault.cut_ms(clock)));
                cut.whole_link |= fault.whole_link;
            }
            damage(&fault, frame, clock, |place| {
                let is_lost = self.timetable.loss_occurs(&fault, place);
                if is_lost {
                    outbox.count_fault(fault.id, Some(self.index), round);
                    outbox.list(
                        fault.id,
                        Some(site),
                        round,
                        place.map_or(Harm::Loss, Harm::Erasure),
                    );
                }
                is_lost
            });
            if fault.kind() == FaultKind::Teleport && fault.can_act_on(frame, clock) {
                outbox.count(fault.id, Some(self.index), frame.qubits.into());
            }
            if let Some(bit) = impairment.tampers(frame, clock) {
                outbox.count_fault(fault.id, Some(self.index), round);
                outbox.list(fault.id, Some(site), round, Harm::Flip(bit));
            }
            // Both ends make a cut of the whole link, and it counts once.
            if cuts && (self.is_client || !fault.whole_link) {
                outbox.count_fault(fault.id, Some(self.index), round);
            }
        }
        if self.cut.is_some() && !was_cut {
            self.disconnect(now, outbox);
        }
    }
}
