//! Compares probes of random circuits under noise with a plain density matrix of three qubits.
//!
//! Party 0 runs the circuit, and sends its last qubit over a link of 2 ms. Party 1 waits for 1 ms
//! more.

use num_complex::Complex64 as C;
use proptest::prelude::*;
use qle_algorithms::gates::Matrix;
use qle_algorithms::{Algorithm, Message, Node, Output, Result};
use qle_report::Verdict;

use crate::density::{I, X, XZ, Z, real, relaxation, turn};
use crate::harness::*;
use crate::verification::explore_with;

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Turn(usize, f64, f64),
    /// The control, and the target.
    ControlledNot(usize, usize),
}

/// Party 0 probes qubit 0, and party 1 probes qubit 2 if it arrives. Qubit 1 is left over, or is
/// probed under another name.
#[derive(Debug)]
pub struct Circuit {
    pub steps: Vec<Step>,
    probes_the_third: bool,
}

impl Algorithm for Circuit {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let mut qubits = Vec::new();
        if node.knowledge().input == Some(true) {
            qubits = vec![node.allocate(), node.allocate(), node.allocate()];
            for step in &self.steps {
                match *step {
                    Step::Turn(qubit, tilt, phase) => {
                        node.apply(&turn(tilt, phase), &qubits[qubit])
                    }
                    Step::ControlledNot(control, target) => {
                        node.not(&qubits[target], [qubits[control].is(true)])
                    }
                }
            }
        }
        let sent = Message::quantum(Vec::from_iter(qubits.pop()));
        let arrived = node.exchange(vec![sent]).await?.remove(0).qubits;
        if qubits.is_empty() {
            node.wait(1.0);
            node.probe("ends", arrived);
        } else {
            node.probe("ends", vec![qubits.remove(0)]);
            if self.probes_the_third {
                node.probe("third", qubits);
            }
        }
        Ok(Output::default())
    }
}

/// A density matrix of three qubits. Qubit 0 is the high bit.
pub struct Density([[C; 8]; 8]);

impl Density {
    /// Σ K ρ K†, for operators given by their entries.
    fn evolve(&mut self, operators: &[impl Fn(usize, usize) -> C]) {
        let entry = |row, column| {
            let terms =
                operators.iter().flat_map(|k| (0..64).map(move |pair| (k, pair / 8, pair % 8)));
            terms.map(|(k, a, b)| k(row, a) * self.0[a][b] * k(column, b).conj()).sum()
        };
        self.0 = std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)));
    }

    fn channel(&mut self, qubit: usize, kraus: &[Matrix<2>]) {
        let shift = 2 - qubit;
        let widened = |k: Matrix<2>| {
            move |row: usize, column: usize| match (row ^ column) & !(1 << shift) {
                0 => k[row >> shift & 1][column >> shift & 1],
                _ => C::ZERO,
            }
        };
        self.evolve(&Vec::from_iter(kraus.iter().copied().map(widened)));
    }

    /// An entry of the reduced density matrix of qubits 0 and 2.
    fn of_the_ends(&self, row: usize, column: usize) -> C {
        let index = |ends: usize, middle: usize| (ends & 2) << 1 | middle << 1 | ends & 1;
        (0..2).map(|middle| self.0[index(row, middle)][index(column, middle)]).sum()
    }
}

pub type Channels = Vec<(usize, Vec<Matrix<2>>)>;

/// Each scenario's faults, the probability that qubit 2 arrives, and the channels on the qubits.
fn cases() -> Vec<(&'static str, f64, Channels)> {
    let pauli = |x: f64, y: f64, z: f64| {
        vec![real(I, 1.0 - x - y - z), real(X, x), real(XZ, y), real(Z, z)]
    };
    let werner = (1.0 - (0.25 + 0.75 * (2.6_f64 / 3.0).powi(4))) / 3.0;
    let decay =
        |sent_ms, t1, t2| vec![(0, relaxation(2.0, t1, t2)), (2, relaxation(sent_ms, t1, t2))];
    vec![
        ("erase:db-per-km=0.01", 10_f64.powf(-0.4), vec![]),
        ("pauli:x=0.1,y=0.2,z=0.3", 1.0, vec![(2, pauli(0.1, 0.2, 0.3))]),
        ("pauli:y=0.25 fault=erase:p=0.5", 0.5, vec![(2, pauli(0.0, 0.25, 0.0))]),
        ("teleport:spacing=100,fidelity=0.9", 1.0, vec![(2, pauli(werner, werner, werner))]),
        ("decay:t1=5,t2=4", 1.0, decay(3.0, 5.0, 4.0)),
        ("decay:t1=5,t2=8", 1.0, decay(3.0, 5.0, 8.0)),
        ("decay:t1=5,t2=10,where=memory", 1.0, decay(1.0, 5.0, 10.0)),
        (
            "decay:t1=5,t2=8,where=memory fault=qubit-rate:hz=2000 fault=delay:ms=7,from=0,to=1",
            1.0,
            decay(1.5, 5.0, 8.0),
        ),
        (
            "decay:t1=5,t2=8 fault=pauli:x=0.3",
            1.0,
            [vec![(2, pauli(0.3, 0.0, 0.0))], decay(3.0, 5.0, 8.0)].concat(),
        ),
    ]
}

pub fn expected(circuit: &Circuit, channels: &Channels) -> Density {
    expected_with_gate_noise(circuit, channels, &[I.map(|row| row.map(C::from))])
}

/// Like [`expected`], if each qubit of each gate then passes the channel `after_gates`.
pub fn expected_with_gate_noise(
    circuit: &Circuit,
    channels: &Channels,
    after_gates: &[Matrix<2>],
) -> Density {
    let mut rho = Density(Default::default());
    rho.0[0][0] = C::ONE;
    for step in &circuit.steps {
        match *step {
            Step::Turn(qubit, tilt, phase) => rho.channel(qubit, &[turn(tilt, phase)]),
            Step::ControlledNot(control, target) => rho.evolve(&[|row, column: usize| {
                C::from(f64::from(row == column ^ (column >> (2 - control) & 1) << (2 - target)))
            }]),
        }
        let qubits = match *step {
            Step::Turn(qubit, ..) => vec![qubit],
            Step::ControlledNot(control, target) => vec![control, target],
        };
        qubits.into_iter().for_each(|qubit| rho.channel(qubit, after_gates));
    }
    channels.iter().for_each(|(qubit, kraus)| rho.channel(*qubit, kraus));
    rho
}

pub fn distance(found: &[Vec<[f64; 2]>], expected: &Density) -> f64 {
    let off = |index: usize| {
        let [re, im] = found[index / 4][index % 4];
        (C::new(re, im) - expected.of_the_ends(index / 4, index % 4)).norm()
    };
    (0..16).map(off).fold(0.0, f64::max)
}

pub fn circuits() -> impl Strategy<Value = Circuit> {
    let turn = (0..3_usize, 0.3..1.3, 0.0..6.0)
        .prop_map(|(qubit, tilt, phase)| Step::Turn(qubit, tilt, phase));
    let not = (0..3_usize, 1..3_usize)
        .prop_map(|(control, step)| Step::ControlledNot(control, (control + step) % 3));
    (prop::collection::vec(prop_oneof![turn, not], 0..12), any::<bool>())
        .prop_map(|(steps, probes_the_third)| Circuit { steps, probes_the_third })
}

pub const LINK: &str = "path:2 inputs=1,0 link-km=400 algorithm=program";

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn each_probe_of_verify_is_the_reduced_density_matrix(circuit in circuits()) {
        for (faults, probability, channels) in cases() {
            let findings = explore_with(&format!("{LINK} fault={faults}"), &circuit);
            let ends = &findings.probes["ends"];
            prop_assert!((ends.probability - probability).abs() < 1e-9, "{faults}");
            prop_assert!(distance(&ends.probe.density_matrix, &expected(&circuit, &channels)) < 1e-9, "{faults}: {ends:?}");
        }
    }

    #[test]
    fn a_run_traces_out_the_qubits_of_other_probes(circuit in circuits()) {
        let circuit = Circuit { probes_the_third: true, ..circuit };
        let probes = run_with(LINK, &circuit).probes;
        prop_assert!(distance(&probes["ends"].density_matrix, &expected(&circuit, &Vec::new())) < 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(2))]

    #[test]
    fn the_probes_of_runs_average_to_the_same_matrix(circuit in circuits()) {
        for (faults, _, channels) in cases() {
            let runs = (0..1000).map(|seed| run_with(&format!("{LINK} seed={seed} fault={faults}"), &circuit));
            let ends = runs.map(|mut report| report.probes.remove("ends").unwrap().density_matrix);
            let matrices: Vec<_> = ends.filter(|matrix| matrix.len() == 4).collect();
            let mean = |row: usize, column: usize, part: usize| {
                matrices.iter().map(|matrix| matrix[row][column][part]).sum::<f64>() / matrices.len() as f64
            };
            let row = |row| Vec::from_iter((0..4).map(|column| [mean(row, column, 0), mean(row, column, 1)]));
            // No entry has a standard deviation above 1/2.
            let tolerance = 2.0 / (matrices.len() as f64).sqrt();
            prop_assert!(distance(&Vec::from_iter((0..4).map(row)), &expected(&circuit, &channels)) < tolerance, "{faults}");
        }
    }
}

/// Each party probes four qubits under one name.
struct Crowded;

impl Algorithm for Crowded {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let qubits = (0..4).map(|_| node.allocate()).collect();
        node.probe("all", qubits);
        Ok(Output::default())
    }
}

#[test]
fn a_name_takes_up_to_eight_qubits() {
    assert_eq!(run_with("path:2", &Crowded).probes["all"].density_matrix.len(), 256);
    let report = run_with("path:3", &Crowded);
    assert_eq!(report.verdict, Verdict::Aborted);
    assert!(report.reason.unwrap().contains("the probe `all` would have more than 8 qubits"));
}
