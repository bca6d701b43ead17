//! An algorithm of your own in Rust: an exact election between two parties.
//!
//!     cargo run --example own_algorithm

use std::f64::consts::FRAC_1_SQRT_2;

use qle::{Algorithm, Complex64, Error, HADAMARD, Matrix, Message, Node, Output, Status};

/// On both halves of |00⟩ + |11⟩, it leaves only |01⟩ and |10⟩.
const U2: Matrix<2> = {
    let (stay, turn) = (Complex64::new(FRAC_1_SQRT_2, 0.0), Complex64::new(0.0, -FRAC_1_SQRT_2));
    [[stay, turn], [turn, stay]]
};

struct TwoParty;

impl Algorithm for TwoParty {
    async fn run(&self, node: &mut impl Node) -> qle::Result<Output> {
        let (coin, copy) = (node.allocate(), node.allocate());
        node.apply(&HADAMARD, &coin);
        node.not(&copy, [coin.is(true)]);

        let mut received = node.exchange(vec![Message::quantum([copy])]).await?;
        let theirs = received.pop().and_then(|mut message| message.qubits.pop());
        let theirs = theirs.ok_or_else(|| Error::Other("received no qubit".into()))?;

        // This measures whether the two coins differ, and nothing else of them.
        node.not(&theirs, [coin.is(true)]);
        if node.measure(vec![theirs]).await? == [false] {
            node.apply(&U2, &coin);
        }
        let leads = node.measure(vec![coin]).await? == [true];
        Ok(if leads { Status::Eligible } else { Status::Ineligible }.into())
    }
}

fn main() -> Result<(), qle::Failure> {
    let report = qle::run(&TwoParty, &[("topology", "path:2")])?;
    println!("{}: party {:?}", report.verdict.name(), report.leaders);
    let findings = qle::verify(&TwoParty, &[("topology", "path:2")])?;
    println!("exact: {}, probabilities to lead: {:?}", findings.exact, findings.leader_probability);
    Ok(())
}

#[test]
fn it_is_exact_and_fair_until_there_is_noise() -> Result<(), qle::Failure> {
    assert_eq!(qle::run(&TwoParty, &[("topology", "path:2")])?.verdict, qle::Verdict::Elected);
    let findings = qle::verify(&TwoParty, &[("topology", "path:2")])?;
    assert_eq!((findings.exact, findings.leader_probability), (true, vec![0.5, 0.5]));
    let noisy = qle::verify(&TwoParty, &[("topology", "path:2"), ("fault", "phase-flip:p=0.1")])?;
    assert_eq!(noisy.success_probability, 0.91);
    Ok(())
}
