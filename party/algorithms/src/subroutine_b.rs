//! Subroutine B: turns a cat state of k parties into one in which they cannot all agree.

use crate::node::measure;
use crate::{Node, Qubit, Result, Tuning, gates};

/// Applies this party's gate of Subroutine B. `r1` must be `|0⟩`.
pub(crate) fn break_cat_state(
    node: &mut impl Node,
    r0: &Qubit,
    r1: &Qubit,
    k: u32,
    tuning: Tuning,
) {
    node.step("subroutine-b");
    let theta = tuning.angle(k);
    if k.is_multiple_of(2) {
        node.apply(&gates::u(theta), r0);
    } else {
        node.not(r1, [r0.is(true)]);
        node.apply_to_pair(&gates::v(theta), r0, r1);
    }
}

/// Measures the label z = 2·R0 + R1.
///
/// Both qubits go in one request. The oracle then collapses this party's share before it applies
/// the next party's gate, and the cat state never grows to 2^k terms.
pub(crate) async fn measure_label(node: &mut impl Node, r0: Qubit, r1: Qubit) -> Result<u8> {
    let [high, low] = measure(node, [r0, r1]).await?;
    Ok(2 * u8::from(high) + u8::from(low))
}
