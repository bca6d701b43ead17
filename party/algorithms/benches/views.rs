//! What it costs all parties of a ring to build their views to depth 2(n − 1).

use criterion::{Criterion, criterion_group, criterion_main};
use qle_algorithms::views::{Construction, Sending};
use qle_algorithms::{Knowledge, Ports, Result, Size};

/// Builds the views of a ring in which one party has a unique label, so that all views differ.
/// Returns how many parties count that label exactly once.
fn survey(n: usize, sending: Sending) -> Result<usize> {
    let knowledge = Knowledge::new(Ports::TwoWay(2), Size::Exactly(n as u32));
    let start = |seat| Construction::new(knowledge, u8::from(seat == 0), &[], sending);
    let mut parties = (0..n).map(start).collect::<Result<Vec<_>>>()?;
    for _ in 0..2 * (n - 1) {
        let mut sent: Vec<_> = parties.iter_mut().map(Construction::messages).collect();
        for (seat, party) in parties.iter_mut().enumerate() {
            let sources = [((seat + 1) % n, 1), ((seat + n - 1) % n, 0)];
            party.deepen(&sources.map(|(from, port)| std::mem::take(&mut sent[from][port])))?;
        }
    }
    Ok(parties
        .into_iter()
        .map(Construction::finish)
        .filter(|view| view.count(1, n as u32) == Ok(1))
        .count())
}

fn views(criterion: &mut Criterion) {
    for (n, sending) in
        [(16, Sending::WholeViews), (16, Sending::NewNodes), (64, Sending::NewNodes)]
    {
        criterion.bench_function(&format!("views/{sending:?}/ring-{n}"), |bencher| {
            bencher.iter(|| assert_eq!(survey(n, sending), Ok(n)));
        });
    }
}

criterion_group!(benches, views);
criterion_main!(benches);
