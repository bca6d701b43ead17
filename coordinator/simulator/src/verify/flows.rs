//! Passes probabilities through the graph from the start of the run, to every vertex and outcome.

use std::collections::BTreeMap;

use super::graph::{Graph, Target};
use super::sum::Sum;

/// The branches that arrive at one vertex or outcome.
#[derive(Clone, Copy, Default)]
pub(super) struct Flow {
    pub probability: Sum,
    /// The number of branches. The count saturates, so it is 0 only if no branch arrives.
    pub branches: u128,
}

#[derive(Default)]
pub(super) struct Flows {
    pub vertices: Vec<Flow>,
    pub outcomes: Vec<Flow>,
    pub unknown: Sum,
    pub leaves_out: bool,
    pub phases: BTreeMap<[u32; 2], Sum>,
}

impl Flows {
    pub fn of(graph: &Graph, outcomes: usize) -> Self {
        let mut flows = Self {
            vertices: vec![Flow::default(); graph.vertices.len()],
            outcomes: vec![Flow::default(); outcomes],
            ..Self::default()
        };
        flows.vertices[0].probability.add(1.0.into());
        flows.vertices[0].branches = 1;
        for (number, vertex) in graph.in_order() {
            let (here, expansion) = (flows.vertices[number], &vertex.expansion);
            if here.branches == 0 {
                continue;
            }
            let reach = here.probability.get();
            flows.unknown.add(reach * (expansion.pending + expansion.left_out.unwrap_or(0.0)));
            flows.leaves_out |= expansion.left_out.is_some();
            for &(phase, probability) in &expansion.phases {
                flows.phases.entry(phase).or_default().add(reach * probability);
            }
            for edge in &expansion.edges {
                let flow = match edge.target {
                    Target::Vertex(next) => &mut flows.vertices[next as usize],
                    Target::Outcome(outcome) => &mut flows.outcomes[outcome as usize],
                };
                flow.probability.add(reach * edge.probability);
                flow.branches =
                    flow.branches.saturating_add(here.branches.saturating_mul(edge.branches));
            }
        }
        flows
    }
}
