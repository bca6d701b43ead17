//! Collects the final costs of a run that was cut short, from the members that still answer.

use std::collections::HashSet;
use std::time::Duration;

use qle_proto::wire::{self, order, update};
use qle_report::Interruption;
use tokio::time::{Instant, sleep, timeout_at};

use super::{Event, Session};

/// The time limit for the whole collection. A member that has not answered by then keeps its last
/// report.
const COLLECTION_TIMEOUT: Duration = Duration::from_secs(1);

/// Gives the frames and operations that are under way time to arrive.
const SETTLING_PAUSE: Duration = Duration::from_millis(20);

impl Session<'_> {
    /// Asks for reports until they stop changing. The survivors of a crash continue for a few
    /// rounds, until each lacks a frame.
    pub(super) async fn collect_final_reports(&mut self, interruption: Option<&Interruption>) {
        let deadline = Instant::now() + COLLECTION_TIMEOUT;
        let _ = timeout_at(deadline, async {
            let mut earlier = None;
            loop {
                self.collect_once(interruption).await;
                let rounds: Vec<_> = self.seen.parties.iter().map(|party| party.rounds).collect();
                let present = Some((rounds, self.seen.oracle.operations));
                // A deadlock runs through empty rounds for ever.
                if std::mem::replace(&mut earlier, present) == earlier
                    || (interruption.is_none()
                        && self.seen.oracle.qubits_sent >= self.qubits_in_frames())
                {
                    break;
                }
                sleep(SETTLING_PAUSE).await;
            }
        })
        .await;
    }

    async fn collect_once(&mut self, interruption: Option<&Interruption>) {
        let is_gone = |member| matches!(interruption, Some(Interruption::Gone { member: gone, .. }) if *gone == member);
        let asked =
            self.members.everyone().filter(|entry| !is_gone(entry.member) && !self.is_away(entry));
        let mut awaited = HashSet::new();
        for entry in asked {
            entry.order(order::Kind::Report(wire::Signal {}));
            awaited.insert(entry.joiner.id);
        }
        while !awaited.is_empty()
            && let Some(event) = self.events.recv().await
        {
            if let Event::Disconnected(id)
            | Event::Update(id, Some(update::Kind::Party(_) | update::Kind::Oracle(_))) = &event
            {
                awaited.remove(id);
            }
            // The cause of the end is known, and a later one does not replace it.
            let _ = self.handle(event);
        }
    }

    fn qubits_in_frames(&self) -> u64 {
        let mishaps = self.seen.parties.iter().filter_map(|party| party.mishaps.as_ref());
        mishaps.flat_map(|all| &all.links).map(|link| link.qubits).fold(0, u64::saturating_add)
    }
}
