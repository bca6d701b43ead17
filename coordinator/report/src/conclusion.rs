//! Turns the observation of a run into its report.

use std::collections::{BTreeMap, BTreeSet};

use qle_algorithms::Size;
use qle_proto::Port;
use qle_proto::wire;
use qle_scenario::fault::{Fault, Victim};
use qle_scenario::{RunError, Scenario, assignment};

use crate::observation::Observation;
use crate::report::{Report, Runtime, SeatOutput, Verdict};
use crate::{Checker, Observer, Probe, per_link, verdict};

impl Observation {
    /// Makes the report, and ends the observer's trace with it.
    pub fn conclude(
        self,
        scenario: &Scenario,
        checker: &mut Checker,
        observer: &mut dyn Observer,
    ) -> Result<Report, RunError> {
        let mut report = self.into_report(scenario)?;
        if report.verdict.is_success()
            && let Some(explanation) = checker.violation(scenario, &report)?
        {
            (report.verdict, report.reason) = (Verdict::Violated, Some(explanation));
        }
        observer.trace().into_iter().for_each(|trace| trace.conclude(&report));
        Ok(report)
    }

    fn into_report(mut self, scenario: &Scenario) -> Result<Report, RunError> {
        if let Some(cause) = self.limit(scenario) {
            return Err(RunError::Exhausted(cause));
        }
        // A party that waits for ever counts the rounds up to the start of the deadlock.
        if let Some(deadlock) = self.deadlock(&scenario.topology) {
            for party in self.parties.iter_mut().filter(|party| party.ending.is_none()) {
                party.rounds = deadlock.round.0;
            }
        }
        let history = std::mem::take(&mut self.history).into_entries();
        let journal = std::mem::take(&mut self.journal);
        let (verdict, reason) = verdict::judge(scenario, &self);
        let topology = &scenario.topology;
        let total = |count: fn(&wire::PartyReport) -> u64| {
            self.parties.iter().map(count).fold(0, u64::saturating_add)
        };
        // A party's computed results are shown only if the coordinator has confirmed them.
        let output = |seat| {
            let all = self.output(seat).cloned().unwrap_or_default();
            let shown = if verdict.is_success() {
                all
            } else {
                wire::PartyOutput { value: all.value, ..Default::default() }
            };
            SeatOutput::new(self.status(seat), shown)
        };
        let mut faults = BTreeMap::new();
        for fault in &scenario.faults {
            let [at_parties, at_oracle] = self.fault_counts(fault).map(|count| count.unwrap_or(0));
            *faults.entry(fault.kind().name().into()).or_default() += at_parties;
            if at_oracle > 0 {
                *faults.entry(fault.kind().name_at_oracle().into()).or_default() += at_oracle;
            }
        }
        let unfired =
            |fault: &&Fault| self.fault_counts(fault).iter().all(|&count| count <= Some(0));
        let idle = scenario.faults.iter().filter(|fault| !self.gave_chance_to(fault));
        let (links, to_oracle) = self.relayed(scenario);
        Ok(Report {
            idle_faults: scenario
                .faults
                .iter()
                .filter(unfired)
                .map(|fault| fault.spec.shortened())
                .collect(),
            without_chance: idle.map(|fault| fault.wire.id).collect(),
            bug: self.bug(scenario),
            unseeded: self.unseeded(),
            milestones: self.milestones(),
            history,
            journal,
            traitors: topology
                .seats()
                .filter(|&seat| scenario.traitor_in(seat).is_some())
                .map(|seat| seat.0)
                .collect(),
            format: 1,
            verdict,
            reason,
            leaders: self.leaders(scenario).iter().map(|seat| seat.0).collect(),
            crashed_parties: self.crashed_parties(),
            elections: self.parties.iter().map(|party| party.elections.len()).fold(1, Ord::max),
            algorithm: scenario.algorithm_name().into(),
            seed: scenario.seed,
            parties: topology.parties(),
            links: topology.links().len(),
            directed: topology.directed(),
            diameter: scenario.diameter,
            bound: if let Size::AtMost(bound) = scenario.size { Some(bound) } else { None },
            labels: topology.labels().to_vec(),
            rounds: self.furthest_round().0,
            // In a run that is cut short, the oracle may have moved the qubits of a round never
            // sent.
            quantum_rounds: self.oracle.quantum_rounds.min(self.furthest_round().0),
            qubits_sent: self.oracle.qubits_sent,
            classical_messages: total(|party| party.classical_messages),
            classical_bytes: total(|party| party.classical_bytes),
            dirty_qubits: self.oracle.dirty_qubits,
            eligible_by_phase: self.eligible_by_phase(),
            outputs: topology.seats().map(output).collect(),
            probes: self
                .oracle
                .probes
                .iter()
                .filter_map(|state| Some((qle_text::printable(&state.name), Probe::new(state)?)))
                .collect(),
            runtime: Runtime {
                startup_s: self.startup.as_secs_f64(),
                run_s: self.run.as_secs_f64(),
                emulated_s: self.emulated_s(),
                per_link: per_link::figures(scenario, &self),
                peak_qubits: self.oracle.peak_qubits,
                resends: total(|party| party.mishaps.as_ref().map_or(0, |mishaps| mishaps.resends)),
                reconnects: total(|party| {
                    party.mishaps.as_ref().map_or(0, |mishaps| mishaps.reconnects)
                }),
                faults,
                relayed_links: links.len(),
                relayed: [links, to_oracle].concat(),
            },
        })
    }

    /// Returns the relayed links between parties, and the relayed streams to the oracle.
    fn relayed(&self, scenario: &Scenario) -> (Vec<String>, Vec<String>) {
        let (mut links, mut to_oracle) = (BTreeSet::new(), BTreeSet::new());
        for (seat, party) in self.seats() {
            for &number in party.mishaps.iter().flat_map(|mishaps| &mishaps.relayed) {
                let wire = assignment::links(&scenario.topology, seat).nth(Port(number).index());
                links.extend(
                    wire.map(|wire| {
                        (seat.min(wire.peer.seat), seat.max(wire.peer.seat), wire.link)
                    }),
                );
                to_oracle.extend((number == 0).then_some(seat));
            }
        }
        let links = links.iter().map(|(a, b, _)| format!("{a}-{b}"));
        (links.collect(), to_oracle.iter().map(|seat| format!("{seat}-oracle")).collect())
    }

    fn unseeded(&self) -> Option<String> {
        let source = self.parties.iter().map(|party| &party.unseeded).find(|name| !name.is_empty());
        source.map(|name| qle_text::shortened(name, 200))
    }

    /// Returns how often a fault has fired at the parties, and at the oracle. A count is `None` if
    /// the fault has had no chance to act there.
    pub(crate) fn fault_counts(&self, fault: &Fault) -> [Option<u64>; 2] {
        let parties = self.parties.iter().filter_map(|party| Some(&party.mishaps.as_ref()?.faults));
        let counts = parties.filter_map(|counts| counts.get(&fault.wire.id)).copied();
        [counts.reduce(u64::saturating_add), self.oracle.faults.get(&fault.wire.id).copied()]
    }

    /// Whether the fault has acted, or would have with other luck.
    fn gave_chance_to(&self, fault: &Fault) -> bool {
        match fault.crash.as_ref().map(|crash| &crash.victim) {
            Some(Victim::Any(rounds)) if *rounds.start() <= self.furthest_round().0 => true,
            None if fault.timed_crash.is_some()
                && fault.wire.until_ns.is_some()
                && self.parties.iter().any(|party| party.clock_ns > Some(fault.wire.from_ns)) =>
            {
                true
            }
            _ => self.fault_counts(fault) != [None, None],
        }
    }
}
