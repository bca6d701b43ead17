//! Faults on links that repeat, that pick one frame, or that draw a partition.

use qle_algorithms::{Message, Node, Output, Result};
use qle_party::{PartyNode, Program};

use crate::harness::*;
use crate::restarts::{explore_program, run_program};

/// Sends a qubit in |0⟩ to each neighbour every 10 ms, four times. It then outputs, for each port, when
/// each message arrived. A flipped qubit adds 100 ms to that.
struct Beacon;

impl Program for Beacon {
    async fn run(&self, party: &mut PartyNode) -> Result<Output> {
        let ports = party.knowledge().ports.outward();
        let mut heard = vec![Vec::new(); ports];
        for end in [10.0, 20.0, 30.0, 60.0] {
            for port in 1..=ports as u32 {
                let qubit = party.allocate();
                party.send(port, Message::quantum([qubit])).await?;
            }
            while let left @ 0.5.. = end - party.now().await?
                && let Some(message) = party.receive(None, Some(left)).await?
            {
                let is_flipped = party.measure(message.qubits).await? == [true];
                heard[message.port as usize - 1]
                    .push(party.now().await? as u32 + 100 * u32::from(is_flipped));
            }
        }
        let mut output = Output::default();
        output.value = Some(format!("{heard:?}"));
        Ok(output)
    }
}

#[test]
fn each_kind_of_fault_acts_in_every_repeat_and_on_its_nth_frame_alone() {
    for (fault, arrivals) in [
        ("omit:p=1,time=5..15,every=20", "[0,20]"),
        ("omit:p=1,time=0..10,every=20", "[10,30]"),
        ("delay:ms=3,time=10..11,every=20", "[0,13,20,33]"),
        ("cut:time=8..14,every=20", "[0,14,20,34]"),
        ("cut:time=0..20,every=20", "[20,20,40,40]"),
        ("drop:p=1,time=10..15,every=20", "[0,15,20,35]"),
        ("bit-flip:p=1,time=10..20,every=20", "[0,110,20,130]"),
        ("omit:p=1,nth=3", "[0,10,30]"),
        ("delay:ms=2,nth=2", "[0,12,20,30]"),
        ("bit-flip:p=1,nth=4", "[0,10,20,130]"),
        ("readout:p=1,nth=1", "[100,10,20,30]"),
    ] {
        let line = format!("path:2 fault={fault}");
        let expected = format!("[[{arrivals}],[{arrivals}]]");
        assert_eq!(run_program(&line, &Beacon).program_outputs().unwrap(), expected, "{fault}");
        if !fault.starts_with("drop") {
            let shares = explore_program(&line, &Beacon).outputs;
            assert_eq!(
                Vec::from_iter(shares.iter().map(|share| share.exact_outputs.to_string())),
                [expected],
                "{fault}"
            );
        }
    }
}

#[test]
fn each_repeat_draws_one_of_the_three_splits_of_a_triangle() {
    for kind in ["omit:p=1", "cut:ms=3", "bit-flip:p=1"] {
        let line = format!("complete:3 fault={kind},side=any,time=10..15,every=20");
        let explicit = |first, second| {
            let line = format!(
                "complete:3 fault={kind},side={first},time=10..15 fault={kind},side={second},time=30..35"
            );
            run_program(&line, &Beacon).program_outputs().unwrap()
        };
        let mut possible = Vec::from_iter((0..9).map(|both| explicit(both / 3, both % 3)));
        possible.sort();
        let shares = explore_program(&line, &Beacon).outputs;
        let shares = Vec::from_iter(
            shares.iter().map(|share| (share.exact_outputs.to_string(), share.probability)),
        );
        assert_eq!(
            shares,
            Vec::from_iter(possible.iter().map(|outputs| (outputs.clone(), 0.111111111111))),
            "{kind}"
        );

        let runs = Vec::from_iter((0..450).map(|seed| {
            run_program(&format!("{line} seed={seed}"), &Beacon).program_outputs().unwrap()
        }));
        assert!(runs.iter().all(|outputs| possible.contains(outputs)), "{kind}");
        for outputs in &possible {
            assert_frequency(runs.iter().filter(|run| *run == outputs).count(), 450, 1.0 / 9.0);
        }
    }
}

#[test]
fn a_fault_that_makes_no_sense_is_refused_with_its_cause() {
    for (line, cause) in [
        ("ring:3 fault=omit:p=1,every=10", "`every` repeats a time, and there is none"),
        ("ring:3 fault=omit:p=1,time=0..11,every=10", "its repeats would overlap"),
        ("ring:3 fault=omit:p=1,time=5..,every=10", "its repeats would overlap"),
        ("path:1 fault=omit:p=1,side=any", "a single party cannot be split"),
        ("ring:3 fault=crash:party=0,time=5", "only a program under the message clock"),
        (
            "ring:3 algorithm=program clock=rounds fault=crash:party=0,time=5",
            "only a program under the message clock",
        ),
        ("ring:3 algorithm=program fault=crash:party=0,restart=5", "`restart` needs the time"),
        ("ring:3 algorithm=program fault=crash:party=0,time=5,round=2", "both `time` and `round`"),
        ("ring:3 algorithm=program fault=crash:party=0,time=5..", "is no span"),
        ("ring:3 algorithm=program fault=crash:party=leader", "try: time=MS"),
        ("ring:3 fault=channel:kraus=[[1,0],[0,1]]", "no list of matrices"),
        ("ring:3 fault=channel:kraus=[[[1,0,0],[0,1,0]]]", "operator 1 is not a 2×2 matrix"),
        ("ring:3 fault=channel:kraus=[[[1,0],[0,1]]],where=gate,link=0-1", "`link` is for links"),
        ("ring:3 fault=decay:t2=5,nth=1,error=Z", "takes no time to decay"),
        ("ring:3 traitors=1=true", "only among programs"),
        ("path:2 algorithm=program traitors=2=true", "the traitor 2: a seat cannot be `2`"),
    ] {
        let error = settings(line).resolve().unwrap_err().to_string();
        assert!(error.contains(cause), "{line}: {error}");
    }
    let drawn = settings("ring:3 algorithm=program fault=crash:party=0,time=0..5");
    assert!(
        qle_simulator::verify::scenario(&drawn)
            .unwrap_err()
            .to_string()
            .contains("draws its time from a range")
    );
}
