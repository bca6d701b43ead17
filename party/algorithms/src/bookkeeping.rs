//! What the built-in algorithms tell the runtime, for its observer and its search.

use alloc::vec::Vec;
use core::hash::Hash;

use crate::Qubit;

/// The part of a [`Node`](crate::Node) that only qle's own code uses. The `qle` crate does not
/// export this trait, so its users cannot implement `Node`.
pub trait Bookkeeping {
    /// Gives a qubit up after a fault. The qubit is measured, the result is discarded, and the
    /// qubit does not count as dirty.
    fn discard(&mut self, qubit: Qubit);

    /// Returns a mark for `forget_since`. An algorithm should use [`phases`](crate::phases)
    /// instead, which guarantees what `forget_since` promises.
    fn mark(&mut self) -> Mark {
        Mark::default()
    }

    /// Promises that `memory` is all that still matters of what the party has received since
    /// `mark`.
    fn forget_since(&mut self, _mark: Mark, _memory: &impl Hash) {}

    /// Gives a qubit a name of up to 16 bytes, which only the observer sees.
    fn name_qubit(&mut self, _qubit: &Qubit, _name: &'static str) {}

    /// Shows the observer, if there is one, a view under construction.
    fn show(&mut self, _view: &impl ShownView) {}
}

/// A node of a folded view, for an observer.
pub struct ShownNode {
    /// The label of the party that the node stands for.
    pub label: u8,
    /// The node's depth in the view.
    pub depth: u32,
    /// For each in-port, the neighbour's port from 1, and the place of its node in the list.
    pub edges: Vec<(u32, u32)>,
}

/// A view under construction, for an observer.
pub trait ShownView {
    /// Returns the depth that has been built so far.
    fn depth(&self) -> u32;

    /// The view so far, children first.
    fn nodes(&self) -> impl ExactSizeIterator<Item = ShownNode>;
}

/// A token for everything that a party knew at one moment.
#[derive(Clone, Copy, Default)]
pub struct Mark(pub u128);
