//! What a gate costs at the oracle, in each form.

use std::f64::consts::FRAC_1_SQRT_2;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use qle_proto::ops::{Op, Unitary};
use qle_proto::{Seat, wire};
use qle_quantum_oracle::{Forms, Oracle, Seeded};

fn hadamard(qubit: u32) -> Op {
    let matrix = [1.0, 1.0, 1.0, -1.0].map(|sign| (sign * FRAC_1_SQRT_2).into()).into();
    Op::Unitary(Box::new(Unitary { targets: [qubit][..].into(), matrix }))
}

/// Writes the OR of each pair of neighbouring coins into a new qubit, and erases it again.
fn ors(coins: u32) -> Vec<Op> {
    let or = |coin: u32| {
        let flip = Op::Not { target: coins, controls: [].into_iter().collect() };
        let controls = [(coin, false), ((coin + 1) % coins, false)].into_iter().collect();
        let nor = Op::Not { target: coins, controls };
        [Op::Allocate(coins), flip.clone(), nor.clone(), nor, flip, Op::Release(coins)]
    };
    (0..coins).flat_map(or).collect()
}

/// Returns gates that make every parity and the phase dense when they are repeated.
fn scrambling(coins: u32) -> Vec<Op> {
    let step = |coin: u32| {
        let controls = [((coin * coin + 1) % coins, true)].into_iter().collect();
        [hadamard(coin), Op::Not { target: coin, controls }]
    };
    (0..coins).flat_map(step).collect()
}

fn gates(criterion: &mut Criterion) {
    let cases = [
        ("not/listed/8-coins", Forms::Listed, 8, ors(8)),
        ("not/listed/16-coins", Forms::Listed, 16, ors(16)),
        ("not/symbolic/16-coins", Forms::Symbolic, 16, ors(16)),
        ("not/symbolic/128-coins", Forms::Symbolic, 128, ors(128)),
        ("hadamard/listed/8-coins", Forms::Listed, 8, vec![hadamard(0), hadamard(0)]),
        ("clifford/stabilizer/128-coins", Forms::Stabilizer, 128, scrambling(128)),
    ];
    let mut group = criterion.benchmark_group("gates");
    for (name, forms, coins, ops) in cases {
        let assignment = wire::OracleAssignment {
            seats: vec![wire::OracleSeat::default()],
            memory_limit_bytes: 1 << 30,
            ..Default::default()
        };
        let random = Seeded::new(0, wire::OutcomePolicy::Random);
        let mut oracle = Oracle::new(&assignment, random).with_forms(forms);
        let tosses = (0..coins).flat_map(|coin| [Op::Allocate(coin), hadamard(coin)]);
        let joining = if forms == Forms::Stabilizer { scrambling(coins) } else { ors(coins) };
        oracle.submit(Seat(0), tosses.chain(joining).collect());
        group.throughput(Throughput::Elements(ops.len() as u64));
        group.bench_function(name, |bencher| bencher.iter(|| oracle.submit(Seat(0), ops.clone())));
        assert_eq!(oracle.report().ending, None, "the oracle stopped, so nothing was measured");
    }
}

criterion_group!(benches, gates);
criterion_main!(benches);
