//! How a session handles each event that it receives.

use std::time::Duration;

use qle_proto::wire::oracle_report::Ending;
use qle_proto::wire::{self, order, update};
use qle_proto::{Round, Seat};
use qle_report::{Member, Trace, observer};
use qle_text::{printable, shortened};

use super::service::Event;
use super::{Halt, Session, State};

/// How long to wait for a death after a member reports a failure. A member often fails because
/// another has just died, and that death is the cause to report.
const DEATH_GRACE: Duration = Duration::from_millis(300);

impl Session<'_> {
    pub(super) fn handle(&mut self, event: Event) -> Result<(), Halt> {
        match event {
            Event::Joined(joiner, decision) => self.receive(*joiner, decision),
            Event::Update(id, Some(update::Kind::Leaving(_))) => self.handle_break(id, true)?,
            Event::Update(id, update) => {
                if let (Some(entry), Some(update)) = (self.members.get_mut(id), update) {
                    entry.ready |= matches!(update, update::Kind::Ready(_));
                    let member = entry.member;
                    self.handle_update(member, update);
                }
            }
            Event::Disconnected(id) => self.handle_break(id, false)?,
            Event::Resumed(id, to, connection) => {
                if let Some(entry) = self.members.get_mut(id) {
                    (entry.broken, entry.joiner.connection) = (None, connection);
                    let from = entry.joiner.peer.address.clone();
                    tracing::info!(from, to, "a member is back");
                    if std::mem::replace(&mut entry.present_address, to.clone()) != to {
                        self.members.order_all(&order::Kind::Moved(wire::Moved { from, to }));
                    }
                }
            }
            Event::Exited(process) => self.handle_exit(&process)?,
        }
        Ok(())
    }

    fn handle_update(&mut self, member: Member, update: update::Kind) {
        match (member, update) {
            (_, update::Kind::Ready(_)) if self.state == State::Wiring => self.moved(),
            (Member::Party(seat), update::Kind::Party(report)) => {
                self.handle_party_report(seat, report)
            }
            (Member::Oracle, update::Kind::Oracle(mut report)) if self.seen.oracle != report => {
                if let Some(Ending::Exhausted(cause)) = &mut report.ending {
                    *cause = printable_lines(cause);
                }
                if let Some(display) = self.observer.work_display() {
                    display(Duration::from_millis(report.busy_ms), &shortened(&report.work, 400));
                }
                self.seen.oracle = report;
                self.moved();
            }
            (Member::Party(seat), update::Kind::Remark(line)) => {
                self.observer.remark(seat, &printable(&line))
            }
            (Member::Party(seat), update::Kind::Record(record)) => {
                self.seen.history.add(seat, record)
            }
            (_, update::Kind::Events(events)) => {
                observer::pass_on(self.observer, member, Some(events))
            }
            (_, update::Kind::Failure(cause)) if self.failure.is_none() => {
                self.failure =
                    Some(format!("{}: {}", self.describe(member), printable_lines(&cause)));
                self.deadline = self.clock + DEATH_GRACE;
            }
            _ => {}
        }
    }

    fn handle_party_report(&mut self, seat: Seat, mut report: wire::PartyReport) {
        if report.crashing
            && let Some(party) = self.members.party(seat)
        {
            party.order(order::Kind::Crash(wire::Signal {}));
        }
        self.observer.reached(Round(report.rounds));
        self.observer.trace().into_iter().for_each(Trace::flush);

        // Resends do not count as progress, since they can continue for ever.
        let known = &mut self.seen.parties[seat.index()];
        let resends = |mishaps: Option<&wire::Mishaps>| mishaps.map_or(0, |all| all.resends);
        let more =
            resends(report.mishaps.as_ref()).saturating_sub(resends(known.mishaps.take().as_ref()));
        if more > 0 {
            self.observer.resent(more);
        }
        let mishaps = report.mishaps.take();
        let is_only_slow = !self.scenario.timeout_is_strict
            && mishaps.as_ref().is_some_and(|mishaps| mishaps.in_scheduled_wait);
        let moved = is_only_slow || *known != report;
        *known = wire::PartyReport { mishaps, ..report };
        if moved {
            self.moved();
        }
    }
}

/// Makes a member's message safe to print. It keeps several lines, since one may be advice.
fn printable_lines(text: &str) -> String {
    text.lines().take(4).map(|line| shortened(line, 1000)).collect::<Vec<_>>().join("\n")
}
