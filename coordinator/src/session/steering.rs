//! Forwards the steering instructions to the members.

use qle_proto::wire::order;
use qle_scenario::assignment;

use super::{Session, State};
use crate::{Instructions, Steering};

/// Waits until there may be new instructions. Never completes in a run without steering.
pub(super) async fn changed(steering: Option<&dyn Steering>) {
    match steering {
        Some(steering) => steering.changed().await,
        None => std::future::pending().await,
    }
}

impl Session<'_> {
    /// Returns whether steering has paused the run, in which case no timeout fires. The run does
    /// not count as paused if a silent member keeps the parties from a round that is allowed.
    pub(super) fn is_held(&self) -> bool {
        let holds = |steering: &dyn Steering| {
            steering.is_holding()
                && (steering.is_settled()
                    || !self.members.everyone().any(|entry| self.is_away(entry)))
        };
        self.state == State::Running && self.steering.is_some_and(holds)
    }

    pub(super) fn steer(&mut self) {
        let Some(Instructions { allowed, faults }) = self.steering.map(Steering::instructions)
        else {
            return;
        };
        // Faults go first, so that they act on the round that is allowed after them.
        if let Some(faults) = faults {
            self.observer
                .trace()
                .into_iter()
                .for_each(|trace| trace.change_faults(&faults, self.allowed));
            self.scenario.to_mut().faults = faults;
            let noise = order::Kind::OracleFaults(assignment::oracle(&self.scenario, true));
            self.members.oracle().into_iter().for_each(|oracle| oracle.order(noise.clone()));
            for seat in self.scenario.topology.seats() {
                if let Some(party) = self.members.party(seat) {
                    let assignment = assignment::party(&self.scenario, seat, true);
                    party.order(order::Kind::PartyFaults(assignment));
                }
            }
        }
        if std::mem::replace(&mut self.allowed, allowed) != allowed {
            self.members.everyone().for_each(|member| member.order(order::Kind::Allow(allowed)));
        }
    }
}
