use crate::harness::*;
use crate::spy::{Action, Sabotage, Spy};

/// Returns the actions that all parties performed identically. Asserts that the first difference is
/// a measurement's result.
fn common_actions(line: &str) -> Vec<Action> {
    let spy = Spy::new(scenario(line).algorithm, Sabotage::None);
    let parties = run_with(line, &spy).parties;
    let transcripts = spy.transcripts.into_inner().unwrap();
    assert_eq!(transcripts.len(), parties);
    let first = &transcripts[0];
    let parting =
        (0..first.len()).find(|&i| transcripts.iter().any(|other| other[i] != first[i])).unwrap();
    assert!(
        transcripts.iter().all(|actions| matches!(actions[parting], Action::Measured(_))),
        "{line}"
    );
    first[..parting].to_vec()
}

fn rounds(actions: &[Action]) -> usize {
    actions.iter().filter(|action| matches!(action, Action::Sent(_))).count()
}

#[test]
fn parties_act_alike_until_a_measurement_tells_them_apart() {
    for line in ["ring:6", "ring:6 seed=1", "ring:6 seed=2", "complete:6", "torus:2x3"] {
        assert!(rounds(&common_actions(line)) >= 10, "all of Subroutine A comes first");
    }
}

#[test]
fn classical_messages_are_byte_identical_while_all_results_agree() {
    // Two whole phases of 21 rounds go by, and Subroutine A of the third.
    let actions = common_actions("ring:6 bound=8 outcomes=prefer-zero");
    assert_eq!(rounds(&actions), 2 * 21 + 14);
    assert!(actions.contains(&Action::Sent(vec![(vec![1], vec![]); 2])));
}

#[test]
fn algorithm_2_sends_byte_identical_views_while_all_results_agree() {
    for network in ["ring:6", "directed-ring:6"] {
        // Subroutines Q, Ã and B̃ go by before the labels are measured.
        let actions =
            common_actions(&format!("{network} algorithm=quantum-2 outcomes=prefer-zero"));
        assert_eq!(rounds(&actions), 1 + 5 + 10);
    }
}
