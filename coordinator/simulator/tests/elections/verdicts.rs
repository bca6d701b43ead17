//! The verdict is correct for algorithms that go wrong.

use qle_algorithms::{Algorithm, Message, Node, Output, Qubit, Result, Status};
use qle_report::Verdict;

use crate::harness::{run_with, scenario};
use crate::spy::{Sabotage, Spy};

/// An algorithm for a star, in which the hub and the leaves can behave differently.
struct Parts {
    hub: Part,
    leaf: Part,
}

#[derive(Clone, Copy)]
enum Part {
    Claim(Status),
    ClaimAfterOneRound,
    ClaimAndForgeAQubit,
}

impl Algorithm for Parts {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let ports = node.knowledge().ports.outward();
        match if ports > 1 { self.hub } else { self.leaf } {
            Part::Claim(status) => return Ok(status.into()),
            Part::ClaimAfterOneRound => {
                drop(node.exchange((0..ports).map(|_| Message::default()).collect()).await?)
            }
            Part::ClaimAndForgeAQubit => node.release(Qubit::from_handle(3)),
        }
        Ok(Status::Eligible.into())
    }
}

fn judged(hub: Part, leaf: Part) -> (Verdict, String) {
    let report = run_with("star:3", &Parts { hub, leaf });
    (report.verdict, report.reason.unwrap_or_default())
}

const LEAD: Part = Part::Claim(Status::Eligible);
const FOLLOW: Part = Part::Claim(Status::Ineligible);

#[test]
fn leaders_are_counted() {
    assert_eq!(judged(LEAD, FOLLOW), (Verdict::Elected, String::new()));
    assert_eq!(
        judged(FOLLOW, LEAD),
        (Verdict::Split, "parties 1, 2 all claim to lead after round 0".into())
    );
    assert_eq!(judged(FOLLOW, FOLLOW).0, Verdict::NoLeader);
}

#[test]
fn waiting_for_a_party_that_has_halted_aborts() {
    let reason = "in round 1, party 0 expected a message on port 1, but that neighbour had halted";
    assert_eq!(judged(Part::ClaimAfterOneRound, FOLLOW), (Verdict::Aborted, reason.into()));
}

#[test]
fn a_refused_operation_aborts_although_one_party_claims_to_lead() {
    let (verdict, reason) = judged(Part::ClaimAndForgeAQubit, FOLLOW);
    assert_eq!(verdict, Verdict::Aborted);
    assert!(reason.contains("party 0 in round 1: it does not hold qubit 3"), "{reason}");
}

#[test]
fn a_malformed_view_aborts() {
    let (dangling, cyclic, huge) =
        (&[0, 1, 1, 0, 8], &[0, 1, 1, 1, 0, 0, 0], &[0, 255, 255, 255, 255, 15]);
    for options in [
        "algorithm=quantum-2",
        "algorithm=quantum-2 bound=5",
        "algorithm=views",
        "algorithm=tally inputs=0,1,1",
    ] {
        for bytes in [&dangling[..], cyclic, huge, &[]] {
            let line = format!("ring:3 {options}");
            let report =
                run_with(&line, &Spy::new(scenario(&line).algorithm, Sabotage::Forge(bytes)));
            assert_eq!(report.verdict, Verdict::Aborted, "{line} {bytes:?}");
        }
    }
}

struct Miscount;

impl Algorithm for Miscount {
    async fn run(&self, _: &mut impl Node) -> Result<Output> {
        let mut output = Output::default();
        output.ones = Some(1);
        Ok(output)
    }
}

#[test]
fn a_wrong_result_is_no_success() {
    assert_eq!(run_with("ring:3 inputs=0,1,0", &Miscount).verdict, Verdict::Completed);
    let report = run_with("ring:3 inputs=0,1,1", &Miscount);
    assert_eq!((report.verdict, report.outputs[0].ones), (Verdict::Aborted, None));
    assert!(report.reason.unwrap().contains("party 0 ended with a wrong count of the inputs"));
    assert_eq!(
        run_with("star:3 census=on", &Parts { hub: LEAD, leaf: FOLLOW }).verdict,
        Verdict::Aborted
    );
}
