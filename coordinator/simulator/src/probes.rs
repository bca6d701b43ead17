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

/// A probe's mixture over the branches or the runs in which its name got the same qubits.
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

/// The weighted mean of the probes of one variant.
#[derive(Default)]
pub struct Mixture {
    weight: Inexact,
    mean: Option<Probe>,
}

impl Mixture {
    pub fn add(&mut self, probe: Probe, weight: Inexact) {
        self.weight = self.weight + weight;
        let Some(mean) = &mut self.mean else { return self.mean = Some(probe) };
        // A running mean, since a sum of rare branches could underflow.
        let share = weight.value / self.weight.value;
        let means = mean.density_matrix.iter_mut().flatten().flatten().chain([&mut mean.fidelity]);
        for (mean, number) in
            means.zip(probe.density_matrix.iter().flatten().flatten().chain([&probe.fidelity]))
        {
            *mean += share * (number - *mean);
        }
        mean.target.take_if(|target| probe.target.is_none_or(|own| !is_same_state(target, &own)));
    }

    pub fn weight(&self) -> f64 {
        self.weight.value
    }
}

/// Whether two lists of amplitudes differ at most by a global phase and by rounding.
fn is_same_state(one: &[[f64; 2]], other: &[[f64; 2]]) -> bool {
    let terms = one.iter().zip(other).map(|([a, b], [c, d])| (a * c + b * d, a * d - b * c));
    let (re, im) = terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
    one.len() == other.len() && re * re + im * im > 1.0 - 1e-9
}

impl Variants<Mixture> {
    /// Returns each name's mixtures. `probability` converts a summed weight.
    pub fn mixed(self, probability: impl Fn(Inexact) -> f64) -> BTreeMap<String, MixedProbe> {
        let mixed = |(_, Mixture { weight, mean }): (Vec<u32>, Mixture)| {
            Some(MixedProbe {
                probability: probability(weight),
                probe: mean?.rounded(),
                others: Vec::new(),
            })
        };
        let first_with_others = |(name, variants): (String, Vec<_>)| {
            let mut all = variants.into_iter().filter_map(mixed);
            let first = all.next()?;
            Some((qle_text::printable(&name), MixedProbe { others: all.collect(), ..first }))
        };
        self.ranked(Mixture::weight).filter_map(first_with_others).collect()
    }
}

/// Mixes the probes of several outcomes, weighted by the outcomes' probabilities.
pub fn mix<'a>(
    outcomes: impl Iterator<Item = (&'a [wire::ProbeState], Inexact)>,
) -> BTreeMap<String, MixedProbe> {
    let mut all = Variants::<Mixture>::default();
    for (states, probability) in outcomes.filter(|(_, probability)| probability.value > 0.0) {
        for (state, probe) in states.iter().filter_map(|state| Some((state, Probe::exact(state)?)))
        {
            all.entry(&state.name, &state.seats).add(probe, probability);
        }
    }
    all.mixed(Inexact::rounded)
}
