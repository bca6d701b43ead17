//! What each party knows, picked from the trace. This is all that a phone is shown of a run, so
//! nothing here may tell of a seat, the seed or another party.

use std::collections::VecDeque;

use qle_proto::{Port, Seat};
use qle_scenario::{Scenario, Topology};
use serde_json::{Value, json};

use crate::cursor::Cursor;

const ROUNDS_SHOWN: u64 = 3;
const MEASUREMENTS_SHOWN: usize = 8;

/// Those that are shown, and those of one round that the cursor has yet to pass.
const MEASUREMENTS_KEPT: usize = 256;

struct Frame {
    round: u64,
    sent: bool,
    /// Its `port`, `qubits`, `bytes` and `payload`.
    shown: Value,
}

struct Measurement {
    round: u64,
    step: u64,
    bits: Value,
}

#[derive(Default)]
struct PartyLog {
    frames: Vec<Frame>,
    measurements: VecDeque<Measurement>,
    /// The latest steps that it began: the round, the measurements before, and the label.
    steps: VecDeque<(u64, u64, String)>,
    ineligible: bool,
}

pub(super) struct Knowledge {
    topology: Topology,
    bound: u32,
    exact: bool,
    parties: Vec<PartyLog>,
    report: Value,
}

impl Knowledge {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            topology: scenario.topology.clone(),
            bound: scenario.size.bound(),
            exact: scenario.is_exact(),
            parties: scenario.topology.seats().map(|_| PartyLog::default()).collect(),
            report: Value::Null,
        }
    }

    pub fn record(&mut self, line: &Value) -> Option<()> {
        let number = |key: &str| line[key].as_u64();
        let index = |key| number(key).map(|seat| seat as usize);
        match line["type"].as_str()? {
            "frame" => {
                let (round, from, port) =
                    (number("round")?, index("from")?, Port(number("port")? as u32));
                let far = self.topology.out_ports(Seat::from_index(from)).get(port.index())?.peer;
                for (party, port, sent) in [(from, port, true), (far.seat.index(), far.port, false)]
                {
                    let shown = json!({"port": port.0, "qubits": line["qubits"], "bytes": line["bytes"], "payload": line["payload"]});
                    let frames = &mut self.parties[party].frames;
                    frames.retain(|frame| frame.round + ROUNDS_SHOWN > round);
                    frames.push(Frame { round, sent, shown });
                }
            }
            "measurement" => {
                let (round, step, bits) = (number("round")?, number("step")?, line["bits"].clone());
                let log = &mut self.parties.get_mut(index("seat")?)?.measurements;
                log.push_front(Measurement { round, step, bits });
                log.truncate(MEASUREMENTS_KEPT);
            }
            "step" => {
                let log = &mut self.parties.get_mut(index("seat")?)?.steps;
                log.push_front((number("round")?, number("step")?, line["label"].as_str()?.into()));
                log.truncate(MEASUREMENTS_SHOWN);
            }
            "settled" => {
                for seat in line["ineligible"].as_array()? {
                    self.parties.get_mut(seat.as_u64()? as usize)?.ineligible = true;
                }
            }
            "verdict" => self.report = line["report"].clone(),
            _ => {}
        }
        Some(())
    }

    /// The one leader of a run that has elected.
    pub fn winner(&self) -> Option<Seat> {
        let leader =
            self.report["leaders"][0].as_u64().filter(|_| self.report["verdict"] == "elected");
        leader.map(|seat| Seat(seat as u32))
    }

    /// Whether this party makes one of the measurements that the cursor stands before.
    pub fn measures_next(&self, seat: Seat, cursor: &Cursor) -> bool {
        self.parties[seat.index()].measurements.iter().any(|made| is_next(made, cursor))
    }

    /// As far as the cursor has come. One that has `pressed` Measure sees its next result too.
    pub fn of(&self, seat: Seat, cursor: &Cursor, pressed: bool) -> Value {
        let (log, over) = (&self.parties[seat.index()], cursor.is_at_end());
        let frames = |round, sent| {
            // Until the round is settled, a frame may be held up on its link.
            let has_come = sent || round < cursor.round || cursor.settled;
            let own = log
                .frames
                .iter()
                .filter(|frame| has_come && (frame.round, frame.sent) == (round, sent));
            let mut own: Vec<_> = own.map(|frame| frame.shown.clone()).collect();
            own.sort_by_key(|frame| frame["port"].as_u64());
            own
        };
        let rounds = (1..=cursor.round).rev().take(ROUNDS_SHOWN as usize);
        let rounds = rounds.map(|round| json!({"round": round, "sent": frames(round, true), "received": frames(round, false)}));
        let known = |made: &&Measurement| {
            cursor.has_passed(made.round, made.step) || (pressed && is_next(made, cursor))
        };
        let results = log.measurements.iter().filter(known).take(MEASUREMENTS_SHOWN);
        let mut results: Vec<_> =
            results.map(|made| json!({"round": made.round, "bits": made.bits})).collect();
        results.reverse();
        let begun = |(round, step, _): &&(u64, u64, String)| {
            *round <= cursor.round
                || cursor.has_passed(*round, *step)
                || cursor.pending_step() == Some(*step)
        };
        json!({
            "parties": self.bound, "exact": self.exact, "directed": self.topology.directed(),
            "in_ports": self.topology.in_ports(seat).len(), "out_ports": self.topology.out_ports(seat).len(),
            "round": cursor.round, "step": log.steps.iter().find(begun).map(|(.., label)| label),
            "rounds": Value::from_iter(rounds), "measurements": results, "eligible": !log.ineligible,
            "status": over.then(|| &self.report["outputs"][seat.index()]["status"]),
            "crown": over && self.winner() == Some(seat),
        })
    }
}

fn is_next(made: &Measurement, cursor: &Cursor) -> bool {
    made.round == cursor.round + 1 && Some(made.step) == cursor.pending_step()
}
