//! The `qle` crate, as another program uses it.

use qle::findings::{Failure, Limit, MixedProbe, OutputShare, Place, WeakSpot};
use qle::report::{LinkFigures, NetworkMap, Probe, Runtime, SeatOutput, SeatStatus, Value};
use qle::{Algorithm, HADAMARD, Message, Node, Note, Output, Ports, Size, Status};

/// Every party claims to lead, and hands the observer a qubit in |+⟩.
struct AllLead;

impl Algorithm for AllLead {
    async fn run(&self, node: &mut impl Node) -> qle::Result<Output> {
        let qubit = node.allocate();
        node.apply(&HADAMARD, &qubit);
        node.probe("pair", vec![qubit]);
        node.note(Note::PhaseEnded(Status::Eligible));
        let mut output = Output::from(Status::Eligible);
        let link = qle::output::MapLink { from: 0, from_port: 1, to: 1, to_port: 1 };
        output.map = Some(qle::output::Map { links: vec![link], inputs: Vec::new() });
        output.value = Some("7".into());
        Ok(output)
    }
}

/// Each of two parties sends its input as a byte, and leads if its own input is the larger one.
struct LargerInputLeads;

impl Algorithm for LargerInputLeads {
    async fn run(&self, node: &mut impl Node) -> qle::Result<Output> {
        let knowledge = node.knowledge();
        assert_eq!((knowledge.ports, knowledge.size), (Ports::TwoWay(1), Size::Exactly(2)));
        let own = vec![u8::from(knowledge.input == Some(true))];
        let received = node.exchange(vec![Message::classical(own.clone())]).await?;
        Ok(if own > received[0].bytes { Status::Eligible } else { Status::Ineligible }.into())
    }
}

#[test]
fn an_algorithm_knows_its_ports_the_size_and_its_input() {
    let report = qle::run(&LargerInputLeads, &[("topology", "path:2"), ("inputs", "0,1")]).unwrap();
    assert_eq!(report.leaders, [1]);
}

#[test]
fn every_type_in_a_report_can_be_named() {
    let report = qle::run(&AllLead, &[("topology", "path:2")]).unwrap();
    let seat: &SeatOutput = &report.outputs[0];
    assert_eq!((seat.status, &seat.output), (SeatStatus::Leader, &Some(Value::from(7))));
    // Only a run that succeeds reports a map, and a party that is alone cannot split the vote.
    assert!(seat.map.is_none());
    let alone = qle::run(&AllLead, &[("topology", "path:1")]).unwrap();
    let map: &NetworkMap = alone.outputs[0].map.as_ref().unwrap();
    assert_eq!(map.links, [qle::report::MapLink { from: 0, from_port: 1, to: 1, to_port: 1 }]);
    let runtime: &Runtime = &report.runtime;
    let link: &LinkFigures = &runtime.per_link[0];
    assert_eq!((link.from, link.to, report.eligible_by_phase), (0, 1, vec![2]));
    let probe: &Probe = &report.probes["pair"];
    assert_eq!(probe.fidelity, 0.5);
}

#[test]
fn every_type_in_the_findings_can_be_named() {
    let findings = qle::verify(&AllLead, &[("topology", "path:2")]).unwrap();
    let failure: Failure = findings.failure.unwrap();
    assert_eq!((failure.verdict, failure.probability), (qle::Verdict::Split, 1.0));
    let share: &OutputShare = &findings.outputs[0];
    assert_eq!(share.outputs, Value::from([7, 7]));
    let mixed: &MixedProbe = &findings.probes["pair"];
    assert_eq!(mixed.probability, 1.0);
    let spots: Vec<WeakSpot> = findings.weak_spots.unwrap_or_default();
    let places: Vec<Place> = spots.iter().map(|spot| spot.place).collect();
    assert_eq!((places, findings.limit), (Vec::new(), None::<Limit>));
}
