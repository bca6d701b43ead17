//! What the oracle allows and refuses, and the order in which it works.
#![cfg(test)]

use std::f64::consts::FRAC_1_SQRT_2;

use qle_proto::ops::{Notice, Op, Unitary};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::{Port, Round, Seat, wire};
use qle_quantum_oracle::{Oracle, Seeded};

const ALICE: Seat = Seat(0);
const BOB: Seat = Seat(1);

fn two_parties(seed: u64) -> Oracle<Seeded> {
    let facing = |seat| wire::OracleSeat {
        in_ports: 1,
        out_ports: vec![wire::LinkEnd { seat, port: 1 }],
        ..Default::default()
    };
    let assignment = wire::OracleAssignment {
        seats: vec![facing(1), facing(0)],
        memory_limit_bytes: 1 << 20,
        ..Default::default()
    };
    Oracle::new(&assignment, Seeded::new(seed, wire::OutcomePolicy::Random))
}

fn gate(targets: &[u32], entries: &[f64]) -> Op {
    let matrix = entries.iter().map(Into::into).collect();
    Op::Unitary(Box::new(Unitary { targets: targets.into(), matrix }))
}

fn hadamard(qubit: u32) -> Op {
    gate(&[qubit], &[FRAC_1_SQRT_2, FRAC_1_SQRT_2, FRAC_1_SQRT_2, -FRAC_1_SQRT_2])
}

fn not(target: u32, controls: &[u32]) -> Op {
    Op::Not { target, controls: controls.iter().map(|&qubit| (qubit, true)).collect() }
}

fn send(port: u32, qubit: u32) -> Op {
    Op::Send { port: Port(port), qubit }
}

fn receive(port: u32, qubit: u32) -> Op {
    Op::Receive { port: Port(port), qubit }
}

fn bell_pair() -> Vec<Op> {
    vec![Op::Allocate(0), Op::Allocate(1), hadamard(0), not(1, &[0])]
}

/// Returns why Bob's `ops` are refused, when Alice holds qubit 0 and has sent him her qubit 1 in
/// round 1.
fn refusal_of(ops: Vec<Op>) -> String {
    let mut oracle = two_parties(0);
    oracle.submit(ALICE, [bell_pair(), vec![send(1, 1), Op::EndRound(Round(9))]].concat());
    oracle.submit(BOB, ops);
    let Some(Ending::Refusal(refusal)) = oracle.report().ending.clone() else {
        panic!("not refused: {:?}", oracle.report());
    };
    assert_eq!(refusal.seat, BOB.0);
    assert!(oracle.notices().any(|told| told == (BOB, Notice::Refused(refusal.cause.clone()))));
    refusal.cause
}

#[test]
fn another_partys_qubit_is_refused() {
    for op in [not(0, &[]), hadamard(0), send(1, 0), Op::Measure(vec![0]), Op::Release(0)] {
        assert!(refusal_of(vec![op]).contains("does not hold qubit 0"));
    }
    assert!(refusal_of(vec![Op::Allocate(5), not(5, &[0])]).contains("does not hold qubit 0"));
}

#[test]
fn a_qubit_is_gone_once_sent_measured_or_released() {
    for op in [send(1, 7), Op::Measure(vec![7]), Op::Release(7)] {
        assert!(refusal_of(vec![Op::Allocate(7), op, not(7, &[])]).contains("not hold qubit 7"));
    }
}

#[test]
fn a_missing_port_is_refused() {
    assert!(refusal_of(vec![Op::Allocate(0), send(2, 0)]).contains("no out-port 2"));
    assert!(refusal_of(vec![Op::Allocate(0), send(0, 0)]).contains("no out-port 0"));
    assert!(refusal_of(vec![receive(2, 0)]).contains("no in-port 2"));
}

#[test]
fn a_qubit_arrives_once_and_only_after_its_round() {
    assert!(refusal_of(vec![receive(1, 0)]).contains("no qubit has arrived"));
    let twice = vec![Op::EndRound(Round(1)), receive(1, 0), receive(1, 1)];
    assert!(refusal_of(twice).contains("no qubit has arrived"));
}

#[test]
fn a_matrix_that_is_not_unitary_is_refused() {
    for entries in [[1.0, 1.0, 0.0, 1.0], [0.0; 4], [1.0, 0.0, 0.0, 1.000_001], [f64::NAN; 4]] {
        assert!(refusal_of(vec![Op::Allocate(0), gate(&[0], &entries)]).contains("not unitary"));
    }
    assert!(refusal_of(vec![Op::Allocate(0), gate(&[0], &[1.0])]).contains("not 1 entries"));
}

#[test]
fn misused_handles_and_rounds_are_refused() {
    assert!(refusal_of(vec![Op::Allocate(0), Op::Allocate(0)]).contains("already names"));
    assert!(refusal_of(vec![Op::Allocate(u32::MAX)]).contains("not below 2^24"));
    assert!(refusal_of(vec![Op::Allocate(0), not(0, &[0])]).contains("twice"));
    let backwards = vec![Op::EndRound(Round(2)), Op::EndRound(Round(1))];
    assert!(refusal_of(backwards).contains("already ended round 1"));
}

#[test]
fn results_do_not_depend_on_who_submits_first() {
    let coin = [Op::Allocate(2), hadamard(2), Op::Measure(vec![0, 2]), Op::Halt];
    let alice = [&bell_pair(), &[send(1, 1), Op::EndRound(Round(1))][..], &coin].concat();
    let bob = [&[Op::EndRound(Round(1)), receive(1, 0)][..], &coin].concat();
    let results = |seed, order: [(Seat, &Vec<Op>); 2]| {
        let mut oracle = two_parties(seed);
        for (seat, ops) in order {
            oracle.submit(seat, ops.clone());
        }
        let bits =
            |(_, notice)| if let Notice::Measured(bits) = notice { Some(bits) } else { None };
        oracle.notices().filter_map(bits).collect::<Vec<_>>()
    };

    let mut seen = std::collections::BTreeSet::new();
    for seed in 0..64 {
        let bits = results(seed, [(ALICE, &alice), (BOB, &bob)]);
        assert_eq!(bits, results(seed, [(BOB, &bob), (ALICE, &alice)]));
        assert_eq!(bits[0][0], bits[1][0], "the halves of a Bell pair agree");
        seen.insert(bits);
    }
    assert_eq!(seen.len(), 8);
}

#[test]
fn a_measurement_waits_until_a_silent_party_confirms() {
    let mut oracle = two_parties(0);
    oracle.submit(BOB, vec![Op::EndRound(Round(3)), Op::Allocate(0), Op::Measure(vec![0])]);
    assert!(oracle.notices().any(|told| told == (ALICE, Notice::Confirm(Round(4)))));
    oracle.submit(ALICE, vec![Op::EndRound(Round(3))]);
    assert_eq!(oracle.notices().count(), 0);
    oracle.submit(ALICE, vec![Op::EndRound(Round(4))]);
    assert_eq!(oracle.notices().collect::<Vec<_>>(), [(BOB, Notice::Measured(vec![false]))]);
}

#[test]
fn only_an_entangled_qubit_is_dirty() {
    let dirty = |ops: Vec<Op>| {
        let mut oracle = two_parties(0);
        oracle.submit(ALICE, [ops, vec![Op::Halt]].concat());
        oracle.submit(BOB, vec![Op::Halt]);
        assert!(matches!(oracle.report().ending, Some(Ending::Finished(_))));
        oracle.report().dirty_qubits
    };
    assert_eq!(dirty([bell_pair(), vec![Op::Release(1)]].concat()), 1);
    assert_eq!(dirty(bell_pair()), 1, "halting releases what is left");
    assert_eq!(dirty([bell_pair(), vec![not(1, &[0]), Op::Release(1)]].concat()), 0);
}

#[test]
fn handles_waiting_operations_and_qubits_each_have_a_limit_in_words_of_its_own() {
    let cases = [
        (ALICE, vec![Op::Allocate(1 << 23)], "handles outgrew", "a new qubit of party 0"),
        (BOB, vec![not(0, &[]); 100_000], "wait for their turn", "the operations of party 1"),
        (ALICE, (0..20_000).map(Op::Allocate).collect(), "state outgrew", "a new qubit of party 0"),
    ];
    for (seat, ops, finding, place) in cases {
        let mut oracle = two_parties(0);
        oracle.submit(seat, ops);
        let Some(Ending::Exhausted(cause)) = &oracle.report().ending else { panic!("{finding}") };
        assert!([finding, place, "1 MiB"].iter().all(|words| cause.contains(words)), "{cause}");
    }
}
