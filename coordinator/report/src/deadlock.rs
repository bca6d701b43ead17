//! Detects a deadlock: every running program waits for a message that will never be sent.

use qle_proto::wire::party_report::Ending;
use qle_proto::{Port, Round, Seat, wire};
use qle_scenario::Topology;

/// The maximum number of waiting parties that a verdict's reason names.
const MAX_NAMED: usize = 32;

pub struct Deadlock {
    /// The first round in which no party sends anything.
    pub round: Round,
    /// Each running party, with the in-port that it waits on. Port 0 stands for any.
    waits: Vec<(Seat, Port)>,
    /// Whether a fault holds a message that a party waits for.
    is_held: bool,
}

impl Deadlock {
    /// The deadlock that the oracle's scheduler has found, once every party that does not wait has
    /// reported its end.
    pub(crate) fn reported(found: &wire::Deadlock, parties: &[wire::PartyReport]) -> Option<Self> {
        let waits = found.waits.iter().filter(|end| (end.seat as usize) < parties.len());
        let waits: Vec<_> = waits.map(|end| (Seat(end.seat), Port(end.port))).collect();
        let open = parties.iter().filter(|party| party.ending.is_none());
        (open.count() <= waits.len()).then_some(Self {
            round: Round(found.round),
            waits,
            is_held: found.held,
        })
    }

    /// Finds a deadlock under the clock of rounds, in reports that may be from different rounds.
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
        (!waits.is_empty() && slowest >= round).then_some(Self { round, waits, is_held: false })
    }

    pub(crate) fn reason(&self, topology: &Topology) -> String {
        let wait = |&(seat, port): &(Seat, Port)| {
            let place = if port.0 == 0 { "any port".into() } else { format!("port {port}") };
            format!("{} waits on {place}", topology.describe(seat))
        };
        let mut named: Vec<_> = self.waits.iter().take(MAX_NAMED).map(wait).collect();
        if self.waits.len() > MAX_NAMED {
            named.push(format!("and {} more", self.waits.len() - MAX_NAMED));
        }
        let cause = if self.is_held {
            "as a fault holds a message for ever"
        } else {
            "with no message on its way"
        };
        format!("a deadlock from round {}, {cause}: {}", self.round, named.join("; "))
    }
}
