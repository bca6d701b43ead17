//! The means over the branches, which an exact row of a sweep shows.

use qle_text::Json;

use super::findings::Means;
use super::flows::Flows;
use super::graph::{Graph, Target};
use super::has_random_times;
use super::outcomes::Outcome;
use super::sum::Sum;
use super::walker::Walker;
use crate::digits::Inexact;
use crate::output_means::ByPlace;

impl Means {
    pub(super) fn of(walker: &Walker, flows: &Flows) -> Self {
        let outcomes = &walker.outcomes.all;
        let [mut finished, mut rounds, mut nanoseconds] = [Sum::default(); 3];
        // The weighted sum of the numbers at each place, and their weight.
        let mut numbers = ByPlace::<[Inexact; 2]>::default();
        for (outcome, flow) in outcomes.iter().zip(&flows.outcomes) {
            let probability = flow.probability.get();
            if outcome.verdict.is_finished() {
                finished.add(probability);
                rounds.add(probability * outcome.rounds as f64);
                nanoseconds.add(probability * outcome.nanoseconds as f64);
            }
            if let Some(Ok(Json::List(by_seat))) = outcome.outputs.as_deref().map(str::parse) {
                numbers.add(by_seat.iter(), |[sum, weight], observed| {
                    *sum = *sum + probability * observed.sum;
                    *weight = *weight + probability * observed.count;
                });
            }
        }
        let mean =
            |sum: Inexact| Some(sum.over(finished.get()).rounded()).filter(|mean| mean.is_finite());
        let [a, b, c, d, dirty] = finished_costs(&walker.graph, outcomes, flows).map(Some);
        let dirty = dirty.filter(|_| walker.knows_dirty_qubits());
        let numbers = numbers.entries.into_iter();
        let numbers = numbers.map(|(key, [sum, weight])| (key, sum.over(weight).rounded()));
        Self {
            finished: finished.rounded(),
            costs: [Some(rounds), a, b, c, d, dirty].map(|sum| mean(sum?.get())),
            emulated_s: mean(nanoseconds.get().over(1e9.into()))
                .filter(|_| !has_random_times(walker.scenario)),
            numbers: numbers.filter(|(_, mean)| mean.is_finite()).collect(),
        }
    }
}

/// Sums the costs of the branches that finish, weighted by their probabilities. An edge's costs
/// count with the probability of reaching the edge, and of finishing after it.
fn finished_costs(graph: &Graph, outcomes: &[Outcome], flows: &Flows) -> [Sum; 5] {
    let mut sums = [Sum::default(); 5];
    let mut finishes = vec![Inexact::default(); graph.vertices.len()];
    for (number, vertex) in graph.in_order().rev() {
        let (reach, mut here) = (flows.vertices[number].probability.get(), Sum::default());
        for (edge, costs) in vertex.expansion.edges.iter().zip(&vertex.expansion.costs) {
            let onward = match edge.target {
                Target::Vertex(next) => finishes[next as usize],
                Target::Outcome(last) => {
                    f64::from(outcomes[last as usize].verdict.is_finished()).into()
                }
            };
            here.add(edge.probability * onward);
            for (sum, &cost) in sums.iter_mut().zip(costs) {
                sum.add(reach * cost * onward);
            }
        }
        finishes[number] = here.get();
    }
    sums
}
