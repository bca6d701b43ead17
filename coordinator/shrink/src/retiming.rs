//! Looks for the same failure with fewer crashes, at other times.
//!
//! In a protocol that uses time, a crash shifts all that follows. So many crashes can be needed only
//! because they set the timing, and none of them can be removed. A crash does the most harm just after
//! its party has sent, so such a crash is tried together with a few that have occurred or have been
//! tried.

use qle_proto::fault::{Harm, Occurrence};
use qle_proto::streams::uniform;
use qle_proto::wire::Victim;
use qle_proto::{Round, Seat};
use qle_scenario::RunError;

use crate::case::{Case, Cause};
use crate::trials::Trials;

/// A story with this many crashes is short enough to keep them all.
const MAX_CRASHES: usize = 3;

/// How many sets of known crashes are tried, and with how many new crashes each.
const MAX_SETS: u64 = 96;
const TRIES_PER_SET: u64 = 8;

/// A long run gets fewer sets, so that all tries together have about this many rounds at most.
const MAX_ROUNDS: u64 = 200_000;

/// How long after a message its sender crashes.
const LAG_NS: u64 = 1000;

/// Returns whether it has found fewer crashes. `first` is the run as the user gave it.
pub(crate) fn retime(trials: &mut Trials, first: &Case) -> Result<bool, RunError> {
    let mut pool = Vec::from_iter(
        first.report.journal.occurrences.iter().copied().filter(|each| is_movable(first, each.id)),
    );
    let is_crash = |index: usize| {
        trials.case.scenario.faults.get(index).is_some_and(|fault| fault.timed_crash.is_some())
    };
    let (crashes, others): (Vec<_>, Vec<_>) =
        trials.case.causes().into_iter().enumerate().partition(|(index, _)| is_crash(*index));
    if crashes.len() <= MAX_CRASHES || pool.is_empty() {
        return Ok(false);
    }
    let causes = |crashes: &[Occurrence]| {
        let fault = |crash: &Occurrence| {
            first.scenario.faults[crash.id as usize].as_it_occurred(
                &first.scenario.topology,
                true,
                crash,
            )
        };
        let others = others.iter().map(|(_, cause)| cause.clone());
        Vec::from_iter(others.chain(crashes.iter().filter_map(fault).map(Cause::Fault)))
    };
    for set in 0..MAX_SETS.min(MAX_ROUNDS / TRIES_PER_SET / first.report.rounds.max(1)) {
        let mut draws = (0..).map(|number| uniform(first.report.seed, set, number));
        let mut pick = |count: usize| (count as f64 * draws.next().unwrap_or_default()) as usize;
        let mut kept =
            Vec::from_iter((1..MAX_CRASHES).take(set as usize).map(|_| pool[pick(pool.len())]));
        kept.sort_by_key(|crash| (crash.clock_ns, crash.seat));
        kept.dedup_by_key(|crash| {
            (crash.id, first.scenario.faults[crash.id as usize].wire.repeat_at(crash.clock_ns))
        });
        let Some(run) = trials.run(causes(&kept))? else { continue };

        // A party is picked first, so that one which seldom sends is not overlooked.
        let mut moments = Vec::new();
        for _ in 0..TRIES_PER_SET {
            let seat = Seat::from_index(pick(first.scenario.topology.parties()));
            let own = Vec::from_iter(
                run.report
                    .journal
                    .departures
                    .iter()
                    .filter(|own| own.0 == seat && !moments.contains(*own)),
            );
            moments.extend(own.get(pick(own.len())).copied());
        }
        let added = Vec::from_iter(
            moments
                .iter()
                .filter_map(|&(seat, time)| possible_crash(first, &kept, seat, time + LAG_NS)),
        );
        pool.extend(&added);
        if trials
            .adopt_first(added.into_iter().map(|crash| causes(&[&kept[..], &[crash]].concat())))?
            .is_some()
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether the fault with this id is a crash that draws its time.
fn is_movable(first: &Case, id: u32) -> bool {
    let fault = &first.scenario.faults[id as usize];
    fault.timed_crash.is_some_and(|crash| crash.victim() != Victim::Leader)
        && fault.wire.until_ns.is_some()
}

/// Returns this crash if a fault of the user's could have caused it, together with those that are `kept`.
fn possible_crash(first: &Case, kept: &[Occurrence], seat: Seat, time: u64) -> Option<Occurrence> {
    let fault =
        first.scenario.faults.iter().filter(|fault| is_movable(first, fault.wire.id)).find(
            |fault| {
                let (wire, repeat) = (&fault.wire, fault.wire.repeat_at(time));
                fault
                    .timed_crash
                    .is_some_and(|crash| crash.victim() == Victim::Any || crash.seat == seat.0)
                    && wire.repeat(repeat).spans(time, time)
                    && !kept.iter().any(|crash| {
                        crash.id == wire.id && wire.repeat_at(crash.clock_ns) == repeat
                    })
            },
        )?;
    Some(Occurrence {
        id: fault.wire.id,
        seat,
        port: None,
        round: Round(0),
        clock_ns: time,
        nth: 0,
        harm: Harm::Crash,
    })
}
