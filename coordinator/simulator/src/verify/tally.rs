//! Sums the graph from the start of the run, to find the probability of each outcome and of the
//! branches that were not followed.

use std::collections::BTreeMap;

use qle_report::Verdict;
use qle_scenario::RunError;

use super::failures::FailureProbabilities;
use super::findings::Means;
use super::flows::{Flow, Flows};
use super::outcomes::Outcome;
use super::sum::Sum;
use super::walker::Walker;
use super::{Findings, Limit, Limits};
use crate::digits::{Inexact, significant};
use crate::outputs::Outputs;
use crate::probes;

/// The branches' probabilities must sum to 1 this closely.
const SUM_TOLERANCE: f64 = 1e-9;

/// Bounds are widened by this share of their size, which is more than rounding can move them.
const MARGIN: f64 = 1e-11;

/// Sums up a search. If `is_election` is set, a branch without a leader fails.
pub(super) fn findings(
    walker: &Walker,
    limits: Limits,
    states: u64,
    limit: Option<Limit>,
    is_election: bool,
) -> Result<Findings, RunError> {
    let Walker { scenario, graph, outcomes, .. } = walker;
    let topology = &scenario.topology;
    let flows = Flows::of(graph, outcomes.all.len());
    let reached: Vec<_> = outcomes
        .all
        .iter()
        .zip(flows.outcomes.iter().copied())
        .filter(|(_, flow)| flow.branches > 0)
        .collect();

    let [mut succeeding, mut failing] = [Flow::default(); 2];
    let mut verdicts = BTreeMap::<Verdict, Sum>::new();
    let mut leaders = vec![Sum::default(); topology.parties()];
    let mut outputs = Outputs::default();
    for &(outcome, flow) in &reached {
        let probability = flow.probability.get();
        let verdict = outcome.verdict(is_election);
        let all = if verdict.is_success() { &mut succeeding } else { &mut failing };
        all.probability.add(probability);
        all.branches = all.branches.saturating_add(flow.branches);
        verdicts.entry(verdict).or_default().add(probability);
        outputs.add(outcome.outputs.as_deref(), probability);
        if verdict.is_success() {
            outcome.leaders.iter().for_each(|&seat| leaders[seat as usize].add(probability));
        }
    }
    let [success, failure, unknown] =
        [succeeding.probability, failing.probability, flows.unknown].map(Sum::get);
    let sum = (success + failure + unknown).value;
    if (sum - 1.0).abs() > SUM_TOLERANCE {
        return Err(RunError::System(format!("the branches' probabilities sum to {sum}, not 1")));
    }

    let limit = limit.or(flows.leaves_out.then_some(Limit::Faults));
    let bounds = |found: Inexact| {
        let max = found + unknown;
        let [low, high] = [found.value - found.error, max.value + max.error];
        let widened = [low * (1.0 - MARGIN), high * (1.0 + MARGIN)].map(significant);
        (if limit.is_none() { found.bounds() } else { widened }).map(|bound| bound.clamp(0.0, 1.0))
    };
    let branches = succeeding.branches.saturating_add(failing.branches);
    let count = |branches: u128| u64::try_from(branches).unwrap_or(u64::MAX);
    let fails = |outcome: &Outcome| !outcome.verdict(is_election).is_success();
    let failures = FailureProbabilities::of(graph, &outcomes.all, &fails);
    let has_bug = |outcome: &Outcome| outcome.bug.is_some();
    let bugs = reached.iter().any(|(outcome, _)| has_bug(outcome));
    let bugs = bugs.then(|| FailureProbabilities::of(graph, &outcomes.all, &has_bug));
    // The coordinator checks the results of every built-in algorithm.
    let checked = is_election || scenario.check.is_some() || scenario.program.is_none();
    let all_succeed = limit.is_none() && failing.branches == 0;
    let (outputs, outputs_left_out) = outputs.shares(Inexact::rounded);
    Ok(Findings {
        format: 1,
        exact: all_succeed && checked,
        checked,
        exact_or_unchecked: (checked || !all_succeed).then_some(all_succeed),
        algorithm: scenario.algorithm_name().into(),
        parties: topology.parties(),
        links: topology.links().len(),
        directed: topology.directed(),
        branches: count(branches),
        failing_branches: count(failing.branches),
        success_probability: success.rounded(),
        verdict_probability: rounded(verdicts),
        leader_probability: leaders.into_iter().map(Sum::rounded).collect(),
        eligible_by_phase: eligible_by_phase(&flows, &reached),
        outputs: outputs.into_iter().map(Into::into).collect(),
        outputs_left_out,
        probes: probes::mix(
            reached.iter().map(|(outcome, flow)| (&outcome.probes[..], flow.probability.get())),
        ),
        failure: bugs.as_ref().unwrap_or(&failures).likeliest_failure(),
        branches_capped: branches > u64::MAX.into(),
        states,
        complete: limit.is_none(),
        failure_probability: failure.rounded(),
        success_bounds: bounds(success),
        failure_bounds: bounds(failure),
        weak_spots: (limits.max_faults == Some(1))
            .then(|| failures.weak_spots(topology, &flows.vertices)),
        without_chance: Vec::new(),
        has_leader: is_election,
        as_election: None,
        means: if limits.keeps_costs { Means::of(walker, &flows) } else { Means::default() },
        limit,
    })
}

/// Returns the distribution of the number of eligible parties after each phase. A branch that has
/// ended keeps its last number through the later phases of other branches.
fn eligible_by_phase(flows: &Flows, reached: &[(&Outcome, Flow)]) -> Vec<BTreeMap<usize, f64>> {
    let phases = flows.phases.last_key_value().map_or(0, |([phase, _], _)| *phase as usize + 1);
    let mut by_phase = vec![BTreeMap::<usize, Sum>::new(); phases];
    for (&[phase, eligible], &sum) in &flows.phases {
        by_phase[phase as usize].insert(eligible as usize, sum);
    }
    for (Outcome { phases: [ended, eligible], .. }, flow) in reached {
        for sums in by_phase.iter_mut().skip(*ended as usize) {
            sums.entry(*eligible as usize).or_default().add(flow.probability.get());
        }
    }
    by_phase.into_iter().map(rounded).collect()
}

fn rounded<K: Ord>(sums: BTreeMap<K, Sum>) -> BTreeMap<K, f64> {
    sums.into_iter().map(|(key, sum)| (key, sum.rounded())).collect()
}
