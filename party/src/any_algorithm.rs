//! Hides an algorithm's type, so that the code that runs algorithms need not be generic.

use qle_algorithms::coroutine::{Coroutine, Requester};
use qle_algorithms::{Algorithm, Builtin, Output, Reelecting};

use crate::node::PartyNode;

/// A reference to an algorithm of any type.
#[derive(Clone, Copy)]
pub struct AnyAlgorithm<'a> {
    body: &'a dyn Body,
    pub outlives_neighbours: bool,
    pub(crate) tolerates_loss: bool,
}

impl<'a> AnyAlgorithm<'a> {
    /// Wraps an algorithm. Rust compiles the whole algorithm into every crate that calls this, so
    /// prefer [`builtin`](Self::builtin) for the built-in ones.
    pub fn new(algorithm: &'a impl Algorithm) -> Self {
        Self {
            body: algorithm,
            outlives_neighbours: algorithm.outlives_neighbours(),
            tolerates_loss: algorithm.tolerates_loss(),
        }
    }

    /// Wraps a built-in algorithm. This is never inlined, so only this crate compiles them.
    #[inline(never)]
    pub fn builtin(builtin: &'a Builtin) -> Self {
        Self::new(builtin)
    }

    /// Makes a coroutine that runs the algorithm on a node from `new_node`. If `reelects` is set,
    /// the coroutine runs the algorithm again after a crash.
    pub(crate) fn coroutine(self, new_node: NewNode, reelects: bool) -> Coroutine<'a, Output> {
        self.body.coroutine(new_node, reelects)
    }
}

type NewNode<'a> = &'a dyn Fn(Requester) -> PartyNode;

/// [`Algorithm::run`] for one type of node, which makes it usable in a trait object.
trait Body {
    fn coroutine(&self, new_node: NewNode, reelects: bool) -> Coroutine<'_, Output>;
}

impl<A: Algorithm> Body for A {
    fn coroutine(&self, new_node: NewNode, reelects: bool) -> Coroutine<'_, Output> {
        Coroutine::new(|requester| {
            let mut node = new_node(requester);
            async move {
                if reelects {
                    // Boxed, so that runs without re-election do not reserve space for this future.
                    Box::pin(Reelecting(self).run(&mut node)).await
                } else {
                    self.run(&mut node).await
                }
            }
        })
    }
}
