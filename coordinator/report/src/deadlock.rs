//! Detects a deadlock: every running program waits for a message that will never be sent.

use qle_proto::wire::party_report::Ending;
use qle_proto::{Port, Round, Seat, wire};
use qle_scenario::Topology;

/// The maximum number of waiting parties that a verdict's reason names.
const MAX_NAMED: usize = 32;

pub struct Deadlock {
    /// The first round in which no party sends anything.
    pub round: Round,
    /// Each running party, with the in-port that it waits on.
    waits: Vec<(Seat, Port)>,
}

impl Deadlock {
    /// Finds a deadlock in the parties' reports, which may have been made in different rounds.
    ///
    /// There is a deadlock if, in some round, every running party was waiting and all other parties
    /// had ended. Nothing is sent in that round, so no wait ends. The same then holds in every
    /// later round.
    pub fn find(topology: &Topology, parties: &[wire::PartyReport]) -> Option<Self> {
        let has_finished = |party: &wire::PartyReport| {
            matches!(party.ending, Some(Ending::Output(_) | Ending::Crashed(_)))
        };
        let mut round = Round(0);
        let mut slowest = Round(u64::MAX);
        let mut waits = Vec::new();
        for (seat, party) in topology.seats().zip(parties) {
            if has_finished(party) {
                let last = match party.ending {
                    Some(Ending::Crashed(crashed)) => crashed.round,
                    _ => party.rounds,
                };
                round = round.max(Round(last).next());
                continue;
            }
            let wire::Receiving { port, since } = party.receiving?;
            let sender = topology.in_ports(seat).get(Port(port).index())?.peer.seat;
            if has_finished(&parties[sender.index()]) {
                return None;
            }
            round = round.max(Round(since));
            slowest = slowest.min(Round(party.rounds));
            waits.push((seat, Port(port)));
        }
        (!waits.is_empty() && slowest >= round).then_some(Self { round, waits })
    }

    pub(crate) fn reason(&self, topology: &Topology) -> String {
        let wait = |&(seat, port): &(Seat, Port)| {
            format!("{} waits on port {port}", topology.describe(seat))
        };
        let mut named: Vec<_> = self.waits.iter().take(MAX_NAMED).map(wait).collect();
        if self.waits.len() > MAX_NAMED {
            named.push(format!("and {} more", self.waits.len() - MAX_NAMED));
        }
        format!(
            "a deadlock from round {}, with no message on its way: {}",
            self.round,
            named.join("; ")
        )
    }
}
