//! Finds the ends of a run that say nothing about its protocol: a limit of the emulator, or a bug
//! in a program.

use qle_proto::wire::{self, oracle_report, party_report};
use qle_proto::{Round, Seat};
use qle_scenario::Scenario;

use crate::{Interruption, Observation, verdict};

/// The largest emulated time. The oracle computes time differences as signed numbers.
const MAX_CLOCK_NS: u64 = i64::MAX as u64;

impl Observation {
    /// Describes the limit of the emulator that has ended the run, if one has.
    pub(crate) fn limit(&self, scenario: &Scenario) -> Option<String> {
        if let Some(oracle_report::Ending::Exhausted(cause)) = &self.oracle.ending {
            Some(cause.clone())
        } else if self.parties.iter().any(|party| party.clock_ns > Some(MAX_CLOCK_NS)) {
            Some("the run takes longer than the 292 years that the emulated clock holds\n  try: faster links, or shorter waits".into())
        } else if self.history.has_overflowed() {
            Some("the parties record more than the 64 MiB that a history holds".into())
        } else if let Some((seat, round, abort)) = self.first_abort(|abort| abort.limit) {
            let cause = Vec::from_iter(abort.cause.lines().take(2).map(qle_text::printable));
            Some(verdict::abort_in_words(scenario, seat, round, &cause.join("\n")))
        } else {
            self.resend_limit(scenario)
        }
    }

    /// Describes the bug that has ended a program, with its traceback.
    pub(crate) fn bug(&self, scenario: &Scenario) -> Option<String> {
        scenario.program.as_ref()?;
        if let Some(oracle_report::Ending::Refusal(refusal)) = &self.oracle.ending {
            return Some(verdict::refusal_in_words(scenario, refusal));
        }
        let (seat, round, abort) = self.first_abort(|abort| abort.bug)?;
        let cause = verdict::abort_in_words(scenario, seat, round, &abort.cause);
        Some(abort.traceback.iter().fold(cause, |text, line| format!("{text}\n  {line}")))
    }

    fn first_abort(
        &self,
        is_wanted: fn(&wire::Abort) -> bool,
    ) -> Option<(Seat, Round, &wire::Abort)> {
        let aborts = self.seats().filter_map(|(seat, party)| match &party.ending {
            Some(party_report::Ending::Abort(abort)) if is_wanted(abort) => {
                Some((seat, Round(party.rounds), abort))
            }
            _ => None,
        });
        aborts.min_by_key(|&(seat, round, _)| (round, seat))
    }

    /// Describes a stall that only the default timeout has caused. A link that loses some of its
    /// packets delivers in the end, however long that takes.
    fn resend_limit(&self, scenario: &Scenario) -> Option<String> {
        let is_stalled = self.interruption == Some(Interruption::Stalled { cause: None });
        if !is_stalled || scenario.timeout_is_strict || !scenario.recovery {
            return None;
        }
        let fired = || {
            let active = scenario.faults.iter().filter(|fault| !fault.healed);
            active.filter(|fault| self.fault_counts(fault)[0] > Some(0))
        };
        let lossy = fired().find(|fault| fault.kind().loses_packets())?;
        let has_aborted = self.first_abort(|_| true).is_some();
        (!has_aborted && !fired().any(|fault| fault.wire.is_permanent())).then(|| {
            format!(
                "gave up on a frame that {} had lost over and over for {} s, although it would \
                 arrive in the end\n  try: --timeout 1000000, which in one process takes no real time",
                lossy.spec.shortened(),
                scenario.timeout.as_secs_f64()
            )
        })
    }
}
