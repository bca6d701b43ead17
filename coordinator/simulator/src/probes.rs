//! Combines the probes of many branches or runs.
//!
//! A probe's name can get different qubits in different branches, such as when only one party knows
//! of a loss. Each such case is a variant. The main variant of a name is the one with the most
//! qubits, and a tie goes to the likeliest.

use std::collections::BTreeMap;

use qle_proto::wire;
use qle_report::Probe;
use serde::Serialize;

use crate::digits::Inexact;

pub const FIDELITY_KEY: &str = "mean_fidelity.";
pub const RATE_KEY: &str = "probe_rate.";

/// A probe's mixture over the branches in which its name got the same qubits.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[warn(missing_docs)]
pub struct MixedProbe {
    /// The probability of those branches.
    pub probability: f64,
    /// The mixed state.
    #[serde(flatten)]
    pub probe: Probe,
    /// The mixtures of the branches in which the name got other qubits.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<MixedProbe>,
}

/// A `T` for each variant of each probe. A variant is identified by the seats that gave its qubits.
#[derive(Default)]
pub struct Variants<T>(BTreeMap<String, BTreeMap<Vec<u32>, T>>);

impl<T: Default> Variants<T> {
    pub fn entry(&mut self, name: &str, seats: &[u32]) -> &mut T {
        self.0.entry(name.into()).or_default().entry(seats.into()).or_default()
    }

    pub fn has_room_for(&self, name: &str, max_names: usize) -> bool {
        self.0.len() < max_names || self.0.contains_key(name)
    }

    /// Returns each name with its variants, the main variant first.
    pub fn ranked(
        self,
        weight: impl Fn(&T) -> f64,
    ) -> impl Iterator<Item = (String, Vec<(Vec<u32>, T)>)> {
        self.0.into_iter().map(move |(name, variants)| {
            let mut variants = Vec::from_iter(variants);
            variants.sort_by(|a, b| {
                b.0.len().cmp(&a.0.len()).then(weight(&b.1).total_cmp(&weight(&a.1)))
            });
            (name, variants)
        })
    }
}

/// Mixes the probes of several outcomes, weighted by the outcomes' probabilities.
pub fn mix<'a>(
    outcomes: impl Iterator<Item = (&'a [wire::ProbeState], Inexact)>,
) -> BTreeMap<String, MixedProbe> {
    let mut sums = Variants::<(Inexact, Vec<f64>)>::default();
    for (states, probability) in outcomes.filter(|(_, probability)| probability.value > 0.0) {
        for state in states {
            let (weight, mean) = sums.entry(&state.name, &state.seats);
            *weight = *weight + probability;
            mean.resize(state.density_matrix.len(), 0.0);
            // A running mean, since a sum of rare branches could underflow.
            let share = probability.value / weight.value;
            for (mean, entry) in mean.iter_mut().zip(&state.density_matrix) {
                *mean += share * (entry - *mean);
            }
        }
    }
    let mixed = |(seats, (weight, density_matrix)): (Vec<u32>, (Inexact, Vec<f64>))| {
        let probe = Probe::new(&wire::ProbeState { name: String::new(), seats, density_matrix })?;
        Some(MixedProbe { probability: weight.rounded(), probe, others: Vec::new() })
    };
    let first_with_others = |(name, variants): (String, Vec<_>)| {
        let mut all = variants.into_iter().filter_map(mixed);
        let first = all.next()?;
        Some((qle_text::printable(&name), MixedProbe { others: all.collect(), ..first }))
    };
    sums.ranked(|(weight, _)| weight.value).filter_map(first_with_others).collect()
}
