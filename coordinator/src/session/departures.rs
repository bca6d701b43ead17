//! Handles the loss of a member: the run either ends, or continues without that party.
//!
//! A member counts as gone at once if a launcher has seen it exit, or if it has sent `Leaving`. A
//! closed stream is not proof, so the member has the scenario's grace period to reconnect.

use std::time::Duration;

use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Departure, order};
use qle_proto::{Port, Seat};
use qle_report::{Interruption, Member, Verdict};
use qle_scenario::assignment;
use qle_transport::membership::Role;

use super::members::Entry;
use super::service::{MemberId, Process};
use super::{Halt, Session, State};

/// How long the frames of a party that has finished and sent `Leaving` may still be in flight.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(3);

impl Session<'_> {
    /// Handles the exit of a process that a launcher has started.
    pub(super) fn handle_exit(&mut self, process: &Process) -> Result<(), Halt> {
        let known = self.members.everyone().find(|entry| entry.is(process));
        if let Some(id) = known.map(|entry| entry.joiner.id) {
            return self.depart(id, Departure::Died);
        } else if self.members.is_dead(process) {
            return Ok(());
        }
        let member = if process.role == Role::Oracle { Member::Oracle } else { Member::Newcomer };
        let host = process.host.as_ref().map_or(String::new(), |host| format!(" on {host}"));
        let name =
            format!("{}, process {}{host},", member.name(&self.scenario.topology), process.id);
        Err(Halt::Interrupted(Interruption::Gone { member, name, how: Departure::Died }))
    }

    /// Handles the end of a member's stream, or its message that it has `left`.
    pub(super) fn handle_break(&mut self, id: MemberId, left: bool) -> Result<(), Halt> {
        if self.state == State::Gathering && self.wait.is_some() {
            self.free_seat(id, "left");
            return Ok(());
        }
        let Some(entry) = self.members.get_mut(id) else { return Ok(()) };
        entry.broken.get_or_insert(self.clock);
        entry.left |= left;
        let member = entry.member;
        let report = if let Member::Party(seat) = member {
            self.seen.parties.get(seat.index())
        } else {
            None
        };
        let has_halted = report.is_some_and(|report| report.ending.is_some());
        if report.is_some_and(|report| report.crashing) {
            self.depart(id, Departure::Injected)
        } else if left && (!has_halted || self.survives(member)) {
            self.depart(id, Departure::Left)
        } else {
            Ok(())
        }
    }

    /// Drops each party whose grace period is over, if the run can continue without it.
    pub(super) fn drop_overdue_parties(&mut self) -> Result<(), Halt> {
        let is_late = self.clock >= self.deadline && self.failure.is_none();
        let is_overdue = |entry: &&Entry| {
            self.survives(entry.member)
                && self.fatal_suspension().is_none()
                && (self.is_overdue(entry)
                    || (is_late && entry.broken.is_some() && !self.is_cut_off()))
        };
        let overdue = self.members.parties().filter(is_overdue).map(|entry| entry.joiner.id);
        Vec::from_iter(overdue)
            .into_iter()
            .try_for_each(|id| self.depart(id, Departure::LostContact))
    }

    pub(super) fn is_overdue(&self, entry: &Entry) -> bool {
        let Some(away) = entry.broken.map(|since| self.clock - since) else { return false };
        if entry.left || self.fatal_suspension().is_some() {
            return away > DRAIN_TIMEOUT;
        }
        away > assignment::grace(&self.scenario) && !self.is_cut_off()
    }

    /// Returns the halt caused by the member whose stream has been broken the longest. A member is
    /// not blamed if the coordinator is at fault, or if the run can continue without that member.
    pub(super) fn death(&self) -> Option<Halt> {
        let mut broken = self.members.everyone().filter(|entry| entry.broken.is_some()).peekable();
        broken.peek()?;
        if let Some(length) = self.fatal_suspension() {
            return Some(Halt::Interrupted(Interruption::GivenUp(format!(
                "the coordinator was suspended for {length:.0} s, longer than the timeout, so its members gave up"
            ))));
        }
        let needed = broken.filter(|entry| !self.survives(entry.member));
        let first = needed.min_by_key(|entry| (!entry.left, entry.broken))?;
        let how = if first.left { Departure::Left } else { Departure::LostContact };
        (first.left || !self.is_cut_off()).then(|| self.interruption(first, how))
    }

    fn fatal_suspension(&self) -> Option<f64> {
        let length = self.suspension?.length;
        (self.wait.is_some() && length > self.scenario.timeout).then_some(length.as_secs_f64())
    }

    /// Whether the run would continue without this member.
    fn survives(&self, member: Member) -> bool {
        self.scenario.survives_crashes()
            && self.state == State::Running
            && matches!(member, Member::Party(_))
    }

    fn depart(&mut self, id: MemberId, how: Departure) -> Result<(), Halt> {
        let Some(entry) = self.members.get(id) else { return Ok(()) };
        match entry.member {
            Member::Party(seat) if self.survives(entry.member) => {
                let name = entry.describe(&self.scenario.topology);
                let stop = wire::Stop {
                    verdict: Verdict::Crashed.name().into(),
                    success: false,
                    reason: "contact with this party was lost, and the run went on without it"
                        .into(),
                };
                self.members.declare_dead(id, order::Kind::Stop(stop));
                self.continue_without(seat, &name, how);
                Ok(())
            }
            _ => Err(self.interruption(entry, how)),
        }
    }

    /// Notifies the oracle and the neighbours that the party in this seat is dead.
    fn continue_without(&mut self, seat: Seat, name: &str, how: Departure) {
        if let Some(oracle) = self.members.oracle() {
            oracle.order(order::Kind::DeadSeat(seat.0));
        }
        let topology = &self.scenario.topology;
        for neighbour in assignment::links(topology, seat).map(|wire| wire.peer.seat) {
            let Some(party) = self.members.party(neighbour) else { continue };
            let links = assignment::links(topology, neighbour).enumerate();
            for (index, _) in links.filter(|(_, wire)| wire.peer.seat == seat) {
                party.order(order::Kind::DeadLink(Port::from_index(index).0));
            }
        }

        let report = &mut self.seen.parties[seat.index()];
        if let Some(mishaps) = &mut report.mishaps {
            mishaps.outages.clear();
        }
        // A party that had finished counts as crashed too, since its last frames may never arrive.
        if matches!(report.ending, None | Some(Ending::Output(_))) {
            let crashed = wire::Crashed { round: report.rounds, how: how.into() };
            (report.ending, report.held) = (Some(Ending::Crashed(crashed)), false);
            self.observer.lost(name, how);
            if let Some(trace) = self.observer.trace() {
                trace.record_death(seat);
            }
        }
        self.moved();
    }

    fn interruption(&self, entry: &Entry, how: Departure) -> Halt {
        let mut name = entry.describe(&self.scenario.topology);
        if !entry.is_remote() {
            name += &format!(", process {},", entry.joiner.process_id);
        }
        Halt::Interrupted(Interruption::Gone { member: entry.member, name, how })
    }
}
