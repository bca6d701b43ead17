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

/// A branch is followed to its end unless it becomes this many times rarer than the threshold for
/// taking a fork. Without this limit, a loop that only a random outcome ends would keep the search
/// from all other branches.
pub(super) const PRUNE_RATIO: f64 = 1e280;

/// A global state, with how it was reached from a vertex.
pub(super) struct Snapshot {
    pub parties: Parties,
    pub qubits: Qubits,
    pub trail: Trail,
    pub log: Log,
    /// The value of [`Expansion::left_out`] when the snapshot was taken.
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
    /// Where the last error occurred. It is set only if the search looks for weak spots.
    pub site: Option<ErrorSite>,
    pub probability: Inexact,
    pub branches: u128,
    /// The probability and the choices of the edge's likeliest branch.
    pub best: (Inexact, Choices),
}

/// The costs, in the order of [`Log::costs`].
pub(super) type Costs = [Inexact; 5];

/// What is known of the branches from a vertex. Probabilities are conditional on reaching the
/// vertex.
#[derive(Default)]
pub(super) struct Expansion {
    pub edges: Vec<Edge>,
    /// Every fork at least this likely has been taken.
    pub floor: f64,
    pub forks_taken: u64,
    /// The probability of the branches that are still to be followed.
    pub pending: f64,
    /// The floor at which the first pending branch will be followed.
    pub next_floor: f64,
    /// The probability of the branches that have too many errors, if there are any.
    pub left_out: Option<f64>,
    /// For each edge, its branches' costs weighted by probability. Only a search for a sweep keeps
    /// them.
    pub costs: Vec<Costs>,
    /// For each `[phase, eligible]`, the probability that all parties end that phase with that many
    /// of them eligible.
    pub phases: Vec<([u32; 2], Inexact)>,
}

pub(super) struct Vertex {
    /// The snapshot from which the vertex's branches start. It is `None` once all have been
    /// followed.
    pub start: Option<Rc<Snapshot>>,
    pub expansion: Expansion,
}

impl Vertex {
    fn bytes(&self) -> usize {
        let Expansion { edges, phases, costs, .. } = &self.expansion;
        let spilled = edges.iter().filter(|edge| edge.best.1.spilled());
        self.start.as_ref().map_or(0, |start| start.bytes)
            + size_of_val(&edges[..])
            + spilled.map(|edge| edge.best.1.capacity() + 16).sum::<usize>()
            + size_of_val(&phases[..])
            + size_of_val(&costs[..])
    }
}

/// The graph of global states. The first vertex is the start of the run. There are no cycles,
/// because every edge leads to a later position.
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
        // Also count the vertex's entries in the tally and in the tables, which are sometimes half
        // empty.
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

    /// Returns the first layer after `position`. Expanding a layer adds vertices only to later
    /// layers.
    pub fn layer_after(&self, position: Option<Position>) -> Option<(Position, Vec<u32>)> {
        let from = position.map_or(Bound::Unbounded, Bound::Excluded);
        let (position, numbers) = self.layers.range((from, Bound::Unbounded)).next()?;
        Some((*position, numbers.clone()))
    }

    /// Returns the vertices in topological order: each comes before all that it leads to.
    pub fn in_order(&self) -> impl DoubleEndedIterator<Item = (usize, &Vertex)> {
        let numbers = self.layers.values().flatten();
        numbers.map(|&number| (number as usize, &self.vertices[number as usize]))
    }
}
