//! A search skips the results of released qubits only where they cannot matter.

use num_complex::Complex64;
use proptest::prelude::*;
use qle_algorithms::gates::HADAMARD;
use qle_algorithms::{Algorithm, Message, Node, Output, Result, Status};

use crate::harness::*;
use crate::plain_search::{self, assert_agrees, assert_close};
use crate::verification::explore_with;

/// What the receiver does with its half of a pair, after the sender has released the other.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Use {
    Nothing,
    Turn,
    Measure,
    /// The receiver flips a new qubit if its half is 1, and then measures only the new qubit.
    Control,
}

/// The party with input 1 sends half of a biased pair for each use, and ends.
#[derive(Debug)]
struct Pairs(Vec<Use>);

impl Algorithm for Pairs {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let biased = [[0.6, -0.8], [0.8, 0.6]].map(|row| row.map(Complex64::from));
        let mut message = Message::default();
        if node.knowledge().input == Some(true) {
            for _ in &self.0 {
                let (near, far) = (node.allocate(), node.allocate());
                node.apply(&biased, &near);
                node.not(&far, [near.is(true)]);
                message.qubits.push(far);
            }
            node.exchange(vec![message]).await?;
            return Ok(Status::Ineligible.into());
        }
        let halves = node.exchange(vec![message]).await?.remove(0).qubits;
        node.exchange(vec![Message::default()]).await?;
        let mut bits = Vec::new();
        for (half, what) in halves.into_iter().zip(&self.0) {
            match what {
                Use::Nothing => {}
                Use::Turn => node.apply(&HADAMARD, &half),
                Use::Measure => bits.extend(node.measure(vec![half]).await?),
                Use::Control => {
                    let coin = node.allocate();
                    node.not(&coin, [half.is(true)]);
                    bits.extend(node.measure(vec![coin]).await?);
                }
            }
        }
        let mut output =
            Output::from(if bits.contains(&false) { Status::Ineligible } else { Status::Eligible });
        output.value = Some(format!("{bits:?}"));
        Ok(output)
    }

    fn outlives_neighbours(&self) -> bool {
        true
    }
}

const LINE: &str = "path:2 inputs=1,0 program=unused";

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_findings_are_those_of_the_plain_search(
        uses in prop::collection::vec(prop::sample::select(&[Use::Nothing, Use::Turn, Use::Measure, Use::Control][..]), 5..10),
        noise in prop::sample::select(&["", "fault=readout:p=0.1,round=3", "fault=bit-flip:p=1"][..]),
    ) {
        let (line, pairs) = (format!("{LINE} {noise}"), Pairs(uses));
        if let Some(branches) = plain_search::branches(&scenario(&line), &pairs, 1024) {
            assert_agrees(&explore_with(&line, &pairs), &branches, &line);
        }
    }
}

#[test]
fn only_the_pairs_that_are_measured_cost_states() {
    let mut uses = [Use::Nothing, Use::Turn].repeat(40);
    (uses[7], uses[50]) = (Use::Measure, Use::Control);
    let findings = explore_with(LINE, &Pairs(uses));
    assert_eq!((findings.states, findings.branches_capped), (4, true));
    assert_close(findings.success_probability, 0.64 * 0.64, "both are 1");
}
