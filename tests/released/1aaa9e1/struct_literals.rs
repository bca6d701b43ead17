//! Builds and takes apart a `Message` and a `Knowledge` field by field, so it stops compiling if
//! either struct gains a field.

use qle::{Algorithm, Control, Knowledge, Message, Node, Output, Ports, Size, Status};

/// Each party sends its input as a byte and as a qubit, and leads if only its own input is 1.
struct Larger;

impl Algorithm for Larger {
    async fn run(&self, node: &mut impl Node) -> qle::Result<Output> {
        let Knowledge { ports, size, input } = node.knowledge();
        let expected = Knowledge { ports: Ports::TwoWay(1), size: Size::Exactly(2), input };
        assert_eq!(Knowledge { ports, size, input }, expected);

        let own = input == Some(true);
        let zero = node.allocate();
        let copy = node.allocate();
        node.not(&copy, [Control { qubit: &zero, value: !own }]);
        node.release(zero);
        let message = Message { bytes: vec![own.into()], qubits: vec![copy] };
        let Message { bytes, qubits } = node.exchange(vec![message]).await?.remove(0);
        let theirs = node.measure(qubits).await?[0];
        assert_eq!(bytes, [u8::from(theirs)]);
        Ok(if own && !theirs { Status::Eligible } else { Status::Ineligible }.into())
    }
}

fn main() -> Result<(), qle::Failure> {
    let report = qle::run(&Larger, &[("topology", "path:2"), ("inputs", "0,1")])?;
    assert_eq!(report.leaders, [1]);
    Ok(())
}

#[test]
fn the_party_with_the_larger_input_leads() -> Result<(), qle::Failure> {
    main()
}
