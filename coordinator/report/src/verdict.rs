//! Judges a run from what every party reported, and names the cause of a failure.

use qle_proto::wire::{self, Departure, OnCrash, oracle_report, party_report};
use qle_proto::{Port, Round, Seat};
use qle_scenario::Scenario;

use crate::audit;
use crate::observation::{Interruption, Member, Observation};
use crate::report::Verdict;
use crate::seat_status::SeatStatus;

pub(crate) fn judge(scenario: &Scenario, seen: &Observation) -> (Verdict, Option<String>) {
    let judge = Judge { scenario, seen };
    if judge.has_only_traitors_left() {
        return judge.count_leaders();
    } else if let Some(deadlock) = seen.deadlock(&scenario.topology) {
        return (Verdict::Stalled, Some(deadlock.reason(&scenario.topology)));
    }
    // A party that has aborted may leave another waiting behind a fault. The abort came first.
    let stalled = matches!(seen.interruption, Some(Interruption::Stalled { .. }));
    let failure = judge
        .abort()
        .filter(|_| stalled)
        .or_else(|| judge.interruption())
        .or_else(|| judge.abort())
        .or_else(|| judge.unfinished());
    let (verdict, reason) =
        failure.map_or_else(|| judge.count_leaders(), |(verdict, reason)| (verdict, Some(reason)));
    match verdict.is_success().then(|| audit::check(scenario, seen)) {
        Some(Err((seat, wrong))) => {
            let (round, party) = (seen.furthest_round(), judge.party(seat));
            (
                Verdict::Aborted,
                Some(format!("after round {round}, {party} ended with a wrong {wrong}")),
            )
        }
        _ => (verdict, reason),
    }
}

pub(crate) fn abort_in_words(scenario: &Scenario, seat: Seat, round: Round, cause: &str) -> String {
    let when = if round.0 == 0 { "before round 1".into() } else { format!("in round {round}") };
    format!("{when}, {} {cause}", scenario.topology.describe(seat))
}

pub(crate) fn refusal_in_words(scenario: &Scenario, refusal: &wire::Refusal) -> String {
    let wire::Refusal { seat, round, cause } = refusal;
    let party = scenario.topology.describe(Seat(*seat));
    format!("the oracle refused an operation of {party} in round {round}: {cause}")
}

struct Judge<'a> {
    scenario: &'a Scenario,
    seen: &'a Observation,
}

impl Judge<'_> {
    fn party(&self, seat: Seat) -> String {
        self.scenario.topology.describe(seat)
    }

    /// Whether the honest parties have all ended, in a run that has traitors and no bug. A traitor may
    /// then have waited for ever, or have met the limit on rounds.
    fn has_only_traitors_left(&self) -> bool {
        let has_ended =
            |(_, status)| !matches!(status, SeatStatus::Aborted | SeatStatus::Unfinished);
        !self.scenario.traitors.is_empty()
            && self.seen.interruption.is_none()
            && self.seen.honest(self.scenario).all(has_ended)
            && self.seen.bug(self.scenario).is_none()
    }

    fn interruption(&self) -> Option<(Verdict, String)> {
        Some(match self.seen.interruption.as_ref()? {
            Interruption::Gone { member, name, how } => {
                (Verdict::Crashed, self.departure(*member, name, *how))
            }
            Interruption::Stalled { cause } => (Verdict::Stalled, self.stall(cause.as_deref())),
            Interruption::GivenUp(reason) => (Verdict::Stalled, reason.clone()),
        })
    }

    fn departure(&self, member: Member, name: &str, how: Departure) -> String {
        let round = match member {
            Member::Party(seat) => self.seen.parties[seat.index()].rounds,
            _ => self.seen.furthest_round().0,
        };
        let crashing =
            matches!(member, Member::Party(seat) if self.seen.parties[seat.index()].crashing);
        let when = if crashing {
            format!("in round {}, by an injected crash", round.saturating_add(1))
        } else if round == 0 {
            "before round 1 was reported".into()
        } else {
            format!("in or after round {round}")
        };
        match how {
            Departure::Left => format!("{name} left the run {when}"),
            Departure::LostContact if !crashing => format!("contact was lost with {name} {when}"),
            _ => format!("{name} died {when}"),
        }
    }

    fn stall(&self, cause: Option<&str>) -> String {
        let cause = match (cause, self.seen.furthest_round().0) {
            (Some(cause), 0) => cause.into(),
            (Some(cause), round) => format!("{cause}; the run waits for that in round {round}"),
            (None, _) => self.waiting(),
        };
        format!("no progress for {} s: {cause}", self.scenario.timeout.as_secs_f64())
    }

    /// Describes what a stalled run waits for. It names the party that is furthest behind, because
    /// all the others wait for that party.
    fn waiting(&self) -> String {
        let held = self.seen.seats().filter(|(_, party)| party.held).take(3);
        let mut findings: Vec<_> =
            held.map(|(seat, _)| format!("{} is paused", self.party(seat))).collect();
        let waiting = self.seen.seats().filter(|(_, party)| party.ending.is_none() && !party.held);
        let first = waiting.min_by_key(|(_, party)| (party.rounds, party.awaits_oracle));
        let on_link = first.and_then(|(seat, party)| {
            let wires = self.scenario.topology.in_ports(seat);
            let wire =
                party.awaited_ports.iter().find_map(|&port| wires.get(Port(port).index()))?;
            let peer = wire.peer.seat;
            let (a, b, round) = (seat.min(peer), seat.max(peer), party.rounds);
            let (party, peer) = (self.party(seat), self.party(peer));
            Some(format!("{party} waits for {peer} on link {a}-{b} in round {round}"))
        });
        findings.extend(on_link);
        if findings.is_empty() { self.waiting_at_oracle() } else { findings.join("; ") }
    }

    /// Describes a stall at the oracle. Parties that wait for a measurement are blocked by the
    /// party whose operations the oracle has not received.
    fn waiting_at_oracle(&self) -> String {
        let round = self.seen.furthest_round();
        match self.seen.oracle.awaited_seat {
            Some(seat) => format!(
                "the oracle lacks the next operations of {} after round {round}",
                self.party(Seat(seat))
            ),
            None => format!("the parties wait for the oracle after round {round}"),
        }
    }

    /// Names the first party to abort. Parties that aborted only because a neighbour had halted
    /// rank last.
    fn abort(&self) -> Option<(Verdict, String)> {
        if let Some(oracle_report::Ending::Refusal(refusal)) = &self.seen.oracle.ending {
            return Some((Verdict::Aborted, refusal_in_words(self.scenario, refusal)));
        }
        let aborts = self.seen.seats().filter_map(|(seat, party)| match &party.ending {
            Some(party_report::Ending::Abort(abort)) => {
                Some((abort.neighbour_halted, party.rounds, seat, abort))
            }
            _ => None,
        });
        let first = aborts
            .min_by_key(|&(neighbour_halted, round, seat, _)| (neighbour_halted, round, seat));
        if first.is_none_or(|(neighbour_halted, ..)| neighbour_halted)
            && let Some(limit) = self.round_limit()
        {
            return Some(limit);
        }
        let (_, round, seat, abort) = first?;
        let in_ports = self.scenario.topology.in_ports(seat);
        let cause = match abort.lost_port.and_then(|port| in_ports.get(Port(port).index())) {
            Some(wire) => {
                let peer = wire.peer.seat;
                let (a, b, sender) = (seat.min(peer), seat.max(peer), self.party(peer));
                match abort.erased {
                    true => format!(
                        "cannot go on, as a qubit from {sender} was erased on link {a}-{b}; the fault teleport crosses a lossy link safely"
                    ),
                    false => format!(
                        "cannot go on, as the message from {sender} was lost on link {a}-{b}"
                    ),
                }
            }
            None => abort.cause.clone(),
        };
        Some((Verdict::Aborted, abort_in_words(self.scenario, seat, Round(round), &cause)))
    }

    fn round_limit(&self) -> Option<(Verdict, String)> {
        let stopped = |(_, party): &(Seat, &wire::PartyReport)| {
            matches!(party.ending, Some(party_report::Ending::RoundLimit(_)))
        };
        let (seat, party) = self.seen.seats().find(stopped)?;
        let (name, round) = (self.party(seat), party.rounds);
        let reason = if self.scenario.max_rounds.is_none_or(|limit| round >= limit) {
            format!("{name} had not finished after round {round}, the limit")
        } else {
            format!(
                "{name} kept waiting after round {round}, up to the limit of 1,000,000 calls without a message"
            )
        };
        Some((Verdict::Unfinished, reason))
    }

    /// Reports a stall unless every member has finished. The count of leaders cannot be trusted
    /// before then.
    fn unfinished(&self) -> Option<(Verdict, String)> {
        (!self.seen.is_complete()).then(|| (Verdict::Stalled, self.stall(None)))
    }

    fn count_leaders(&self) -> (Verdict, Option<String>) {
        let round = self.seen.furthest_round();
        let statuses = self.seen.honest(self.scenario).map(|(_, status)| status);
        let survivors: Vec<_> = statuses.filter(|&status| status != SeatStatus::Crashed).collect();
        match &self.seen.leaders(self.scenario)[..] {
            [_] => (Verdict::Elected, None),
            [] if survivors.is_empty() => {
                let reelects = self.scenario.on_crash == OnCrash::Reelect;
                let verdict = if reelects { Verdict::NoLeader } else { Verdict::Crashed };
                (verdict, Some("every party has crashed".into()))
            }
            [] if survivors.iter().all(|&status| status == SeatStatus::Done) => {
                (Verdict::Completed, None)
            }
            [] if survivors.len() < self.seen.honest(self.scenario).count() => {
                (Verdict::NoLeader, Some(format!("no survivor claims to lead after round {round}")))
            }
            [] => (Verdict::NoLeader, Some(format!("no party claims to lead after round {round}"))),
            leaders => {
                let seats: Vec<_> = leaders.iter().map(Seat::to_string).collect();
                let reason =
                    format!("parties {} all claim to lead after round {round}", seats.join(", "));
                (Verdict::Split, Some(reason))
            }
        }
    }
}
