//! Subroutines Q and Q′: in one round, all parties come to share (|x⟩ + |x̄⟩)/√2 for a random x.
//!
//! Q′ is Q with out-ports for sending and in-ports for receiving, so one function serves both.

use alloc::vec::Vec;

use crate::gates::HADAMARD;
use crate::registers::{COPY, R0, S, allocate};
use crate::{Error, Message, Node, Qubit, Result};

/// This party's part of one shared state.
#[derive(Hash)]
pub(crate) struct Share {
    pub r0: Qubit,
    /// For each in-port, whether that neighbour's bit of x differs from ours.
    pub y: Vec<bool>,
}

/// Makes `attempts` independent states in parallel.
pub(crate) async fn share_states(node: &mut impl Node, attempts: usize) -> Result<Vec<Share>> {
    node.step("subroutine-q");

    // Steps 1 and 2: a cat state over R0 and a qubit for each out-port.
    let mut shares: Vec<_> =
        (0..attempts).map(|_| Share { r0: allocate(node, R0), y: Vec::new() }).collect();
    shares.iter().for_each(|share| node.apply(&HADAMARD, &share.r0));
    let out_ports = node.knowledge().ports.outward();
    let copies = |_| {
        Message::quantum(
            shares.iter().map(|share| copy_of(node, &share.r0, COPY)).collect::<Vec<_>>(),
        )
    };
    let outgoing = (0..out_ports).map(copies).collect();

    // Step 3.
    let incoming = node.exchange(outgoing).await?;

    // Steps 4 to 6 go port by port. Each measurement then halves the state before the next XOR
    // doubles it, so the state never has more than four terms.
    for Message { qubits: received, .. } in incoming {
        if received.len() != attempts {
            return Err(Error::Malformed("the wrong number of qubits"));
        }
        let xor = |(share, theirs): (&Share, &Qubit)| {
            let s = copy_of(node, &share.r0, S);
            node.not(&s, [theirs.is(true)]);
            s
        };
        let xors = shares.iter().zip(&received).map(xor).collect();
        let bits = node.measure(xors).await?;
        for ((share, theirs), y) in shares.iter_mut().zip(received).zip(bits) {
            // This leaves the qubit in |y⟩, so it is reset before it is released.
            node.not(&theirs, [share.r0.is(true)]);
            if y {
                node.not(&theirs, []);
            }
            node.release(theirs);
            share.y.push(y);
        }
    }
    Ok(shares)
}

fn copy_of(node: &mut impl Node, source: &Qubit, name: &'static str) -> Qubit {
    let copy = allocate(node, name);
    node.not(&copy, [source.is(true)]);
    copy
}
