//! The trait of every algorithm, built in or not.
// The `qle` crate exports the public items of this file.
#![warn(missing_docs)]

use crate::{Node, Output, Result};

/// One party's program. Every party of a run gets the same one.
pub trait Algorithm {
    /// Runs one party from its first round to its output.
    async fn run(&self, node: &mut impl Node) -> Result<Output>;

    /// Whether the algorithm receives empty messages from a neighbour that has finished, rather
    /// than an error.
    #[doc(hidden)]
    fn outlives_neighbours(&self) -> bool {
        false
    }

    /// Whether the algorithm keeps running when a message is lost or lacks a qubit, rather than
    /// getting an error.
    #[doc(hidden)]
    fn tolerates_loss(&self) -> bool {
        true
    }
}
