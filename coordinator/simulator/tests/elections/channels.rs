//! Compares channels of any Kraus operators with the plain density matrix of `probes`.

use num_complex::Complex64 as C;
use proptest::prelude::*;
use qle_algorithms::gates::Matrix;

use crate::density::{I, X, Z, real, turn};
use crate::harness::*;
use crate::probes::{LINK, circuits, distance, expected, expected_with_gate_noise};
use crate::verification::explore_with;

fn product(a: &Matrix<2>, b: &Matrix<2>) -> Matrix<2> {
    std::array::from_fn(|row| {
        std::array::from_fn(|column| (0..2).map(|k| a[row][k] * b[k][column]).sum())
    })
}

/// Operators V·D·U, whose diagonal matrices D have squares that sum to the identity. Composing two such
/// channels gives operators that share no basis. A weight of 0 gives one of lower rank.
fn layers() -> impl Strategy<Value = Vec<Matrix<2>>> {
    let weight = || prop_oneof![1 => Just(0.0), 3 => 0.05..1.0];
    let angles = || (0.0..3.0, 0.0..6.0);
    (angles(), prop::collection::vec(([weight(), weight()], angles()), 1..=2)).prop_map(
        |(inner, rest)| {
            let all = Vec::from_iter([([1.0, 0.7], (0.4, 2.0))].into_iter().chain(rest));
            let sums = [0, 1].map(|k| all.iter().map(|(weights, _)| weights[k]).sum::<f64>());
            let operator = |&(weights, (tilt, phase)): &([f64; 2], _)| {
                let [a, b] = [0, 1].map(|k| C::from((weights[k] / sums[k]).sqrt()));
                product(
                    &turn(tilt, phase),
                    &product(&[[a, C::ZERO], [C::ZERO, b]], &turn(inner.0, inner.1)),
                )
            };
            all.iter().map(operator).collect()
        },
    )
}

fn channels() -> impl Strategy<Value = Vec<Matrix<2>>> {
    let composed = (layers(), layers()).prop_map(|(first, second)| {
        first.iter().flat_map(|a| second.iter().map(move |b| product(b, a))).collect()
    });
    let (one, nil) = (C::ONE, C::ZERO);
    let special = [
        vec![turn(0.3, 1.0)],
        vec![real(X, 0.2), real(I, 0.7), real(Z, 0.1), real(Z, 0.0)],
        vec![[[one, nil], [nil, nil]], [[nil, one], [nil, nil]]],
        vec![
            real(I, 0.5),
            [[nil, nil], [nil, one * 0.5_f64.sqrt()]],
            [[one * 0.5_f64.sqrt(), nil], [nil, nil]],
        ],
    ];
    prop_oneof![layers(), composed, prop::sample::select(special.to_vec())]
}

fn fault(operators: &[Matrix<2>]) -> String {
    let entries =
        operators.iter().map(|operator| operator.map(|row| row.map(|entry| [entry.re, entry.im])));
    format!("channel:kraus={:?}", Vec::from_iter(entries)).replace(' ', "")
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_channel_on_a_link_gives_the_state_of_a_density_matrix(circuit in circuits(), operators in channels()) {
        let findings = explore_with(&format!("{LINK} fault={}", fault(&operators)), &circuit);
        let state = &findings.probes["ends"].probe.density_matrix;
        prop_assert!(distance(state, &expected(&circuit, &vec![(2, operators)])) < 1e-9);
    }

    #[test]
    fn so_does_a_channel_after_each_gate(mut circuit in circuits(), operators in layers()) {
        circuit.steps.truncate(3);
        let findings = explore_with(&format!("{LINK} fault={},where=gate", fault(&operators)), &circuit);
        let state = &findings.probes["ends"].probe.density_matrix;
        prop_assert!(distance(state, &expected_with_gate_noise(&circuit, &Vec::new(), &operators)) < 1e-9);
    }
}

#[test]
fn a_channel_of_pauli_operators_acts_as_that_fault_does() {
    let success = |fault: &str| {
        let scenario = scenario(&format!("ring:2 fault={fault}"));
        let findings =
            qle_local::explore_scenario(&scenario, Default::default(), |_| true).unwrap();
        (findings.success_probability, findings.branches)
    };
    assert_eq!(success(&fault(&[real(Z, 0.1), real(I, 0.9)])), success("phase-flip:p=0.1"));
}

#[test]
fn operators_that_lose_some_of_the_trace_are_refused_with_the_amount() {
    let line = format!("ring:2 fault={}", fault(&[real(Z, 0.1), real(I, 0.88)]));
    let error = settings(&line).resolve().unwrap_err().to_string();
    assert!(error.contains("do not preserve the trace") && error.contains("by 0.02\n"), "{error}");
}
