//! What was observed of a run: each member's last report, and any interruption.

use std::time::Duration;

use qle_proto::fault::Journal;
use qle_proto::wire::{self, oracle_report, party_report};
use qle_proto::{Round, Seat};
use qle_scenario::{Scenario, Topology};

use crate::seat_status::SeatStatus;
use crate::{Deadlock, History};

/// A process of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    Oracle,
    Party(Seat),
    /// A party that has no seat yet.
    Newcomer,
}

impl Member {
    pub fn name(self, topology: &Topology) -> String {
        match self {
            Self::Oracle => "the oracle".into(),
            Self::Party(seat) => topology.describe(seat),
            Self::Newcomer => "a party with no seat yet".into(),
        }
    }
}

/// What ended a run before everyone had finished.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Interruption {
    /// A member has died, is unreachable, or was stopped by its user. `name` says which member it
    /// was and where it ran.
    Gone { member: Member, name: String, how: wire::Departure },
    /// The run made no progress for the length of the timeout. `cause` holds a cause that the
    /// members' reports do not show.
    Stalled { cause: Option<String> },
    /// The coordinator could not continue, for this reason.
    GivenUp(String),
}

pub struct Observation {
    /// The last report from each seat.
    pub parties: Vec<wire::PartyReport>,
    pub oracle: wire::OracleReport,
    pub history: History,
    pub journal: Journal,
    pub interruption: Option<Interruption>,
    pub startup: Duration,
    pub run: Duration,
}

impl Observation {
    pub fn new(parties: usize) -> Self {
        Self {
            parties: vec![wire::PartyReport::default(); parties],
            oracle: wire::OracleReport::default(),
            history: History::default(),
            journal: Journal::default(),
            interruption: None,
            startup: Duration::ZERO,
            run: Duration::ZERO,
        }
    }

    pub fn seats(&self) -> impl Iterator<Item = (Seat, &wire::PartyReport)> {
        self.parties.iter().enumerate().map(|(index, party)| (Seat::from_index(index), party))
    }

    /// Whether there is nothing more to wait for.
    pub fn is_complete(&self) -> bool {
        match self.oracle.ending {
            Some(oracle_report::Ending::Finished(_)) => {
                self.parties.iter().all(|p| p.ending.is_some())
            }
            Some(oracle_report::Ending::Deadlock(ref deadlock)) => {
                let open = self.parties.iter().filter(|party| party.ending.is_none());
                open.count() <= deadlock.waits.len()
            }
            Some(_) => true,
            None => false,
        }
    }

    /// The deadlock of the programs, unless something else has ended the run.
    pub fn deadlock(&self, topology: &Topology) -> Option<Deadlock> {
        let has_failed = |party: &wire::PartyReport| {
            matches!(
                party.ending,
                Some(party_report::Ending::Abort(_) | party_report::Ending::RoundLimit(_))
            )
        };
        match &self.oracle.ending {
            _ if self.interruption.is_some() => None,
            Some(oracle_report::Ending::Refusal(_)) => None,
            Some(oracle_report::Ending::Deadlock(_)) if self.parties.iter().any(has_failed) => None,
            Some(oracle_report::Ending::Deadlock(found)) => {
                Deadlock::reported(found, &self.parties)
            }
            _ => Deadlock::find(topology, &self.parties),
        }
    }

    pub fn furthest_round(&self) -> Round {
        Round(self.parties.iter().map(|party| party.rounds).max().unwrap_or(0))
    }

    /// The latest clock, or `None` if a party has finished without reporting one. Only a user's own
    /// gRPC client does that.
    pub(crate) fn emulated_s(&self) -> Option<f64> {
        let clock = |party: &wire::PartyReport| match party.ending {
            Some(wire::party_report::Ending::Output(_)) => party.clock_ns,
            _ => party.clock_ns.or(Some(0)),
        };
        self.parties
            .iter()
            .try_fold(0, |latest, party| Some(clock(party)?.max(latest)))
            .map(seconds)
    }

    pub fn status(&self, seat: Seat) -> SeatStatus {
        match (&self.parties[seat.index()].ending, &self.interruption) {
            (_, Some(Interruption::Gone { member, .. })) if *member == Member::Party(seat) => {
                SeatStatus::Crashed
            }
            (Some(party_report::Ending::Output(output)), _) => match output.leader {
                Some(true) => SeatStatus::Leader,
                Some(false) => SeatStatus::Follower,
                None => SeatStatus::Done,
            },
            (Some(party_report::Ending::Crashed(_)), _) => SeatStatus::Crashed,
            (Some(party_report::Ending::Abort(_)), _) => SeatStatus::Aborted,
            (Some(party_report::Ending::RoundLimit(_)) | None, _) => SeatStatus::Unfinished,
        }
    }

    pub fn output(&self, seat: Seat) -> Option<&wire::PartyOutput> {
        match &self.parties[seat.index()].ending {
            Some(party_report::Ending::Output(output)) => Some(output),
            _ => None,
        }
    }

    /// The status of each party that is no traitor.
    pub fn honest(&self, scenario: &Scenario) -> impl Iterator<Item = (Seat, SeatStatus)> {
        let seats =
            self.seats().map(|(seat, _)| seat).filter(|&seat| scenario.traitor_in(seat).is_none());
        seats.map(|seat| (seat, self.status(seat)))
    }

    /// The honest parties that claim to lead.
    pub fn leaders(&self, scenario: &Scenario) -> Vec<Seat> {
        self.honest(scenario)
            .filter(|&(_, status)| status == SeatStatus::Leader)
            .map(|(seat, _)| seat)
            .collect()
    }
}

pub(crate) fn seconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e9
}

/// Reads a time of a trace or a report, which is in seconds, back into emulated nanoseconds.
pub fn nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}
