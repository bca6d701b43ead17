//! Assigns places to newcomers, and frees the places of members that vanish before the start.

use std::time::Duration;

use qle_transport::membership::Role;
use tonic::Status;

use super::members::{Entry, NoPlace};
use super::service::{Decision, Joiner, MemberId};
use super::{Session, State};

pub(crate) const SILENCE_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_WAITING: usize = 256;

/// A newcomer whose place is taken. The newcomer is refused only once the members have shown that
/// they are still alive, since it may be replacing a member whose laptop was closed.
pub(super) struct Waiting {
    joiner: Joiner,
    decision: Decision,
    since: Duration,
}

impl Session<'_> {
    pub(super) fn receive(&mut self, joiner: Joiner, decision: Decision) {
        self.decide(Waiting { joiner, decision, since: self.clock });
    }

    pub(super) fn free_silent_seats(&mut self) {
        if self.state == State::Gathering && self.wait.is_some() {
            let silent = |entry: &&Entry| self.clock - entry.last_received > SILENCE_TIMEOUT;
            let silent = self.members.everyone().filter(silent).map(|entry| entry.joiner.id);
            for id in Vec::from_iter(silent) {
                self.free_seat(id, "was silent for 10 s, and lost its seat");
            }
        }
        std::mem::take(&mut self.waiting).into_iter().for_each(|waiting| self.decide(waiting));
    }

    pub(super) fn free_seat(&mut self, id: MemberId, why: &str) {
        if let Some(entry) = self.members.remove(id) {
            let news = format!("{} {why}", entry.name(&self.scenario.topology));
            self.observer.gathering(&news, &self.members.attendance());
        }
    }

    fn decide(&mut self, Waiting { joiner, decision, since }: Waiting) {
        let may_free = || {
            self.state == State::Gathering
                && self.wait.is_some()
                && self.waiting.len() < MAX_WAITING
                && !self.members.all_received_after(since)
        };
        let refusal =
            match self.check_program(&joiner).and_then(|()| self.members.place_for(&joiner)) {
                _ if decision.is_closed() => return,
                Err(NoPlace::Taken(_)) if may_free() => {
                    return self.waiting.push(Waiting { joiner, decision, since });
                }
                Err(NoPlace::Taken(cause)) => Status::resource_exhausted(cause),
                Err(NoPlace::Never(cause)) => Status::failed_precondition(cause),
                Ok(member) => {
                    tracing::debug!(?member, process_id = joiner.process_id, "joined");
                    let entry = self.members.admit(member, joiner, self.clock);
                    let name = entry.name(&self.scenario.topology);
                    let news = format!("{name} joined from {}", entry.present_address);
                    self.observer.gathering(&news, &self.members.attendance());
                    self.last_joined = self.clock;
                    self.moved();
                    return drop(decision.send(Ok(())));
                }
            };
        drop(decision.send(Err(refusal)));
    }

    /// Refuses a party that has a program if the run has none, and the reverse.
    fn check_program(&self, joiner: &Joiner) -> Result<(), NoPlace> {
        let cause = match (joiner.role, joiner.has_program, self.scenario.program.is_some()) {
            (Role::Party, false, true) => {
                "each party of this run runs a program of its own choosing\n  \
                 try: adding --program COMMAND"
                    .into()
            }
            (Role::Party, true, false) => format!(
                "this run is of {}, and not of a program\n  \
                 try: leaving out --program, or --algorithm program at the coordinator",
                self.scenario.algorithm_name()
            ),
            _ => return Ok(()),
        };
        Err(NoPlace::Never(cause))
    }
}
