//! A protocol that is generated from a seed: gates, measurements, dirty qubits, messages and early
//! ends.

use std::hash::{DefaultHasher, Hash, Hasher};

use num_complex::Complex64;
use qle_algorithms::gates::HADAMARD;
use qle_algorithms::{Algorithm, Message, Node, Note, Output, Qubit, Result, Status, phases};

#[derive(Debug)]
pub struct RandomProgram {
    pub seed: u64,
    /// Whether the loop uses `phases`, which lets a search forget history. Otherwise it is a plain
    /// loop.
    pub forgets: bool,
    pub outlives_neighbours: bool,
}

#[derive(Hash)]
struct Memory {
    seed: u64,
    phases_left: u8,
    /// This takes so few values that many histories merge.
    value: u8,
    held: Vec<Qubit>,
}

impl Algorithm for RandomProgram {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let value = node.knowledge().input.map_or(0, u8::from);
        let mut memory = Memory { seed: self.seed, phases_left: 3, value, held: Vec::new() };
        if self.forgets {
            phases(node, &mut memory, |memory| memory.phases_left > 0, phase).await?;
        }
        while memory.phases_left > 0 {
            phase(node, &mut memory).await?;
        }
        let bits = node.measure(memory.held.pop().into_iter().collect()).await?;
        let mut output = Output::from(status(memory.value));
        output.value = Some(format!("{bits:?}"));
        Ok(output)
    }

    fn outlives_neighbours(&self) -> bool {
        self.outlives_neighbours
    }
}

fn status(value: u8) -> Status {
    if value == 0 { Status::Eligible } else { Status::Ineligible }
}

async fn phase(node: &mut impl Node, memory: &mut Memory) -> Result<()> {
    let Memory { seed, phases_left, value, held } = memory;
    let mut hasher = DefaultHasher::new();
    (*seed, *phases_left, *value).hash(&mut hasher);
    let mut draw = |below: u64| {
        below.hash(&mut hasher);
        hasher.finish() % below
    };
    for _ in 0..3 {
        match (draw(9), &held[..]) {
            (0 | 1, [] | [_]) | (2..=5, []) => {
                held.push(node.allocate());
                node.apply(&HADAMARD, &held[held.len() - 1]);
            }
            (2, [first, ..]) => {
                let copy = node.allocate();
                node.not(&copy, [first.is(true)]);
                held.push(copy);
            }
            (3, [.., last]) => {
                let turn = Complex64::cis([0.3, std::f64::consts::PI][draw(2) as usize]);
                node.apply(&[[Complex64::ONE, Complex64::ZERO], [Complex64::ZERO, turn]], last);
            }
            (4, [first, ..]) => node.apply(&HADAMARD, first),
            (5, [first, .., last]) => node.not(first, [last.is(false)]),
            (6, [_, ..]) => *value ^= u8::from(node.measure(vec![held.remove(0)]).await?[0]),
            (7, [_, ..]) => node.release(held.remove(0)),
            _ => {}
        }
    }
    let mut message = |port| {
        let qubit = held.pop_if(|_| port == 0 && draw(2) == 0);
        Message::new(vec![*value; usize::from(*value)], qubit.into_iter().collect())
    };
    let outgoing = (0..node.knowledge().ports.outward()).map(&mut message).collect();
    for Message { bytes, qubits, .. } in node.exchange(outgoing).await? {
        *value ^= u8::from(!bytes.is_empty());
        held.extend(qubits);
    }
    if draw(4) > 0 {
        node.note(Note::PhaseEnded(status(*value)));
    }
    *phases_left = if draw(8) == 0 { 0 } else { *phases_left - 1 };
    Ok(())
}
