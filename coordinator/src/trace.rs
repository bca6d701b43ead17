//! A run as JSON lines. `docs/traces.md` describes each.

use std::fmt::Write as _;
use std::io::{self, Write};

use qle_algorithms::Size;
use qle_proto::wire::{self, event::Kind};
use qle_proto::{Port, Seat};
use serde_json::{Value, json};

use crate::fault::Fault;
use crate::observation::Member;
use crate::{Report, Scenario, wiring};

pub struct Trace {
    scenario: Scenario,
    sink: Box<dyn Write>,
    /// Whole lines. Each write ends with one, so a run that is killed leaves a readable file.
    pending: String,
    round: u64,
    written: io::Result<()>,
}

impl Trace {
    pub fn new(scenario: &Scenario, sink: impl Write + 'static) -> Self {
        let mut trace = Self {
            scenario: scenario.clone(),
            sink: Box::new(sink),
            pending: String::new(),
            round: 0,
            written: Ok(()),
        };
        trace.line(&header(scenario));
        trace.flush();
        trace
    }

    /// Tells whether all of it was written.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.written
    }

    pub(crate) fn record(&mut self, member: Member, events: wire::Events) {
        for wire::Event { round, seat, kind } in events.events {
            let seat = if let Member::Party(own) = member { own } else { Seat(seat) };
            if matches!(kind, Some(Kind::Frame(_))) && round > self.round {
                self.round = round;
                self.flush();
                self.line(&json!({"type": "round", "round": round}));
            }
            if let Some(mut line) = kind.and_then(|kind| self.describe(seat, kind)) {
                line["round"] = round.into();
                self.line(&line);
            }
        }
    }

    pub(crate) fn conclude(&mut self, report: &Report) {
        self.line(&json!({"type": "verdict", "verdict": report.verdict, "report": report}));
        self.flush();
    }

    pub(crate) fn flush(&mut self) {
        if self.written.is_ok() && !self.pending.is_empty() {
            self.written = self.sink.write_all(self.pending.as_bytes());
        }
        self.pending.clear();
    }

    fn line(&mut self, line: &Value) {
        const MOST_PENDING: usize = 1 << 16;
        let _ = writeln!(self.pending, "{line}");
        if self.pending.len() > MOST_PENDING {
            self.flush();
        }
    }

    /// `None` for an event about a seat, port or fault that does not exist.
    fn describe(&self, seat: Seat, kind: Kind) -> Option<Value> {
        let topology = &self.scenario.topology;
        let seat = Some(seat).filter(|seat| seat.index() < topology.parties())?;
        let peer = |link| Some(wiring::links(topology, seat).nth(Port(link).index())?.peer.seat.0);
        Some(match kind {
            Kind::Frame(frame) => {
                json!({"type": "frame", "from": seat.0, "to": peer(frame.port)?, "port": frame.port, "qubits": frame.qubits, "bytes": frame.bytes, "payload": hex::encode(frame.payload)})
            }
            Kind::Transfer(moved) => {
                json!({"type": "transfer", "from": seat.0, "to": peer(moved.port)?, "port": moved.port, "qubits": moved.qubits})
            }
            Kind::Measurement(made) => {
                let bits: Vec<u8> = made.bits.into_iter().map(u8::from).collect();
                json!({"type": "measurement", "seat": seat.0, "step": made.step, "bits": bits, "probability": made.probability})
            }
            Kind::Fault(struck) => {
                let kind = self.scenario.faults.get(struck.id as usize).map(Fault::kind)?.name();
                json!({"type": "fault", "kind": kind, "id": struck.id, "seat": seat.0, "to": peer(struck.link)})
            }
            Kind::Eligible(eligible) => {
                json!({"type": "phase", "seat": seat.0, "eligible": eligible})
            }
        })
    }
}

fn header(scenario: &Scenario) -> Value {
    let topology = &scenario.topology;
    let links = topology.links().iter().map(|link| {
json!({"from": link.from.seat.0, "from_port": link.from.port.0, "to": link.to.seat.0, "to_port": link.to.port.0})
});
    json!({
        "type": "run",
        "format": 1,
        "topology": scenario.name,
        "algorithm": scenario.algorithm.kind.name(),
        "seed": scenario.seed.to_string(),
        "parties": topology.parties(),
        "directed": topology.directed(),
        "bound": if let Size::AtMost(bound) = scenario.size { Some(bound) } else { None },
        "labels": topology.labels(),
        "links": links.collect::<Vec<_>>(),
        "faults": scenario.faults.iter().map(|fault| fault.spec.to_string()).collect::<Vec<_>>(),
    })
}
