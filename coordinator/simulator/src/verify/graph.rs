//! The global states at which branches can merge, and the bundles of branches between them.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use qle_party::Digest;
use qle_quantum_oracle::Qubits;
use rustc_hash::FxHashMap;

use super::choices::{Choices, ErrorSite, Trail};
use super::parties::{Log, Parties, Position};
use crate::digits::Inexact;

/// A branch is followed to its end unless it becomes this many times rarer than a fork must be.
/// Without that, a loop that only chance ends would keep the search from all others.
pub(super) const PRUNE_RATIO: f64 = 1e280;

/// A global state, with how it was reached from a vertex.
pub(super) struct Snapshot {
    pub parties: Parties,
    pub qubits: Qubits,
    pub trail: Trail,
    pub log: Log,
    /// What [`Expansion::left_out`] was when it was taken.
    pub left_out: Option<f64>,
    pub bytes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Target {
    Vertex(u32),
    Outcome(u32),
}

/// All branches from a vertex that lead straight to one target.
pub(super) struct Edge {
    pub target: Target,
    /// Set only where weak spots are wanted.
    pub site: Option<ErrorSite>,
    pub probability: Inexact,
    pub branches: u128,
    /// The likeliest of them.
    pub best: (Inexact, Choices),
}

/// As in [`Log::costs`].
pub(super) type Costs = [Inexact; 5];

/// What is known of the branches from a vertex. Probabilities are given that it is reached.
#[derive(Default)]
pub(super) struct Expansion {
    pub edges: Vec<Edge>,
    /// Every fork at least this likely has been taken.
    pub floor: f64,
    pub forks_taken: u64,
    /// The probability of the branches that are still to be followed.
    pub pending: f64,
    /// The floor at which the first of them is.
    pub next_floor: f64,
    /// The probability of those in which noise strikes too often, if there are any.
    pub left_out: Option<f64>,
    /// Weighted by probability.
    pub costs: Costs,
    /// The probability that all end a phase with a number eligible.
    pub phases: Vec<([u32; 2], Inexact)>,
}

pub(super) struct Vertex {
    /// Where its branches begin, until all have been followed.
    pub start: Option<Rc<Snapshot>>,
    pub expansion: Expansion,
}

impl Vertex {
    fn bytes(&self) -> usize {
        let Expansion { edges, phases, .. } = &self.expansion;
        let spilled = edges.iter().filter(|edge| edge.best.1.spilled());
        self.start.as_ref().map_or(0, |start| start.bytes)
            + size_of_val(&edges[..])
            + spilled.map(|edge| edge.best.1.capacity() + 16).sum::<usize>()
            + size_of_val(&phases[..])
    }
}

/// It has no cycle: an edge leads to a later position. The first vertex is the start of the run.
#[derive(Default)]
pub(super) struct Graph {
    pub vertices: Vec<Vertex>,
    numbers: FxHashMap<Digest, u32>,
    layers: BTreeMap<Position, Vec<u32>>,
    bytes: usize,
}

impl Graph {
    pub fn find(&self, digest: Digest) -> Option<u32> {
        self.numbers.get(&digest).copied()
    }

    pub fn add(&mut self, digest: Digest, start: Snapshot) -> u32 {
        let number = self.vertices.len() as u32;
        self.numbers.insert(digest, number);
        self.layers.entry(start.parties.position).or_default().push(number);
        let expansion = Expansion {
            floor: f64::INFINITY,
            pending: 1.0,
            next_floor: PRUNE_RATIO,
            ..Expansion::default()
        };
        let vertex = Vertex { start: Some(Rc::new(start)), expansion };
        // Its entries in the tables, which are at times half empty, and in the tally.
        self.bytes += vertex.bytes() + 2 * size_of::<Vertex>() + 128;
        self.vertices.push(vertex);
        number
    }

    pub fn replace(&mut self, number: u32, vertex: Vertex) {
        self.bytes += vertex.bytes();
        self.bytes -= std::mem::replace(&mut self.vertices[number as usize], vertex).bytes();
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The first layer after `position`. Expanding it adds only to later ones.
    pub fn layer_after(&self, position: Option<Position>) -> Option<(Position, Vec<u32>)> {
        let from = position.map_or(Bound::Unbounded, Bound::Excluded);
        let (position, numbers) = self.layers.range((from, Bound::Unbounded)).next()?;
        Some((*position, numbers.clone()))
    }

    /// Each vertex before all that it leads to.
    pub fn in_order(&self) -> impl DoubleEndedIterator<Item = (usize, &Vertex)> {
        let numbers = self.layers.values().flatten();
        numbers.map(|&number| (number as usize, &self.vertices[number as usize]))
    }
}
