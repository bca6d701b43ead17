//! Groups the branches that leave one vertex into that vertex's edges.

use std::collections::BTreeMap;

use super::choices::{Choices, ErrorSite, Trail};
use super::graph::{Costs, Edge, Expansion, Target};
use super::parties::Log;
use super::sum::{Sum, is_likelier};
use crate::digits::Inexact;

struct Bundle {
    probability: Sum,
    branches: u128,
    best: (Inexact, Choices),
    costs: Costs,
}

pub(super) struct Bundles {
    pub expansion: Expansion,
    /// Whether a branch has been deferred. A flag is needed, because that branch's probability may
    /// be too small for a float.
    pub is_open: bool,
    by_target: BTreeMap<(Target, Option<ErrorSite>), Bundle>,
    phases: BTreeMap<[u32; 2], Sum>,
    by_error: bool,
}

impl Bundles {
    /// Creates an empty set of bundles. With `by_error`, branches whose errors occurred at
    /// different places go into different bundles.
    pub fn new(floor: f64, by_error: bool) -> Self {
        Self {
            expansion: Expansion { floor, ..Expansion::default() },
            is_open: false,
            by_target: BTreeMap::new(),
            phases: BTreeMap::new(),
            by_error,
        }
    }

    pub fn add(&mut self, target: Target, trail: &Trail, log: &Log) {
        let Trail { choices, last_error, .. } = trail;
        let probability = trail.inexact();
        let own = probability * trail.own_share;
        let key = (target, last_error.filter(|_| self.by_error));
        let first = || Bundle {
            probability: Sum::default(),
            branches: 0,
            best: (own, choices.clone()),
            costs: Costs::default(),
        };
        let bundle = self.by_target.entry(key).or_insert_with(first);
        bundle.probability.add(probability);
        bundle.branches = bundle.branches.saturating_add(trail.branches);
        if is_likelier((own.value, choices), (bundle.best.0.value, &bundle.best.1)) {
            bundle.best = (own, choices.clone());
        }
        for (sum, cost) in bundle.costs.iter_mut().zip(log.costs) {
            *sum = *sum + probability * cost as f64;
        }
        for &phase in &log.phases {
            self.phases.entry(phase).or_default().add(probability);
        }
    }

    /// Defers a branch until the expansion's floor has fallen to `floor`.
    pub fn defer(&mut self, probability: f64, floor: f64) {
        self.is_open = true;
        self.expansion.pending += probability;
        self.expansion.next_floor = self.expansion.next_floor.max(floor);
    }

    pub fn bytes(&self) -> usize {
        self.by_target.len() * (3 * size_of::<Edge>() + 2 * size_of::<Costs>())
    }

    pub fn finish(self, left_out: Option<f64>, keeps_costs: bool) -> Expansion {
        let kept = self.by_target.values().take(if keeps_costs { usize::MAX } else { 0 });
        let costs = kept.map(|bundle| bundle.costs).collect();
        let edge = |((target, site), Bundle { probability, branches, best, .. })| Edge {
            target,
            site,
            probability: probability.get(),
            branches,
            best,
        };
        let mut edges: Vec<_> = self.by_target.into_iter().map(edge).collect();
        let mut phases: Vec<_> =
            self.phases.into_iter().map(|(phase, sum)| (phase, sum.get())).collect();
        edges.shrink_to_fit();
        phases.shrink_to_fit();
        Expansion { edges, phases, costs, left_out, ..self.expansion }
    }
}
