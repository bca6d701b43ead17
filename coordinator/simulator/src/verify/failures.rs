//! Sums the graph backwards from the outcomes, to find the likeliest failure and the places where
//! an error causes a failure.

use std::collections::BTreeMap;

use qle_scenario::Topology;

use super::choices::ErrorSite;
use super::findings::{Failure, Place, WeakSpot};
use super::flows::Flow;
use super::graph::{Graph, Target};
use super::outcomes::Outcome;
use super::sum::{Sum, is_likelier};
use crate::digits::Inexact;

/// How the branches from one state end. Probabilities are conditional on reaching that state.
#[derive(Clone, Copy, Default)]
struct StateFailure {
    /// The probability of the branches that have been followed to an end.
    ends: Inexact,
    fails: Inexact,
    /// The probability of the likeliest failing branch, and the index of its first edge.
    worst: Option<(Inexact, usize)>,
}

pub(super) struct FailureProbabilities<'a> {
    graph: &'a Graph,
    outcomes: &'a [Outcome],
    fails: &'a dyn Fn(&Outcome) -> bool,
    by_vertex: Vec<StateFailure>,
}

impl<'a> FailureProbabilities<'a> {
    /// Sums the graph, with `fails` to say which outcomes count as failures.
    pub fn of(
        graph: &'a Graph,
        outcomes: &'a [Outcome],
        fails: &'a dyn Fn(&Outcome) -> bool,
    ) -> Self {
        let mut all = Self {
            graph,
            outcomes,
            fails,
            by_vertex: vec![StateFailure::default(); graph.vertices.len()],
        };
        for (number, vertex) in graph.in_order().rev() {
            let (edges, mut failure) = (&vertex.expansion.edges, StateFailure::default());
            for (index, edge) in edges.iter().enumerate() {
                let next = all.at(edge.target);
                failure.ends = failure.ends + edge.probability * next.ends;
                failure.fails = failure.fails + edge.probability * next.fails;
                let Some((onward, _)) = next.worst else { continue };
                let probability = edge.best.0 * onward;
                let beats = |(known, other): (Inexact, usize)| {
                    is_likelier(
                        (probability.value, &edge.best.1),
                        (known.value, &edges[other].best.1),
                    )
                };
                if failure.worst.is_none_or(beats) {
                    failure.worst = Some((probability, index));
                }
            }
            all.by_vertex[number] = failure;
        }
        all
    }

    fn at(&self, target: Target) -> StateFailure {
        match target {
            Target::Vertex(number) => self.by_vertex[number as usize],
            Target::Outcome(number) => {
                let fails = (self.fails)(&self.outcomes[number as usize]);
                let certain = Inexact::from(1.0);
                StateFailure {
                    ends: certain,
                    fails: certain * f64::from(fails),
                    worst: fails.then_some((certain, 0)),
                }
            }
        }
    }

    pub fn likeliest_failure(&self) -> Option<Failure> {
        let (mut target, mut branch) = (Target::Vertex(0), String::new());
        let (probability, _) = self.at(target).worst?;
        let outcome = loop {
            match target {
                Target::Outcome(number) => break &self.outcomes[number as usize],
                Target::Vertex(number) => {
                    let edges = &self.graph.vertices[number as usize].expansion.edges;
                    let edge = &edges[self.at(target).worst?.1];
                    branch.extend(edge.best.1.iter().map(|&choice| if choice { '1' } else { '0' }));
                    target = edge.target;
                }
            }
        };
        Some(Failure {
            verdict: outcome.verdict.in_an_election(),
            reason: outcome.reason.clone().unwrap_or_else(|| {
                format!("no party claims to lead after round {}", outcome.rounds)
            }),
            bug: outcome.bug.clone(),
            needs_leader_check: outcome.verdict.is_success(),
            probability: probability.rounded(),
            branch,
            faults: None,
            traitors: Vec::new(),
        })
    }

    /// Returns the places where a single error can make the run fail. The search must have allowed
    /// at most one error. `flows` holds the flow into each vertex.
    pub fn weak_spots(&self, topology: &Topology, flows: &[Flow]) -> Vec<WeakSpot> {
        let mut sums = BTreeMap::<ErrorSite, (Sum, Sum, bool)>::new();
        for (vertex, flow) in
            self.graph.vertices.iter().zip(flows).filter(|(_, flow)| flow.branches > 0)
        {
            for edge in &vertex.expansion.edges {
                let Some(site) = edge.site else { continue };
                let (failure, reach) =
                    (self.at(edge.target), flow.probability.get() * edge.probability);
                let (ends, fails, can_fail) = sums.entry(site).or_default();
                ends.add(reach * failure.ends);
                fails.add(reach * failure.fails);
                *can_fail |= failure.worst.is_some();
            }
        }
        let spot =
            |(ErrorSite { round, seat, port }, (ends, fails, _)): (ErrorSite, (Sum, Sum, bool))| {
                WeakSpot {
                    round: round.0,
                    place: match port.and_then(|port| topology.out_ports(seat).get(port.index())) {
                        Some(wire) => Place::Link { from: seat.0, to: wire.peer.seat.0 },
                        None => Place::Party { party: seat.0 },
                    },
                    probability: fails.rounded(),
                    given_strike: fails.get().over(ends.get() + f64::MIN_POSITIVE.into()).rounded(),
                }
            };
        let mut spots: Vec<_> =
            sums.into_iter().filter(|(_, (.., can_fail))| *can_fail).map(spot).collect();
        spots.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        spots
    }
}
