//! Subroutine A: finds out, in superposition, whether all eligible parties hold the same bit.

use alloc::vec::Vec;
use core::iter::once;

use crate::node::flood_rounds;
use crate::registers::{X, allocate};
use crate::{Error, Message, Node, Qubit, Result, Status};

/// One of the paper's registers X: a qubit for "a 0 was seen" and one for "a 1 was seen".
/// So ∗ is 00, × is 11, and the operator ∘ is bitwise OR.
type Register = [Qubit; 2];

/// Flips `s` where the eligible parties' `r0` differ, and leaves no other trace.
pub(crate) async fn check_consistency(
    node: &mut impl Node,
    r0: &Qubit,
    s: &Qubit,
    status: Status,
) -> Result<()> {
    let knowledge = node.knowledge();

    node.step("subroutine-a");

    // Step 1.
    let mut x0 = fresh_register(node);
    encode(node, r0, &x0, status);

    // Step 2.
    let mut history = Vec::new();
    for _ in 0..flood_rounds(node) {
        let copies: Vec<_> = (0..knowledge.ports.outward()).map(|_| fresh_register(node)).collect();
        copy(node, &x0, &copies);
        let received = exchange_registers(node, copies).await?;
        let next = fresh_register(node);
        combine(node, &x0, &received, &next);
        history.push((x0, received));
        x0 = next;
    }

    // Step 3.
    node.not(s, [x0[0].is(true), x0[1].is(true)]);

    // Step 4. Each operation of step 2 is its own inverse, so erasing just runs them in reverse
    // order.
    node.step("subroutine-a-erase");
    while let Some((previous, received)) = history.pop() {
        combine(node, &previous, &received, &x0);
        release(node, [x0]);
        let copies = exchange_registers(node, received).await?;
        copy(node, &previous, &copies);
        release(node, copies);
        x0 = previous;
    }

    // Step 5.
    encode(node, r0, &x0, status);
    release(node, [x0]);
    Ok(())
}

fn fresh_register(node: &mut impl Node) -> Register {
    [allocate(node, X[0]), allocate(node, X[1])]
}

fn release(node: &mut impl Node, registers: impl IntoIterator<Item = Register>) {
    for qubit in registers.into_iter().flatten() {
        node.release(qubit);
    }
}

/// Writes the bit in `r0` into `x`. An ineligible party leaves ∗ there.
fn encode(node: &mut impl Node, r0: &Qubit, x: &Register, status: Status) {
    if status == Status::Eligible {
        node.not(&x[0], [r0.is(false)]);
        node.not(&x[1], [r0.is(true)]);
    }
}

/// Step 2.1: copies the register into each target, with CNOT gates.
fn copy(node: &mut impl Node, source: &Register, targets: &[Register]) {
    for target in targets {
        for (from, to) in source.iter().zip(target) {
            node.not(to, [from.is(true)]);
        }
    }
}

/// Step 2.2: sends one register on each port, and returns those that arrive.
async fn exchange_registers(node: &mut impl Node, sent: Vec<Register>) -> Result<Vec<Register>> {
    let incoming = node.exchange(sent.into_iter().map(Message::quantum).collect()).await?;
    let mut received = Vec::with_capacity(incoming.len());
    for message in incoming {
        let malformed = |_| Error::Malformed("a register that does not have two qubits");
        received.push(message.qubits.try_into().map_err(malformed)?);
    }
    Ok(received)
}

/// Step 2.3: XORs `own ∘ received₁ ∘ … ∘ received_d` into `target`.
fn combine(node: &mut impl Node, own: &Register, received: &[Register], target: &Register) {
    for (bit, qubit) in target.iter().enumerate() {
        // An OR is 1 except where all of its inputs are 0.
        node.not(qubit, []);
        node.not(qubit, once(own).chain(received).map(|x| x[bit].is(false)));
    }
}
