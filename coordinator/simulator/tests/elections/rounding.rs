//! Checks that a rounding error does not count as a failure, that a tiny failure is not dropped as
//! a rounding error, and that printed digits are correct.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use proptest::prelude::*;
use qle_algorithms::gates::Matrix;
use qle_algorithms::{Algorithm, Node, Output, Result, Status};

use crate::harness::*;
use crate::verification::{explore, explore_with};

#[derive(Clone, Copy, Debug)]
enum Gate {
    /// On a qubit: a rotation by an angle, about an axis in the X-Y plane.
    Turn(usize, f64, f64),
    /// A target and its control.
    Not(usize, usize),
}

/// Applies its gates, and leads if all of its qubits are then 0.
struct Circuit(usize, Vec<Gate>);

fn rotation(angle: f64, axis: f64) -> Matrix<2> {
    let (cos, sin) = ((angle / 2.0).cos().into(), Complex64::from_polar((angle / 2.0).sin(), axis));
    [[cos, -sin.conj()], [sin, cos]]
}

impl Algorithm for Circuit {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let qubits: Vec<_> = (0..self.0).map(|_| node.allocate()).collect();
        for &gate in &self.1 {
            match gate {
                Gate::Turn(qubit, angle, axis) => {
                    node.apply(&rotation(angle, axis), &qubits[qubit])
                }
                Gate::Not(target, control) => node.not(&qubits[target], [qubits[control].is(true)]),
            }
        }
        let fails = node.measure(qubits).await?.contains(&true);
        Ok(if fails { Status::Ineligible } else { Status::Eligible }.into())
    }
}

fn failure(circuit: &Circuit) -> f64 {
    explore_with("path:1 program=unused", circuit).failure_probability
}

fn failure_of_angles(angles: &[f64]) -> f64 {
    failure(&Circuit(1, angles.iter().map(|&angle| Gate::Turn(0, angle, 0.0)).collect()))
}

/// The gates, and then their inverses in reverse.
fn undone(gates: &[Gate]) -> Vec<Gate> {
    let inverse = |&gate: &Gate| match gate {
        Gate::Turn(qubit, angle, axis) => Gate::Turn(qubit, -angle, axis),
        not => not,
    };
    gates.iter().copied().chain(gates.iter().rev().map(inverse)).collect()
}

#[test]
fn rotations_that_cancel_are_exact() {
    for power in 1..=17 {
        let small = 10_f64.powi(-power);
        assert_eq!(failure_of_angles(&[small, 1.0, -1.0, -small]), 0.0, "{small}");
        assert_eq!(failure_of_angles(&[1.0, small, -1.0, -small]), 0.0, "{small}");
        assert_eq!(failure_of_angles(&[PI, PI - small, small]), 0.0, "{small}");
    }
    assert_eq!(failure_of_angles(&[31.7, 68.9, -(31.7 + 68.9)]), 0.0);
    assert_eq!(failure_of_angles(&[&[0.001; 5000][..], &[-5.0]].concat()), 0.0);
}

#[test]
fn a_failure_of_1e_24_shows_wherever_it_is_hidden() {
    let deep = [&[2e-12][..], &[0.7; 200], &[-0.7; 200]].concat();
    for angles in [&[2e-12][..], &[2e-12, 1.0, -1.0], &[1e-6, 1.0, 2e-12, -1.0, -1e-6], &deep] {
        assert_eq!(failure_of_angles(angles), 1e-24, "{angles:?}");
    }
}

fn any_gate(qubits: usize) -> impl Strategy<Value = Gate> {
    let angle = prop_oneof![-7.0..7.0, (1..10_i32).prop_map(|power| 10_f64.powi(-power))];
    prop_oneof![
        3 => (0..qubits, angle, 0.0..TAU).prop_map(|(qubit, angle, axis)| Gate::Turn(qubit, angle, axis)),
        1 => (0..qubits, 1..qubits).prop_map(move |(target, step)| Gate::Not(target, (target + step) % qubits)),
    ]
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_circuit_that_is_undone_fails_only_by_what_came_before(gates in prop::collection::vec(any_gate(5), 1..60)) {
        let mut gates = undone(&gates);
        prop_assert_eq!(failure(&Circuit(5, gates.clone())), 0.0);
        gates.insert(0, Gate::Turn(0, 2e-12, 0.0));
        prop_assert!((failure(&Circuit(5, gates)) / 1e-24 - 1.0).abs() < 0.01);
    }
}

/// The probability that all n parties of Algorithm I stay eligible in the first phase. The angle's
/// error is taken from whole numbers, so nothing cancels here.
fn all_stay(n: u32, bits: u32) -> f64 {
    let (steps, parties) = (2_f64.powi(bits as i32), f64::from(n));
    let multiple = (steps / (2.0 * parties)).round();
    let error = PI * (2.0 * parties * multiple - steps) / steps / 2.0;
    let normalization = if n % 2 == 1 { 1.0 + (TAU * multiple / steps).cos() } else { 1.0 };
    8.0 * error.sin().powi(2) / (4.0 * normalization).powi(n as i32)
}

#[test]
fn every_printed_digit_is_right_and_few_right_ones_are_left_out() {
    for (n, bits) in [3, 5].into_iter().flat_map(|n| (4..=32).map(move |bits| (n, bits))) {
        let line = format!("ring:{n} angle-bits={bits} max-rounds={}", 3 * (n - 1));
        let printed = format!("{:e}", explore(&line).eligible_by_phase[0][&(n as usize)]);
        let digits = printed.find('e').unwrap().max(2) - 1;
        assert_eq!(printed, format!("{:.*e}", digits - 1, all_stay(n, bits)), "{line}");
        assert!(digits as u32 >= 11 - bits / 4, "{line}: {printed}");
    }
    let findings = explore("ring:3 angle-bits=32");
    assert_eq!(findings.failure_probability, 1.0527e-20);
    assert_eq!(findings.failure_bounds, [1.0527e-20, 1.0528e-20]);
}

#[test]
fn a_cat_state_of_many_parties_still_cancels() {
    for n in [127, 128] {
        let line = format!("star:{n} algorithm=quantum-2 outcomes=prefer-zero");
        assert!(elect(&line).eligible_by_phase[0] < n);
    }
}
