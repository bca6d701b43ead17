//! The names of the paper's registers, which the observer shows beside their qubits.

use crate::{Node, Qubit};

/// A party's bit, and the high bit of its label.
pub(crate) const R0: &str = "R₀";

/// The low bit of a label.
pub(crate) const R1: &str = "R₁";

/// The result of a comparison, which is 1 where the compared bits differ.
pub(crate) const S: &str = "S";

/// The two qubits of a register X. Each is 1 where a bit of its value has been seen.
pub(crate) const X: [&str; 2] = ["X⁰", "X¹"];

/// An entangled copy of R₀, in Subroutine Q.
pub(crate) const COPY: &str = "R′";

/// The name of a qubit that is about to be measured only to discard it. Its result means nothing.
pub(crate) const UNUSED: &str = "unused";

/// Allocates a qubit in `|0⟩` under this name.
#[inline]
pub(crate) fn allocate(node: &mut impl Node, name: &'static str) -> Qubit {
    let qubit = node.allocate();
    node.name_qubit(&qubit, name);
    qubit
}
