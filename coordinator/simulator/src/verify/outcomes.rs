//! The distinct ways in which branches end. The verdict of each is computed once.

use std::borrow::Cow;
use std::hash::Hash;

use qle_party::{Digest, digest_with};
use qle_proto::wire::{self, oracle_report, party_report};
use qle_quantum_oracle::Oracle;
use qle_report::{Checker, Interruption, Member, Observation, Verdict};
use qle_scenario::{RunError, Scenario};
use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::cast::seated;
use super::choices::Chooser;
use super::parties::Parties;

/// Density matrices that differ by less than this count as equal. Such a difference is too small to
/// show in the printed digits.
const MATRIX_RESOLUTION: f64 = 1e-14;

pub(super) struct Outcome {
    pub verdict: Verdict,
    pub reason: Option<String>,
    pub leaders: Vec<u32>,
    pub bug: Option<String>,
    /// The programs' outputs, as JSON.
    pub outputs: Option<String>,
    /// As in [`Parties::phases`].
    pub phases: [u32; 2],
    pub rounds: u64,
    pub nanoseconds: u64,
    pub probes: Vec<wire::ProbeState>,
}

impl Outcome {
    /// The verdict, given whether the protocol is known to be an election.
    pub fn verdict(&self, is_election: bool) -> Verdict {
        if is_election { self.verdict.in_an_election() } else { self.verdict }
    }
}

#[derive(Default)]
pub(super) struct Outcomes {
    pub all: Vec<Outcome>,
    numbers: FxHashMap<Digest, u32>,
    pub bytes: usize,
}

impl Outcomes {
    /// Returns the number of a branch's outcome, and adds the outcome if it is new. The branch has
    /// ended because the parties have halted or are deadlocked, or because the oracle has refused
    /// an operation.
    pub fn number(
        &mut self,
        scenario: &Scenario,
        parties: &Parties,
        (automaton, oracle): (&Automaton, &Oracle<Chooser>),
        checker: &mut Checker,
        refusal: Option<wire::Refusal>,
        probes: Vec<wire::ProbeState>,
    ) -> Result<u32, RunError> {
        let nanoseconds =
            scenario.topology.seats().map(|seat| oracle.clock(seat)).max().unwrap_or(0);
        let deadlock = oracle.deadlock();
        let (digest, ()) = digest_with(|hasher| {
            parties.nodes().for_each(|node| automaton.step_key(node).hash(hasher));
            let refusal =
                refusal.as_ref().map(|refusal| (refusal.seat, refusal.round, &refusal.cause));
            let stuck = deadlock.as_ref().map(|deadlock| (deadlock.round, deadlock.held));
            (
                refusal,
                stuck,
                parties.phases,
                nanoseconds,
                &parties.history,
                &parties.traitors,
                parties.sent,
            )
                .hash(hasher);
            for wire::ProbeState { name, seats, density_matrix, target } in &probes {
                (name, seats, target.len()).hash(hasher);
                density_matrix
                    .iter()
                    .chain(target)
                    .for_each(|part| ((part / MATRIX_RESOLUTION).round() as i64).hash(hasher));
            }
        });
        if let Some(&number) = self.numbers.get(&digest) {
            return Ok(number);
        }

        let mut scenario = Cow::Borrowed(scenario);
        if scenario.traitors.iter().any(|traitor| traitor.is_drawn) {
            scenario.to_mut().traitors = seated(&scenario, &parties.traitors);
        }
        let scenario = &*scenario;
        let mut seen = Observation::new(scenario.topology.parties());
        seen.parties = parties.reports(automaton, oracle);
        // A verdict needs only the totals.
        [seen.oracle.qubits_sent, seen.parties[0].classical_messages] = parties.sent;
        seen.oracle.probes = probes.clone();
        for (seat, record) in &parties.history {
            seen.history.add(*seat, wire::Record::clone(record));
        }
        let ending = refusal
            .map(oracle_report::Ending::Refusal)
            .or(deadlock.map(oracle_report::Ending::Deadlock));
        seen.oracle.ending = ending.or(Some(oracle_report::Ending::Finished(wire::Signal {})));
        if !scenario.survives_crashes() {
            interrupt_at_crash(scenario, &mut seen);
        }
        let report = seen.conclude(scenario, checker, &mut ())?;
        let outcome = Outcome {
            outputs: report.program_outputs(),
            verdict: report.verdict,
            reason: report.reason,
            leaders: report.leaders,
            bug: report.bug,
            phases: parties.phases,
            rounds: report.rounds,
            nanoseconds,
            probes,
        };
        self.bytes += outcome
            .probes
            .iter()
            .map(|probe| 160 + size_of_val(&probe.density_matrix[..]))
            .sum::<usize>();
        let texts =
            outcome.outputs.iter().chain(&outcome.reason).chain(&outcome.bug).map(String::len);
        self.bytes += 2 * size_of::<Outcome>() + 128 + texts.sum::<usize>();
        let number = self.all.len() as u32;
        self.all.push(outcome);
        self.numbers.insert(digest, number);
        Ok(number)
    }
}

/// Makes the first crash, if there is one, the end of the run.
fn interrupt_at_crash(scenario: &Scenario, seen: &mut Observation) {
    let crashed = seen
        .seats()
        .filter(|(_, party)| matches!(party.ending, Some(party_report::Ending::Crashed(_))));
    if let Some((seat, _)) = crashed.min_by_key(|(_, party)| party.rounds) {
        seen.parties[seat.index()].crashing = true;
        let (member, name) = (Member::Party(seat), scenario.topology.describe(seat));
        seen.interruption =
            Some(Interruption::Gone { member, name, how: wire::Departure::Injected });
    }
}
