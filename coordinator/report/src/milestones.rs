//! The elections and the crashes of a run that continues after a crash.

use std::collections::BTreeMap;

use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, Departure};

use crate::{Observation, SeatStatus};

#[derive(Clone, Debug, PartialEq)]
pub enum Milestone {
    Election(Election),
    Crash { seat: u32, round: u64, how: Departure },
}

/// One election, in all components that began it in the same round.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Election {
    /// The election's number, counted from 1.
    pub number: usize,
    pub first_round: u64,
    /// How many parties began the election.
    pub parties: usize,
    pub eligible_by_phase: Vec<usize>,
    /// Each winner's seat, with the round after which it won.
    pub winners: Vec<(u32, u64)>,
}

/// What one party has reported of the phases of one election.
struct Phases<'a> {
    eligible: &'a [bool],
    /// Whether the party leads. This is set only if the party has finished the election, so that
    /// its status is final.
    result: Option<bool>,
}

impl Observation {
    /// The milestones in the order of their rounds.
    pub(crate) fn milestones(&self) -> Vec<Milestone> {
        let mut elections = BTreeMap::<_, (Election, Vec<_>)>::new();
        let mut milestones = Vec::new();
        for (seat, party) in self.seats() {
            for (index, own) in party.elections.iter().enumerate() {
                let (election, phases) = elections.entry((own.first_round, index + 1)).or_default();
                election.parties += 1;
                election.winners.extend(own.won_after.map(|round| (seat.0, round)));
                phases.push(phases_of(party, index));
            }
            if let Some(Ending::Crashed(crashed)) = party.ending {
                let (seat, round, how) = (seat.0, crashed.round, crashed.how());
                milestones.push((round, Milestone::Crash { seat, round, how }));
            }
        }
        let elections = elections.into_iter().map(|((first_round, number), (election, phases))| {
            let eligible_by_phase = count_eligible(&phases);
            let election = Election { number, first_round, eligible_by_phase, ..election };
            (first_round, Milestone::Election(election))
        });
        let mut milestones: Vec<_> = elections.chain(milestones).collect();
        milestones.sort_by_key(|&(round, _)| round);
        milestones.into_iter().map(|(_, milestone)| milestone).collect()
    }

    /// How many of the survivors were eligible after each phase of their last election.
    pub(crate) fn eligible_by_phase(&self) -> Vec<usize> {
        let survivors =
            self.parties.iter().filter(|party| !matches!(party.ending, Some(Ending::Crashed(_))));
        let last = survivors.map(|party| phases_of(party, party.elections.len().saturating_sub(1)));
        count_eligible(&Vec::from_iter(last))
    }

    pub(crate) fn crashed_parties(&self) -> Vec<u32> {
        let seats = self.seats().map(|(seat, _)| seat);
        seats.filter(|&seat| self.status(seat) == SeatStatus::Crashed).map(|seat| seat.0).collect()
    }
}

/// Returns the phases of the party's election at `index`. A party that lists no elections has had
/// exactly one.
fn phases_of(party: &wire::PartyReport, index: usize) -> Phases<'_> {
    let all = &party.eligible_by_phase;
    let start =
        |index| party.elections.get(index).map(|own: &wire::Election| own.earlier_phases as usize);
    let range = start(index).unwrap_or(0)..start(index + 1).unwrap_or(all.len());
    // Components of different sizes may need different numbers of phases.
    let result = match &party.ending {
        Some(Ending::Output(output)) if index > 0 && index + 1 == party.elections.len() => {
            output.leader
        }
        _ => None,
    };
    Phases { eligible: all.get(range).unwrap_or_default(), result }
}

/// Counts the eligible parties after each phase. A phase is counted only if every party has either
/// finished it or does not need it.
fn count_eligible(parties: &[Phases]) -> Vec<usize> {
    let lengths = || parties.iter().map(|party| (party.eligible.len(), party.result));
    let unfinished = lengths().filter(|(_, result)| result.is_none()).min();
    let phases = unfinished.or_else(|| lengths().max()).map_or(0, |(length, _)| length);
    let eligible = |phase: usize| {
        let status = |party: &Phases| party.eligible.get(phase).copied().or(party.result);
        parties.iter().filter(|party| status(party) == Some(true)).count()
    };
    (0..phases).map(eligible).collect()
}
