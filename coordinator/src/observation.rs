//! What the coordinator has seen of a run, and the report that follows from it.

use std::collections::BTreeMap;
use std::time::Duration;

use qle_algorithms::Size;
use qle_proto::wire::{self, oracle_report, party_report};
use qle_proto::{Round, Seat};

use crate::fault::Fault;
use crate::report::{Report, Runtime, SeatOutput, SeatStatus};
use crate::{RunError, Scenario, Topology, Watcher, verdict};

/// A process of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Member {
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
pub(crate) enum Interruption {
    Died {
        member: Member,
        process_id: Option<u32>,
    },
    /// Nothing moved for the length of the timeout. The `silent` did not even report.
    Stalled {
        silent: Vec<Member>,
    },
    /// The run never began, for this reason.
    NotStarted(String),
}

pub(crate) struct Observation {
    /// The last that each seat reported.
    pub parties: Vec<wire::PartyReport>,
    pub oracle: wire::OracleReport,
    pub interruption: Option<Interruption>,
    pub startup: Duration,
    pub run: Duration,
}

impl Observation {
    pub fn new(parties: usize) -> Self {
        Self {
            parties: vec![wire::PartyReport::default(); parties],
            oracle: wire::OracleReport::default(),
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
            Some(_) => true,
            None => false,
        }
    }

    pub fn furthest_round(&self) -> Round {
        Round(self.parties.iter().map(|party| party.rounds).max().unwrap_or(0))
    }

    pub fn status(&self, seat: Seat) -> SeatStatus {
        match (&self.parties[seat.index()].ending, &self.interruption) {
            (_, Some(Interruption::Died { member, .. })) if *member == Member::Party(seat) => {
                SeatStatus::Crashed
            }
            (Some(party_report::Ending::Output(output)), _) => match output.leader {
                Some(true) => SeatStatus::Leader,
                Some(false) => SeatStatus::Follower,
                None => SeatStatus::Done,
            },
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

    pub fn leaders(&self) -> Vec<Seat> {
        self.seats()
            .map(|(seat, _)| seat)
            .filter(|&seat| self.status(seat) == SeatStatus::Leader)
            .collect()
    }

    pub fn conclude(
        self,
        scenario: &Scenario,
        watcher: &mut impl Watcher,
    ) -> Result<Report, RunError> {
        let report = self.into_report(scenario)?;
        watcher.trace().into_iter().for_each(|trace| trace.conclude(&report));
        Ok(report)
    }

    fn into_report(self, scenario: &Scenario) -> Result<Report, RunError> {
        if let Some(oracle_report::Ending::Exhausted(cause)) = self.oracle.ending {
            return Err(RunError::Exhausted(cause));
        }
        let (verdict, reason) = verdict::judge(scenario, &self);
        let topology = &scenario.topology;
        let total = |count: fn(&wire::PartyReport) -> u64| {
            self.parties.iter().map(count).fold(0, u64::saturating_add)
        };
        // What a party has worked out is shown only where the coordinator has found it true.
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
            *faults.entry(fault.kind().name().into()).or_default() += self.strikes(fault);
        }
        let idle = scenario.faults.iter().filter(|fault| self.strikes(fault) == 0);
        Ok(Report {
            idle_faults: idle.map(|fault| fault.spec.to_string()).collect(),
            format: 1,
            verdict,
            reason,
            leaders: self.leaders().iter().map(|seat| seat.0).collect(),
            algorithm: scenario.algorithm_name().into(),
            seed: scenario.seed,
            parties: topology.parties(),
            links: topology.links().len(),
            directed: topology.directed(),
            bound: if let Size::AtMost(bound) = scenario.size { Some(bound) } else { None },
            labels: topology.labels().to_vec(),
            rounds: self.furthest_round().0,
            quantum_rounds: self.oracle.quantum_rounds,
            qubits_sent: self.oracle.qubits_sent,
            classical_messages: total(|party| party.classical_messages),
            classical_bytes: total(|party| party.classical_bytes),
            dirty_qubits: self.oracle.dirty_qubits,
            eligible_by_phase: self.eligible_by_phase(),
            outputs: topology.seats().map(output).collect(),
            runtime: Runtime {
                startup_s: self.startup.as_secs_f64(),
                run_s: self.run.as_secs_f64(),
                peak_qubits: self.oracle.peak_qubits,
                resends: total(|party| party.mishaps.as_ref().map_or(0, |mishaps| mishaps.resends)),
                reconnects: total(|party| {
                    party.mishaps.as_ref().map_or(0, |mishaps| mishaps.reconnects)
                }),
                faults,
            },
        })
    }

    fn strikes(&self, fault: &Fault) -> u64 {
        let parties = self.parties.iter().filter_map(|party| Some(&party.mishaps.as_ref()?.faults));
        let counts =
            parties.chain([&self.oracle.faults]).filter_map(|counts| counts.get(&fault.wire.id));
        counts.copied().fold(0, u64::saturating_add)
    }

    /// Only the phases that every party has ended can be counted.
    fn eligible_by_phase(&self) -> Vec<usize> {
        let phases =
            self.parties.iter().map(|party| party.eligible_by_phase.len()).min().unwrap_or(0);
        let eligible = |phase: usize| {
            self.parties.iter().filter(|party| party.eligible_by_phase[phase]).count()
        };
        (0..phases).map(eligible).collect()
    }
}
