//! States that are too large or too fine for the dense simulator: their forms, and their limits.

use super::*;

fn superposed(state: &mut State) -> Result<QubitId, Limit> {
    let qubit = state.allocate()?;
    state.apply(&Gate::new(1, hadamard()).unwrap(), &[qubit])?;
    Ok(qubit)
}

#[test]
fn a_tiny_amplitude_is_not_zero_and_a_cancelled_one_is() {
    let mut state = State::new(usize::MAX, Forms::Automatic);
    let tilted: Vec<_> = (0..4).map(|_| state.allocate().unwrap()).collect();
    for &qubit in &tilted {
        state.apply(&Gate::new(1, rotation(1e-10, 0.0)).unwrap(), &[qubit]).unwrap();
    }
    let all = state.allocate().unwrap();
    state.controlled_not(all, &tilted.iter().map(|&q| (q, true)).collect::<Vec<_>>()).unwrap();
    assert!((state.odds(all).unwrap().one / 1e-80 - 1.0).abs() < 1e-9);

    let qubit = superposed(&mut state).unwrap();
    state.apply(&Gate::new(1, rotation(-PI / 4.0, 0.0)).unwrap(), &[qubit]).unwrap();
    assert_eq!(state.odds(qubit).unwrap().certain(), Some(false));
}

#[test]
fn a_state_stops_growing_at_its_limit() {
    let mut state = State::new(1 << 20, Forms::Automatic);
    let parity = state.allocate().unwrap();
    let entangle = |_| {
        let qubit = superposed(&mut state)?;
        state.apply(&Gate::new(1, rotation(0.3, 0.4)).unwrap(), &[qubit])?;
        state.controlled_not(parity, &[(qubit, true)])
    };
    assert_eq!((0..40).try_for_each(entangle), Err(Limit::Memory));
    assert!(state.group_bytes <= 1 << 20);
}

#[test]
fn a_result_of_probability_two_to_the_minus_255_is_possible() {
    let mut state = State::new(1 << 24, Forms::Automatic);
    let coins: Vec<_> = (0..255).map(|_| (superposed(&mut state).unwrap(), true)).collect();
    let all = state.allocate().unwrap();
    state.controlled_not(all, &coins).unwrap();
    assert_eq!(state.odds(all).unwrap(), Odds { zero: 1.0, one: 0.5_f64.powi(255) });
    assert!(state.measure(all, Source::Measurement, &mut Forced(true, None)).unwrap());
    assert!(state.groups.is_empty());
}

#[test]
fn a_circuit_that_blows_up_both_forms_meets_the_limit() {
    let mut state = State::new(1 << 20, Forms::Automatic);
    let coins: Vec<_> = (0..60).map(|_| superposed(&mut state).unwrap()).collect();
    let scramble = |step: usize| {
        let [target, a, b] = [0, 1 + step % 29, 30 + step % 23].map(|i| coins[(7 * step + i) % 60]);
        state.controlled_not(target, &[(a, true), (b, step.is_multiple_of(3))])
    };
    assert_eq!((0..5000).try_for_each(scramble), Err(Limit::Diagrams));
}

#[test]
fn variables_and_nodes_are_used_again() {
    let mut state = State::new(1 << 20, Forms::Symbolic);
    for _ in 0..200 {
        let coins: Vec<_> = (0..40).map(|_| (superposed(&mut state).unwrap(), true)).collect();
        let all = state.allocate().unwrap();
        state.controlled_not(all, &coins).unwrap();
        for qubit in coins.into_iter().map(|(coin, _)| coin).chain([all]) {
            state.measure(qubit, Source::Measurement, &mut Forced(true, None)).unwrap();
        }
    }
    assert_eq!(state.live_qubits(), 0);
}

fn apply(state: &mut State, matrix: Vec<Complex64>, qubit: QubitId) -> Result<(), Limit> {
    state.apply(&Gate::new(1, matrix).unwrap(), &[qubit])
}

/// Returns a state with `coins` qubits in superposition, followed by a qubit that holds their
/// parity.
fn parity_of(coins: usize) -> (State, Vec<QubitId>) {
    let mut state = State::new(1 << 26, Forms::Automatic);
    let mut qubits: Vec<_> = (0..coins).map(|_| superposed(&mut state).unwrap()).collect();
    let parity = state.allocate().unwrap();
    qubits.iter().for_each(|&coin| state.controlled_not(parity, &[(coin, true)]).unwrap());
    qubits.push(parity);
    (state, qubits)
}

fn only_form(state: &State) -> &Form {
    assert_eq!(state.groups.len(), 1);
    &state.groups.iter().next().unwrap().1.form
}

#[test]
fn a_group_is_listed_while_it_is_small_and_then_a_stabilizer_group() {
    assert!(matches!(only_form(&parity_of(10).0), Form::Listed(_)));
    assert!(matches!(only_form(&parity_of(11).0), Form::Stabilizer(_)));
}

#[test]
fn a_toffoli_makes_a_stabilizer_group_symbolic_unless_it_has_a_phase_of_i() {
    for (turn, symbolic) in [(PI, true), (PI / 2.0, false)] {
        let (mut state, qubits) = parity_of(12);
        apply(&mut state, rotation(0.0, turn), qubits[5]).unwrap();
        assert!(matches!(only_form(&state), Form::Stabilizer(_)));
        let and = state.allocate().unwrap();
        state.controlled_not(and, &[(qubits[0], true), (qubits[12], true)]).unwrap();
        assert_eq!(matches!(only_form(&state), Form::Symbolic(_)), symbolic);
        assert!((state.odds(and).unwrap().one - 0.25).abs() < 1e-12);
    }
}

#[test]
fn groups_that_toffolis_join_are_never_stabilizer_groups() {
    let mut state = State::new(1 << 24, Forms::Automatic);
    let coins: Vec<_> = (0..20).map(|_| superposed(&mut state).unwrap()).collect();
    for pair in coins.windows(2) {
        let and = state.allocate().unwrap();
        state.controlled_not(and, &[(pair[0], true), (pair[1], true)]).unwrap();
        assert!(state.groups.iter().all(|(_, group)| !matches!(group.form, Form::Stabilizer(_))));
    }
}

#[test]
fn a_rotation_by_1e_minus_10_is_no_clifford_gate() {
    for nearly_none in [rotation(1e-10, 0.0), rotation(0.0, 1e-10)] {
        // H on every qubit turns the parity's state into a cat state, in which all agree.
        let (mut state, qubits) = parity_of(12);
        apply(&mut state, nearly_none, qubits[0]).unwrap();
        assert!(matches!(only_form(&state), Form::Listed(_)));
        qubits.iter().for_each(|&qubit| apply(&mut state, hadamard(), qubit).unwrap());
        state.controlled_not(qubits[0], &[(qubits[1], true)]).unwrap();
        assert!((1e-21..2e-20).contains(&state.odds(qubits[0]).unwrap().one));
    }
}

#[test]
fn the_tables_hold_the_clifford_groups_and_nothing_else() {
    assert_eq!([1, 2].map(|qubits| clifford::patterns(qubits).count()), [24, 11_520]);
    let mut controlled_s = real(&Vec::from_iter((0..16).map(|i| f64::from(i % 5 == 0))));
    controlled_s[15] = Complex64::I;
    assert!(Gate::new(2, controlled_s).unwrap().generators().is_none());
}

#[test]
fn rounding_in_many_clifford_gates_does_not_hide_a_stabilizer_state() {
    let (mut state, qubits) = parity_of(3);
    for step in 0..3000 {
        apply(&mut state, rotation(PI / 4.0, PI * 1.5), qubits[step % 4]).unwrap();
        apply(&mut state, rotation(0.0, PI * 2.5), qubits[step % 3]).unwrap();
    }
    for _ in 0..40 {
        let coin = superposed(&mut state).unwrap();
        state.controlled_not(qubits[0], &[(coin, true)]).unwrap();
    }
    assert!(matches!(only_form(&state), Form::Stabilizer(_)));
}

#[test]
fn only_the_symbolic_form_has_a_limit_of_2048_variables() {
    let (mut state, qubits) = parity_of(2100);
    assert_eq!(state.odds(qubits[2100]), Ok(Odds { zero: 0.5, one: 0.5 }));
    let toffoli = state.controlled_not(qubits[0], &[(qubits[1], true), (qubits[2], true)]);
    assert_eq!(toffoli, Err(Limit::Variables));

    let mut state = State::new(1 << 26, Forms::Automatic);
    let coins: Vec<_> = (0..2049).map(|_| (superposed(&mut state).unwrap(), true)).collect();
    let all = state.allocate().unwrap();
    assert_eq!(state.controlled_not(all, &coins[..2048]), Ok(()));
    assert_eq!(state.controlled_not(all, &coins), Err(Limit::Variables));
}
