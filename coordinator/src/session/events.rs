//! What a session does with each thing that it hears.

use std::time::{Duration, Instant};

use qle_proto::wire::{self, order, update};
use qle_proto::{Round, Seat};
use qle_report::{Interruption, Member, Trace, observer};
use qle_text::printable;
use qle_transport::membership::Role;

use super::members::Entry;
use super::service::{Event, Joiner, MemberId};
use super::{Halt, Session, State};

/// A member often fails because another has just died. The death is the cause to report.
const DEATH_GRACE: Duration = Duration::from_millis(300);

impl Session<'_> {
    pub(super) fn handle(&mut self, event: Event) -> Result<(), Halt> {
        match event {
            Event::Joined(.., decide) if decide.is_closed() => {}
            Event::Joined(id, role, joiner, decide) => {
                drop(decide.send(self.admit(id, role, joiner)))
            }
            Event::Said(id, update) => {
                if let (Some(entry), Some(update)) = (self.members.get_mut(id), update) {
                    entry.last_heard = Instant::now();
                    entry.ready |= matches!(update, update::Kind::Ready(_));
                    let member = entry.member;
                    self.hear(member, update);
                }
            }
            Event::Broke(id) => self.lose(id)?,
            Event::Resumed(id, to) => {
                if let Some(entry) = self.members.get_mut(id) {
                    entry.broken = None;
                    let from = entry.joiner.peer.address.clone();
                    tracing::info!(from, to, "a member is back");
                    if std::mem::replace(&mut entry.present_address, to.clone()) != to {
                        self.members.order_all(&order::Kind::Moved(wire::Moved { from, to }));
                    }
                }
            }
            Event::Exited(role, process_id) => {
                let known =
                    self.members.everyone().find(|entry| entry.joiner.process_id == process_id);
                let member = if role == Role::Oracle { Member::Oracle } else { Member::Newcomer };
                let unknown = Interruption::Died { member, process_id: Some(process_id) };
                return Err(Halt::Interrupted(known.map_or(unknown, Entry::death)));
            }
        }
        Ok(())
    }

    fn admit(&mut self, id: MemberId, role: Role, joiner: Joiner) -> Result<(), String> {
        let (process_id, address) = (joiner.process_id, joiner.peer.address.clone());
        match (role, joiner.has_program, self.scenario.program.is_some()) {
(Role::Party, false, true) => return Err("each party of this run runs a program of its own choosing\n  try: adding --program COMMAND".into()),
(Role::Party, true, false) => return Err(format!("this run is of {}, and not of a program\n  try: leaving out --program, or --algorithm program at the coordinator", self.scenario.algorithm_name())),
_ => {}
}
        let member = self.members.admit(id, role, joiner).ok_or_else(|| match role {
            Role::Oracle => "this run already has its oracle".into(),
            Role::Party => {
                format!("the run is full: all {} seats are taken", self.seen.parties.len())
            }
        })?;
        tracing::debug!(?member, process_id, "joined");
        self.announce(member, &format!("joined from {address}"));
        self.moved();
        Ok(())
    }

    fn lose(&mut self, id: MemberId) -> Result<(), Halt> {
        if self.state == State::Gathering && self.wait.is_some() {
            self.members
                .remove(id)
                .into_iter()
                .for_each(|entry| self.announce(entry.member, "left"));
        } else if let Some(entry) = self.members.get_mut(id) {
            entry.broken.get_or_insert_with(Instant::now);
            let foretold = matches!(entry.member, Member::Party(seat) if self.seen.parties[seat.index()].crashing);
            if foretold {
                return Err(Halt::Interrupted(entry.death()));
            }
        }
        Ok(())
    }

    fn announce(&mut self, member: Member, deed: &str) {
        let news = format!("{} {deed}", member.name(&self.scenario.topology));
        let attendance = self.members.attendance();
        self.observer.gathering(&news, &attendance);
    }

    fn hear(&mut self, member: Member, update: update::Kind) {
        match (member, update) {
            (_, update::Kind::Ready(_)) if self.state == State::Wiring => self.moved(),
            (Member::Party(seat), update::Kind::Party(report)) => self.hear_party(seat, report),
            (Member::Oracle, update::Kind::Oracle(report)) if self.seen.oracle != report => {
                self.seen.oracle = report;
                self.moved();
            }
            (Member::Party(seat), update::Kind::Remark(line)) => {
                self.observer.remark(seat, &printable(&line))
            }
            (_, update::Kind::Events(events)) => {
                observer::pass_on(self.observer, member, Some(events))
            }
            (_, update::Kind::Failure(cause)) if self.failure.is_none() => {
                self.failure = Some(format!("{}: {cause}", member.name(&self.scenario.topology)));
                self.deadline = Instant::now() + DEATH_GRACE;
            }
            _ => {}
        }
    }

    fn hear_party(&mut self, seat: Seat, mut report: wire::PartyReport) {
        if report.crashing
            && let Some(party) = self.members.party(seat)
        {
            party.order(order::Kind::Crash(wire::Signal {}));
        }
        self.observer.reached(Round(report.rounds));
        self.observer.trace().into_iter().for_each(Trace::flush);

        // Resending for ever is no progress.
        let known = &mut self.seen.parties[seat.index()];
        known.mishaps = None;
        let mishaps = report.mishaps.take();
        let moved = *known != report;
        *known = wire::PartyReport { mishaps, ..report };
        if moved {
            self.moved();
        }
    }
}
