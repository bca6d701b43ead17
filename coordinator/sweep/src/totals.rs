//! The running totals of a sampled row.

use std::collections::BTreeMap;

use qle_report::Verdict;
use qle_scenario::Scenario;
use qle_simulator::outputs::Outputs;
use qle_simulator::probes::{Mixture, Variants};

use super::Row;
use super::interval::wilson;
use super::measures::{Counts, MAX_PROBES, Measures};
use super::record::{COST_KEYS, Record};
use super::row::{Evidence, Judgement};

/// Runs are added in the order of their seeds, so that rounding is always the same.
#[derive(Default)]
pub(crate) struct Totals {
    /// For each verdict, the number of runs and the lowest seed.
    verdicts: BTreeMap<Verdict, (u64, u64)>,
    costs: [Counts; COST_KEYS.len()],
    faults: BTreeMap<String, u64>,
    outputs: Outputs,
    measures: Measures,
    /// The mean state of each probe, unless a stored run lacks its states.
    probes: Option<Variants<Mixture>>,
    has_leader: bool,
    /// The ids of the faults that have had no chance to act so far.
    without_chance: Vec<u32>,
    unseeded: Option<String>,
}

impl Totals {
    pub fn new(scenario: &Scenario) -> Self {
        let without_chance = scenario.faults.iter().map(|fault| fault.wire.id).collect();
        Self { without_chance, probes: Some(Variants::default()), ..Self::default() }
    }

    pub fn has_fault_without_chance(&self) -> bool {
        !self.without_chance.is_empty()
    }

    /// Takes note of the faults that had a chance to act in this run.
    pub fn add_chances(&mut self, record: &Record) {
        self.without_chance.retain(|id| record.without_chance.contains(id));
    }

    pub fn add(&mut self, seed: u64, record: &Record) {
        let (count, lowest) = self.verdicts.entry(record.verdict).or_insert((0, seed));
        *count += 1;
        *lowest = seed.min(*lowest);
        self.outputs.add(record.outputs.as_deref(), 1.0.into());
        self.unseeded = self.unseeded.take().or_else(|| record.unseeded.clone());
        self.has_leader |= record.has_leader();
        self.measures.add(record);
        self.probes = self.probes.take().zip(record.whole_probes()).map(|(mut means, probes)| {
            for (name, probe) in probes {
                if means.has_room_for(name, MAX_PROBES) {
                    means.entry(name, &probe.seats).add(probe, 1.0.into());
                }
            }
            means
        });
        if record.verdict.is_finished() {
            for (total, cost) in self.costs.iter_mut().zip(record.costs) {
                total.add(cost);
            }
        }
        for (kind, count) in &record.faults {
            let total = self.faults.entry(kind.clone()).or_default();
            *total = total.saturating_add(*count);
        }
    }

    /// `replay` returns the command for a seed, which must demand a leader if its flag is set.
    pub fn into_row(
        self,
        values: Vec<(String, String)>,
        has_traitors: bool,
        replay: impl Fn(u64, bool) -> Option<String>,
    ) -> Row {
        let (runs, finished_runs) = (self.count(|_| true), self.count(Verdict::is_finished));
        let judgement = self.judgement(self.has_leader, &replay);
        let evidence = Evidence {
            has_leader: self.has_leader,
            has_traitors,
            as_election: (!self.has_leader).then(|| self.judgement(true, &replay)),
            without_chance: self.without_chance,
        };
        let costs =
            COST_KEYS.into_iter().zip(self.costs).map(|(key, counts)| counts.figure(key, 1.0));
        let costs: Vec<_> = costs.collect();
        let measures: Vec<_> = self.measures.into_figures().collect();
        let intervals = costs.iter().chain(&measures);
        let intervals =
            intervals.filter_map(|figure| Some((figure.key.clone(), figure.interval?))).collect();
        let (outputs, outputs_left_out) = self.outputs.shares(|count| count.value / runs as f64);
        Row {
            values,
            runs,
            finished_runs: Some(finished_runs),
            mean_costs: COST_KEYS
                .into_iter()
                .zip(costs)
                .map(|(key, figure)| (key, figure.value))
                .collect(),
            measures: measures.into_iter().map(|figure| (figure.key, figure.value)).collect(),
            intervals,
            faults: self.faults,
            probes: self.probes.unwrap_or_default().mixed(|count| count.value / runs as f64),
            outputs,
            outputs_left_out,
            unseeded: self.unseeded,
            evidence,
            ..Row::default()
        }
        .judged(judgement)
    }

    fn count(&self, is_wanted: impl Fn(Verdict) -> bool) -> u64 {
        let wanted = self.verdicts.iter().filter(|(verdict, _)| is_wanted(**verdict));
        wanted.map(|(_, (count, _))| count).sum()
    }

    fn judgement(
        &self,
        is_election: bool,
        replay: impl Fn(u64, bool) -> Option<String>,
    ) -> Judgement {
        let judge = |verdict: Verdict| if is_election { verdict.in_an_election() } else { verdict };
        let mut verdicts = BTreeMap::<_, u64>::new();
        for (&verdict, (count, _)) in &self.verdicts {
            *verdicts.entry(judge(verdict)).or_default() += count;
        }
        let failing = self.verdicts.iter().filter(|(verdict, _)| !judge(**verdict).is_success());
        let first = failing.map(|(verdict, (_, seed))| (*seed, verdict.is_success())).min();
        let runs = self.count(|_| true) as f64;
        let successes = self.count(|verdict| judge(verdict).is_success()) as f64;
        Judgement {
            success_rate: successes / runs,
            interval: wilson(successes, runs),
            verdicts: verdicts
                .into_iter()
                .map(|(verdict, count)| (verdict, count.into()))
                .collect(),
            failing_seed: first.map(|(seed, _)| seed),
            replay: first.and_then(|(seed, needs_leader)| replay(seed, needs_leader)),
            search: None,
        }
    }
}
