//! A loop whose phases pass on one value and nothing else, so that `verify` can merge the branches
//! that reach the same value.

use core::hash::Hash;

use crate::{Node, Result};

/// Runs `phase` for as long as `should_continue` is true for `memory`.
///
/// Neither function can capture anything, so a phase depends on `memory` alone. Derive `Hash` for
/// the memory: a hash that leaves a field out would merge branches that differ.
pub async fn phases<N: Node, M: Hash, P: AsyncFn(&mut N, &mut M) -> Result<()>>(
    node: &mut N,
    memory: &mut M,
    should_continue: fn(&M) -> bool,
    phase: P,
) -> Result<()> {
    const { assert!(size_of::<P>() == 0, "a phase must not capture anything") };
    // Only what the phases receive is forgotten, and not what the caller knew before.
    let before = node.mark();
    while should_continue(memory) {
        phase(node, memory).await?;
        node.forget_since(before, memory);
    }
    Ok(())
}
