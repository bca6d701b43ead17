//! Compares each noise channel with a plain density matrix of two qubits, on random circuits.
//!
//! Party 0 runs the circuit. In a last round it sends its second qubit, and both parties measure.

use num_complex::Complex64 as C;
use proptest::prelude::*;
use qle_algorithms::gates::Matrix;
use qle_algorithms::{Algorithm, Message, Node, Output, Result};

use crate::harness::seeded;
use crate::verification::explore_with;

#[derive(Clone, Copy, Debug)]
enum Step {
    /// A rotation of this qubit by two angles.
    Turn(usize, f64, f64),
    /// A controlled NOT with this target.
    ControlledNot(usize),
    Wait,
}

struct Circuit(Vec<Step>);

pub fn turn(tilt: f64, phase: f64) -> Matrix<2> {
    let (sin, cos) = tilt.sin_cos();
    [[C::from(cos), -C::cis(phase) * sin], [C::from(sin), C::cis(phase) * cos]]
}

impl Algorithm for Circuit {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let mut qubits = Vec::new();
        if node.knowledge().input == Some(true) {
            qubits = vec![node.allocate(), node.allocate()];
        }
        for step in &self.0 {
            match *step {
                Step::Wait => drop(node.exchange(vec![Message::default()]).await?),
                _ if qubits.is_empty() => {}
                Step::Turn(qubit, tilt, phase) => node.apply(&turn(tilt, phase), &qubits[qubit]),
                Step::ControlledNot(target) => {
                    node.not(&qubits[target], [qubits[1 - target].is(true)])
                }
            }
        }
        let sent = Vec::from_iter(qubits.pop());
        qubits.append(&mut node.exchange(vec![Message::quantum(sent)]).await?[0].qubits);
        // Measure in a rotated basis, so that phases affect the result too.
        node.apply(&turn(0.5, 0.0), &qubits[0]);
        let mut output = Output::default();
        output.value = Some(u8::from(node.measure(qubits).await?[0]).to_string());
        Ok(output)
    }
}

/// A density matrix of two qubits. Qubit 0 is the low bit.
struct Density([[C; 4]; 4]);

impl Density {
    /// Σ K ρ K†, for operators given by their entries.
    fn evolve(&mut self, operators: &[impl Fn(usize, usize) -> C]) {
        let entry = |row, column| {
            let pairs = || (0..4).flat_map(|a| (0..4).map(move |b| (a, b)));
            let terms = operators.iter().flat_map(|k| pairs().map(move |(a, b)| (k, a, b)));
            terms.map(|(k, a, b)| k(row, a) * self.0[a][b] * k(column, b).conj()).sum()
        };
        self.0 = std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)));
    }

    fn channel(&mut self, qubit: usize, kraus: &[Matrix<2>]) {
        let widened = |k: Matrix<2>| {
            move |row: usize, column: usize| match (row ^ column) & !(1 << qubit) {
                0 => k[row >> qubit & 1][column >> qubit & 1],
                _ => C::ZERO,
            }
        };
        self.evolve(&Vec::from_iter(kraus.iter().copied().map(widened)));
    }
}

pub fn real(rows: [[f64; 2]; 2], weight: f64) -> Matrix<2> {
    rows.map(|row| row.map(|entry| C::from(entry * weight.sqrt())))
}

pub const I: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];
pub const X: [[f64; 2]; 2] = [[0.0, 1.0], [1.0, 0.0]];
pub const XZ: [[f64; 2]; 2] = [[0.0, -1.0], [1.0, 0.0]];
pub const Z: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, -1.0]];

/// Amplitude damping and phase damping, in their textbook forms.
pub fn relaxation(t: f64, t1: f64, t2: f64) -> Vec<Matrix<2>> {
    let (stays, coherence) = ((-t / t1).exp(), (-t / t2).exp());
    vec![
        real([[1.0, 0.0], [0.0, coherence]], 1.0),
        real([[0.0, 1.0], [0.0, 0.0]], 1.0 - stays),
        real([[0.0, 0.0], [0.0, 1.0]], (stays - coherence * coherence).max(0.0)),
    ]
}

/// The channels that act in each round on each qubit, after each gate, in transit, and on reading.
#[derive(Default)]
struct Noise {
    waiting: [Vec<Vec<Matrix<2>>>; 2],
    last_round: [Vec<Vec<Matrix<2>>>; 2],
    gate: Vec<Vec<Matrix<2>>>,
    reading: Vec<Vec<Matrix<2>>>,
}

fn expected(circuit: &Circuit, noise: &Noise) -> [f64; 4] {
    let mut rho = Density(Default::default());
    rho.0[0][0] = C::ONE;
    let suffer = |rho: &mut Density, qubit, channels: &[Vec<_>]| {
        channels.iter().for_each(|kraus| rho.channel(qubit, kraus))
    };
    let turned = |rho: &mut Density, qubit, tilt, phase| {
        rho.channel(qubit, &[turn(tilt, phase)]);
        suffer(rho, qubit, &noise.gate);
    };
    for step in &circuit.0 {
        match *step {
            Step::Wait => (0..2).for_each(|qubit| suffer(&mut rho, qubit, &noise.waiting[qubit])),
            Step::Turn(qubit, tilt, phase) => turned(&mut rho, qubit, tilt, phase),
            Step::ControlledNot(target) => {
                rho.evolve(&[|row, column: usize| {
                    C::from(f64::from(row == column ^ (column >> (1 - target) & 1) << target))
                }]);
                (0..2).for_each(|qubit| suffer(&mut rho, qubit, &noise.gate));
            }
        }
    }
    for qubit in 0..2 {
        suffer(&mut rho, qubit, &noise.last_round[qubit]);
        turned(&mut rho, qubit, 0.5, 0.0);
        suffer(&mut rho, qubit, &noise.reading);
    }
    std::array::from_fn(|outcome| rho.0[outcome][outcome].re)
}

fn cases() -> Vec<(&'static str, Noise)> {
    let decay = || vec![relaxation(2.0, 9.0, 5.0)];
    let both = |channels: Vec<Vec<Matrix<2>>>| [channels.clone(), channels];
    let dephasing = || both(vec![relaxation(2.0, f64::INFINITY, 5.0)]);
    let flip = vec![real(I, 0.8), real(X, 0.2)];
    let kept = 10_f64.powf(-0.4);
    let loss = vec![
        real(I, kept),
        real([[1.0, 0.0], [0.0, 0.0]], 1.0 - kept),
        real([[0.0, 1.0], [0.0, 0.0]], 1.0 - kept),
    ];
    let damping = || vec![relaxation(2.0, 5.0, 8.0)];
    let misreading = vec![
        real([[0.9_f64.sqrt(), 0.0], [0.0, 0.7_f64.sqrt()]], 1.0),
        real([[0.0, 0.0], [1.0, 0.0]], 0.1),
        real([[0.0, 1.0], [0.0, 0.0]], 0.3),
    ];
    let none = Noise::default;
    vec![
        ("decay:t2=5", Noise { waiting: dephasing(), last_round: dephasing(), ..none() }),
        ("decay:t2=5,t1=9", Noise { waiting: both(decay()), last_round: both(decay()), ..none() }),
        (
            "decay:t2=5,t1=9,party=0",
            Noise { waiting: both(decay()), last_round: [decay(), vec![]], ..none() },
        ),
        ("decay:t2=5,t1=9,party=1", Noise { last_round: [vec![], decay()], ..none() }),
        (
            "decay:t2=5,t1=9 fault=bit-flip:p=0.2",
            Noise {
                waiting: both(decay()),
                last_round: [decay(), [vec![flip.clone()], decay()].concat()],
                ..none()
            },
        ),
        (
            "gate-noise:p=0.3",
            Noise {
                gate: vec![vec![real(I, 0.7), real(X, 0.1), real(XZ, 0.1), real(Z, 0.1)]],
                ..none()
            },
        ),
        (
            "decay:t2=8,t1=5",
            Noise { waiting: both(damping()), last_round: both(damping()), ..none() },
        ),
        ("readout:p0=0.1,p1=0.3", Noise { reading: vec![misreading], ..none() }),
        ("readout:p=0.2", Noise { reading: vec![flip], ..none() }),
        ("qubit-loss:db-per-km=0.01", Noise { last_round: [vec![], vec![loss]], ..none() }),
    ]
}

fn circuits() -> impl Strategy<Value = Vec<Step>> {
    let turn = || {
        (0..2_usize, 0.3..1.3, 0.0..6.0)
            .prop_map(|(qubit, tilt, phase)| Step::Turn(qubit, tilt, phase))
    };
    let rest = prop::collection::vec(prop_oneof![turn(), Just(Step::Wait)], 1..3);
    (turn(), 0..2_usize, rest).prop_flat_map(|(first, target, mut rest)| {
        rest.push(Step::ControlledNot(target));
        Just(rest).prop_shuffle().prop_map(move |rest| [vec![first], rest].concat())
    })
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn every_channel_agrees_with_a_density_matrix(steps in circuits()) {
        let circuit = Circuit(steps);
        for (fault, noise) in cases() {
            let findings = explore_with(&format!("path:2 inputs=1,0 link-km=400 fault={fault}"), &circuit);
            let mut found = [0.0; 4];
            for share in findings.outputs {
                let bit = |seat: usize| share.outputs[seat].as_u64().unwrap() as usize;
                found[bit(0) + 2 * bit(1)] += share.probability;
            }
            let expected = expected(&circuit, &noise);
            prop_assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{fault}: {found:?} {expected:?}");
        }
    }
}
