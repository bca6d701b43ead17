//! A fixed, pseudo-random mix of gates, transfers, measurements and releases, whose groups of
//! qubits exceed 1,024 terms.

use num_complex::Complex64 as C;
use qle_algorithms::gates::{HADAMARD, Matrix};
use qle_algorithms::{Algorithm, Message, Node, Output, Qubit, Result};

const QUBITS: usize = 5;

/// Each number gives a different circuit. A party outputs all that it has measured.
pub struct Scramble(pub u32);

fn phase(by: C) -> Matrix<2> {
    [[C::ONE, C::ZERO], [C::ZERO, by]]
}

fn controlled_z() -> Matrix<4> {
    let sign = |row| if row == 3 { -C::ONE } else { C::ONE };
    std::array::from_fn(|row| std::array::from_fn(|column| sign(row) * f64::from(row == column)))
}

fn coin(node: &mut impl Node) -> Qubit {
    let qubit = node.allocate();
    node.apply(&HADAMARD, &qubit);
    qubit
}

impl Algorithm for Scramble {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let mut state = self.0;
        let mut below = |bound: usize| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 16) as usize % bound
        };
        let mut qubits = Vec::from_iter((0..QUBITS).map(|_| coin(node)));
        let mut bits = Vec::new();
        for _ in 0..120 {
            qubits.swap(0, below(QUBITS));
            qubits.rotate_left(1);
            match below(40) {
                0..6 => node.apply(&HADAMARD, &qubits[0]),
                6..16 => node.apply_to_pair(&controlled_z(), &qubits[0], &qubits[1]),
                16..25 => node.not(&qubits[0], [qubits[1].is(true)]),
                25 => node.not(&qubits[0], [qubits[1].is(true), qubits[2].is(false)]),
                26 if self.0 % 2 == 1 => node.apply(&phase(C::I), &qubits[0]),
                27 if self.0 % 3 == 2 => node.apply(&phase(C::new(0.6, 0.8)), &qubits[0]),
                28 | 29 => {
                    let released = std::mem::replace(&mut qubits[0], coin(node));
                    node.release(released);
                }
                30 | 31 => {
                    let measured = std::mem::replace(&mut qubits[0], coin(node));
                    bits.extend(node.measure(vec![measured]).await?);
                }
                _ => {
                    let sent = qubits.drain(..2).map(|qubit| Message::quantum([qubit])).collect();
                    qubits.extend(node.exchange(sent).await?.into_iter().flat_map(|m| m.qubits));
                }
            }
        }
        bits.extend(node.measure(qubits).await?);
        let mut output = Output::default();
        let number = bits.into_iter().fold(0, |number, bit| 2 * number + u64::from(bit));
        output.value = Some(number.to_string());
        Ok(output)
    }
}
