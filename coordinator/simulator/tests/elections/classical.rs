use proptest::prelude::*;
use qle_report::{SeatStatus, Verdict};

use crate::harness::*;
use crate::verification::{assert_near, explore};

#[test]
fn coin_flip_elects_with_its_known_probability_and_otherwise_splits() {
    for (network, probability) in
        [("ring:2", 0.5), ("ring:3", 21.0 / 32.0), ("directed-ring:3", 21.0 / 32.0)]
    {
        let verdicts: Vec<_> = (0..2000)
            .map(|seed| run(&format!("{network} algorithm=coin-flip seed={seed}")).verdict)
            .collect();
        assert!(
            verdicts.iter().all(|verdict| matches!(verdict, Verdict::Elected | Verdict::Split))
        );
        assert_frequency(
            verdicts.iter().filter(|&&verdict| verdict == Verdict::Elected).count(),
            2000,
            probability,
        );
    }
    let tied = run("ring:5 algorithm=coin-flip outcomes=prefer-zero");
    assert_eq!(
        (tied.verdict, tied.leaders.len(), tied.rounds, tied.qubits_sent),
        (Verdict::Split, 5, 16, 0)
    );
}

#[test]
fn itai_rodeh_is_never_wrong_but_has_no_bound() {
    for seed in 0..200 {
        elect(&format!("directed-ring:{} algorithm=itai-rodeh seed={seed}", 1 + seed % 9));
    }
    let tied = run("directed-ring:4 algorithm=itai-rodeh outcomes=prefer-zero max-rounds=50");
    assert_eq!((tied.verdict, tied.rounds, &tied.leaders[..]), (Verdict::Unfinished, 50, &[][..]));
    assert_eq!(run("directed-ring:4 algorithm=itai-rodeh outcomes=prefer-zero").rounds, 400);
}

#[test]
fn a_run_that_needs_exactly_the_round_limit_finishes() {
    assert_eq!(run("ring:3 max-rounds=12").verdict, Verdict::Elected);
    assert_eq!(run("ring:3 max-rounds=11").verdict, Verdict::Unfinished);
}

#[test]
fn views_elect_on_a_path_and_cannot_on_a_torus() {
    elect("path:5 algorithm=views");
    assert_eq!(run("torus:3x3 algorithm=views").verdict, Verdict::NoLeader);
}

fn assert_tally(line: &str, inputs: &[u8]) {
    let report = run(&format!("{line} algorithm=tally inputs={}", listed(inputs)));
    assert_eq!(report.verdict, Verdict::Completed, "{line}");
    let ones = inputs.iter().map(|&bit| u32::from(bit)).sum();
    assert!(
        report
            .outputs
            .iter()
            .all(|output| (output.status, output.ones) == (SeatStatus::Done, Some(ones)))
    );
}

#[test]
fn tally_is_right_where_many_parties_have_the_same_view() {
    for period in [&[0][..], &[1], &[0, 1], &[0, 1, 1], &[1, 0, 0, 0], &[1, 1, 0, 1, 0, 0]] {
        for network in ["ring:12", "directed-ring:12", "torus:4x3", "complete:12"] {
            assert_tally(network, &period.repeat(12 / period.len()));
        }
    }
    assert_tally("ring:1", &[1]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn tally_is_right_on_any_network(network in any_network(9), inputs in prop::collection::vec(0_u8..2, 9)) {
        assert_tally(&network.to_string(), &inputs[..network.parties]);
    }

    #[test]
    fn views_elect_exactly_where_all_views_differ(network in any_network(6), options in any_options()) {
        let line = format!("{network} {options} algorithm=views");
        let possible = scenario(&line).topology.facts().deterministic_election;
        prop_assert_eq!(run(&line).verdict, if possible { Verdict::Elected } else { Verdict::NoLeader });
    }
}

#[test]
fn random_id_elects_unless_two_draw_the_largest() {
    for (network, n) in
        [("path:2", 2), ("ring:3", 3), ("directed-ring:3 bound=5", 3), ("star:4", 4)]
    {
        for bits in 1..=3 {
            let line = format!("{network} algorithm=random-id id-bits={bits}");
            let below: f64 = (0..1 << bits).map(|k| f64::from(k).powi(n - 1)).sum();
            let expected = f64::from(n) * below / 2_f64.powi(bits * n);
            assert_near(explore(&line).success_probability, expected);
        }
    }
    assert_eq!(explore("ring:3 algorithm=random-id id-bits=2").success_probability, 21.0 / 32.0);
}

#[test]
fn random_id_takes_one_flood_of_32_bits() {
    let report = elect("petersen algorithm=random-id");
    assert_eq!((report.rounds, report.qubits_sent, report.classical_bytes), (9, 0, 9 * 30 * 4));
    assert_eq!(elect("path:2 algorithm=random-id id-bits=9").classical_bytes, 2 * 2);
    let again = run("ring:5 algorithm=random-id on-crash=reelect fault=crash:party=leader");
    assert_eq!((again.verdict, again.elections), (Verdict::Elected, 2));
}
