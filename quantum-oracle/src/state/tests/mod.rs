//! Compares the state with a plain dense simulator.

mod large;

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use qle_proto::wire::{Fault, FaultKind};

use super::*;
use crate::{clifford, noise};

const QUBITS: usize = 7;
const TOLERANCE: f64 = 1e-9;

/// A dense state vector. Qubit i is bit i of an amplitude's index.
struct Dense(Vec<Complex64>);

fn bit(index: usize, qubit: usize) -> bool {
    index >> qubit & 1 == 1
}

impl Dense {
    fn new() -> Self {
        Self((0..1 << QUBITS).map(|index| f64::from(index == 0).into()).collect())
    }

    fn controlled_not(&mut self, target: usize, controls: &[(usize, bool)]) {
        let met = |index| controls.iter().all(|&(qubit, value)| bit(index, qubit) == value);
        self.0 = (0..1 << QUBITS).map(|i| self.0[i ^ usize::from(met(i)) << target]).collect();
    }

    fn apply(&mut self, matrix: &[Complex64], targets: &[usize]) {
        let value =
            |index| targets.iter().fold(0, |v, &qubit| 2 * v + usize::from(bit(index, qubit)));
        let mask: usize = targets.iter().map(|qubit| 1 << qubit).sum();
        let amplitude = |to: usize| {
            (0..=mask)
                .filter(|own| own & !mask == 0)
                .map(|own| to & !mask | own)
                .map(|from| matrix[(value(to) << targets.len()) + value(from)] * self.0[from])
                .sum()
        };
        self.0 = (0..1 << QUBITS).map(amplitude).collect();
    }

    fn probability(&self, qubit: usize, value: bool) -> f64 {
        (0..1 << QUBITS).filter(|&i| bit(i, qubit) == value).map(|i| self.0[i].norm_sqr()).sum()
    }

    /// The determinant of the qubit's density matrix, which is 0 unless the qubit is entangled.
    fn mixedness(&self, qubit: usize) -> f64 {
        let zeros = (0..1 << QUBITS).filter(|&i| !bit(i, qubit));
        let coherence: Complex64 = zeros.map(|i| self.0[i] * self.0[i | 1 << qubit].conj()).sum();
        self.probability(qubit, false) * self.probability(qubit, true) - coherence.norm_sqr()
    }

    /// Collapses the qubit, and puts a fresh one in its place.
    fn replace(&mut self, qubit: usize, value: bool) {
        let length = self.probability(qubit, value).sqrt();
        let kept = |i: usize| self.0[i | usize::from(value) << qubit] / length;
        self.0 =
            (0..1 << QUBITS).map(|i| if bit(i, qubit) { 0.0.into() } else { kept(i) }).collect();
    }
}

/// A random source that always returns the same result, and records the odds if it was asked.
struct Forced(bool, Option<Odds>);

impl RandomSource for Forced {
    fn choose(&mut self, _: Source, odds: Odds) -> bool {
        self.1 = Some(odds);
        self.0
    }
}

fn amplitudes(state: &State, qubits: &[QubitId]) -> Vec<Complex64> {
    let list = |form: &Form| form.list(usize::MAX).unwrap().list();
    let lists: Vec<_> = state.groups.iter().map(|(_, g)| (&g.qubits, list(&g.form))).collect();
    let amplitude = |index: usize| {
        let value = |qubit: &QubitId| bit(index, qubits.iter().position(|q| q == qubit).unwrap());
        let contradicted = |q| matches!(state.place(q), Place::Classical(v) if v != value(&q));
        let factor = |(members, terms): &(&Vec<QubitId>, Vec<(Complex64, Vec<bool>)>)| {
            let bits: Vec<bool> = members.iter().map(value).collect();
            terms.iter().find(|term| term.1 == bits).map_or(Complex64::ZERO, |term| term.0)
        };
        let possible = !qubits.iter().copied().any(contradicted);
        lists.iter().map(factor).product::<Complex64>() * f64::from(possible)
    };
    (0..1 << qubits.len()).map(amplitude).collect()
}

fn real(entries: &[f64]) -> Vec<Complex64> {
    entries.iter().map(Complex64::from).collect()
}

fn hadamard() -> Vec<Complex64> {
    real(&[FRAC_1_SQRT_2, FRAC_1_SQRT_2, FRAC_1_SQRT_2, -FRAC_1_SQRT_2])
}

fn rotation(tilt: f64, turn: f64) -> Vec<Complex64> {
    let (sin, cos) = tilt.sin_cos();
    let phase = Complex64::cis(turn);
    vec![cos.into(), -phase * sin, sin.into(), phase * cos]
}

/// `a ⊗ b` and then a controlled NOT, so that it entangles and is not symmetric.
fn pair_gate(a: &[Complex64], b: &[Complex64]) -> Vec<Complex64> {
    let entry =
        |row: usize, column: usize| a[row / 2 * 2 + column / 2] * b[row % 2 * 2 + column % 2];
    [0, 1, 3, 2].into_iter().flat_map(|row| (0..4).map(move |column| entry(row, column))).collect()
}

#[derive(Clone, Debug)]
enum Step {
    Gate(Vec<Complex64>),
    Not(Vec<bool>),
    Measure(bool),
    Release(bool),
    /// An error that occurs with probability 1.
    Noise(FaultKind, bool),
}

fn single_gate() -> impl Strategy<Value = Vec<Complex64>> {
    let angle = || (0..12).prop_map(|sixths| f64::from(sixths) * PI / 6.0);
    prop_oneof![Just(hadamard()), (angle(), angle()).prop_map(|(tilt, turn)| rotation(tilt, turn))]
}

/// A random circuit. Each step takes its qubits from the front of a shuffled list.
fn circuit() -> impl Strategy<Value = Vec<(Step, Vec<usize>)>> {
    let step = prop_oneof![
        4 => single_gate().prop_map(Step::Gate),
        1 => (single_gate(), single_gate()).prop_map(|(a, b)| Step::Gate(pair_gate(&a, &b))),
        6 => prop::collection::vec(any::<bool>(), 0..4).prop_map(Step::Not),
        1 => any::<bool>().prop_map(Step::Measure),
        1 => any::<bool>().prop_map(Step::Release),
    ];
    with_qubits(step)
}

fn with_qubits(
    step: impl Strategy<Value = Step>,
) -> impl Strategy<Value = Vec<(Step, Vec<usize>)>> {
    prop::collection::vec((step, Just(Vec::from_iter(0..QUBITS)).prop_shuffle()), 1..50)
}

/// A circuit mostly of gates that the symbolic form can express, so that groups stay in that form.
fn reversible_circuit() -> impl Strategy<Value = Vec<(Step, Vec<usize>)>> {
    let (z, identity) = (real(&[1.0, 0.0, 0.0, -1.0]), real(&[1.0, 0.0, 0.0, 1.0]));
    let y = vec![Complex64::ZERO, -Complex64::I, Complex64::I, Complex64::ZERO];
    let signed = vec![pair_gate(&z, &y), pair_gate(&identity, &z), z, y];
    let steps = with_qubits(prop_oneof![
    1 => Just(Step::Gate(hadamard())),
    1 => Just(Step::Gate(rotation(0.0, PI / 2.0))),
    8 => prop::sample::select(signed).prop_map(Step::Gate),
    16 => prop::collection::vec(any::<bool>(), 0..4).prop_map(Step::Not),
    2 => any::<bool>().prop_map(Step::Measure),
    4 => any::<bool>().prop_map(Step::Release),
    ]);
    (2..=QUBITS, steps).prop_map(|(coins, steps)| {
        (0..coins).map(|qubit| (Step::Gate(hadamard()), vec![qubit])).chain(steps).collect()
    })
}

/// Any Clifford gate on this many qubits, with any global phase.
fn clifford_gate(qubits: usize) -> impl Strategy<Value = Step> {
    let patterns = prop::sample::select(Vec::from_iter(clifford::patterns(qubits)));
    (patterns, 0.0..PI).prop_map(move |(pattern, angle)| {
        let entries = pattern[..1 << (2 * qubits)].iter();
        let entries = Vec::from_iter(entries.map(|z| Complex64::new(z.re.into(), z.im.into())));
        let length = entries[..1 << qubits].iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt();
        Step::Gate(
            entries.iter().map(|z| z * Complex64::from_polar(length.recip(), angle)).collect(),
        )
    })
}

/// A circuit mostly of Clifford gates, so that groups often enter and leave the stabilizer form.
/// `complex` is the weight of the gates that may add a phase of i, which the symbolic form cannot
/// hold.
fn clifford_circuit(complex: u32) -> impl Strategy<Value = Vec<(Step, Vec<usize>)>> {
    use FaultKind::{BitFlip, Depolarize, PhaseFlip, QubitLoss};
    let noise = prop::sample::select(vec![BitFlip, PhaseFlip, Depolarize, QubitLoss]);
    let cz =
        real(&Vec::from_iter((0..16).map(|i| if i == 15 { -1.0 } else { f64::from(i % 5 == 0) })));
    with_qubits(prop_oneof![
        complex => clifford_gate(1),
        complex => clifford_gate(2),
        12 => Just(Step::Gate(hadamard())),
        6 => Just(Step::Gate(cz)),
        10 => prop::collection::vec(any::<bool>(), 0..2).prop_map(Step::Not),
        2 => prop::collection::vec(any::<bool>(), 2..4).prop_map(Step::Not),
        1 => single_gate().prop_map(Step::Gate),
        2 => (noise, any::<bool>()).prop_map(|(kind, outcome)| Step::Noise(kind, outcome)),
        2 => any::<bool>().prop_map(Step::Measure),
        3 => any::<bool>().prop_map(Step::Release),
    ])
}

fn compare_all_with_dense(circuit: &[(Step, Vec<usize>)]) {
    for forms in [Forms::Listed, Forms::Symbolic, Forms::Stabilizer] {
        compare_with_dense(State::new(1 << 22, forms), circuit);
    }
    // Lower the threshold, so that the automatic choice behaves as it does on larger groups.
    let mut state = State::new(1 << 22, Forms::Automatic);
    state.chooser.max_listed_terms = 4;
    compare_with_dense(state, circuit);
}

fn compare_with_dense(mut state: State, circuit: &[(Step, Vec<usize>)]) {
    let mut dense = Dense::new();
    let mut ids: Vec<_> = (0..QUBITS).map(|_| state.allocate().unwrap()).collect();
    for (step, order) in circuit {
        let first = order[0];
        match step {
            Step::Gate(matrix) => {
                let targets = &order[..matrix.len().ilog(4) as usize];
                let named: Vec<_> = targets.iter().map(|&qubit| ids[qubit]).collect();
                state.apply(&Gate::new(named.len(), matrix.clone()).unwrap(), &named).unwrap();
                dense.apply(matrix, targets);
            }
            Step::Not(values) => {
                let controls: Vec<_> = order[1..].iter().copied().zip(values.clone()).collect();
                let named: Vec<_> = controls.iter().map(|&(q, value)| (ids[q], value)).collect();
                state.controlled_not(ids[first], &named).unwrap();
                dense.controlled_not(first, &controls);
            }
            Step::Measure(outcome) => {
                let mut random = Forced(*outcome, None);
                let value = state.measure(ids[first], Source::Measurement, &mut random).unwrap();
                let odds = random.1.map_or(1.0, |odds| if value { odds.one } else { odds.zero });
                assert!(odds > 1e-20, "rounding was taken for a possible result");
                assert!((odds - dense.probability(first, value)).abs() < TOLERANCE);
                dense.replace(first, value);
                ids[first] = state.allocate().unwrap();
            }
            Step::Release(outcome) => {
                let dirty = state.release(ids[first], &mut Forced(*outcome, None)).unwrap();
                assert_eq!(dirty, dense.mixedness(first) > 1e-13);
                let likelier = dense.probability(first, true) > 0.5;
                dense.replace(first, if dirty { *outcome } else { likelier });
                ids[first] = state.allocate().unwrap();
            }
            Step::Noise(kind, outcome) => {
                let fault = Fault { kind: (*kind).into(), probability: 1.0, ..Fault::default() };
                let mut random = Forced(*outcome, None);
                assert!(
                    noise::inject(&fault, &mut ids[first], &mut state, &mut random)
                        .unwrap()
                        .is_some()
                );
                match (kind, outcome) {
                    (FaultKind::QubitLoss, _) => {
                        let certain = dense.probability(first, true) > 0.5;
                        dense.replace(first, random.1.map_or(certain, |_| *outcome));
                    }
                    (FaultKind::BitFlip, _) | (FaultKind::Depolarize, true) => {
                        dense.controlled_not(first, &[]);
                    }
                    _ => dense.apply(&real(&[1.0, 0.0, 0.0, -1.0]), &[first]),
                }
            }
        }
        // Equal up to a global phase, which no measurement can see.
        let ours = amplitudes(&state, &ids);
        let phase: Complex64 = ours.iter().zip(&dense.0).map(|(a, b)| a.conj() * b).sum();
        assert!((phase.norm() - 1.0).abs() < TOLERANCE, "after {step:?}");
        assert!(ours.iter().zip(&dense.0).all(|(a, b)| (a * phase - b).norm() < TOLERANCE));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn all_forms_agree_with_a_dense_simulator(circuit in circuit()) {
        compare_all_with_dense(&circuit);
    }

    #[test]
    fn all_forms_agree_with_it_on_reversible_circuits(circuit in reversible_circuit()) {
        compare_all_with_dense(&circuit);
    }

    #[test]
    fn all_forms_agree_with_it_on_mostly_clifford_circuits(circuit in clifford_circuit(12)) {
        compare_all_with_dense(&circuit);
    }

    #[test]
    fn all_forms_agree_with_it_where_those_are_mostly_real(circuit in clifford_circuit(1)) {
        compare_all_with_dense(&circuit);
    }
}
