//! A loop whose phases hand on one value and nothing else, so that `verify` can merge the branches
//! that reach the same value.

use core::hash::Hash;

use crate::{Node, Result};

/// Runs `phase` for as long as `should_continue` holds of `memory`.
///
/// Neither function can capture anything, so a phase depends on `memory` alone. Derive its `Hash`:
/// one that leaves a field out would merge branches that differ.
pub async fn phases<N: Node, M: Hash, P: AsyncFn(&mut N, &mut M) -> Result<()>>(
    node: &mut N,
    memory: &mut M,
    should_continue: fn(&M) -> bool,
    phase: P,
) -> Result<()> {
    const { assert!(size_of::<P>() == 0, "a phase must not capture anything") };
    // What the caller knows stays known.
    let before = node.mark();
    while should_continue(memory) {
        phase(node, memory).await?;
        node.forget_since(before, memory);
    }
    Ok(())
}
