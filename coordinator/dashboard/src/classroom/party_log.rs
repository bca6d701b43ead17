//! One party's own lines of the trace, as far as its phone needs them.

use std::collections::VecDeque;

use serde_json::{Value, json};

use crate::cursor::Cursor;

pub(super) const ROUNDS_SHOWN: u64 = 3;
const STEPS_KEPT: usize = 8;

/// How many measurements are kept: enough for those that are shown, and for those of one round that
/// the cursor has yet to pass.
const MEASUREMENTS_KEPT: usize = 256;

/// The name of a qubit that is measured only to get rid of it.
const UNUSED: &str = "unused";

struct Frame {
    round: u64,
    sent: bool,
    /// The frame's `port`, `qubits`, `bytes` and `payload`.
    shown: Value,
}

#[derive(Clone)]
pub(super) struct Measurement {
    pub round: u64,
    pub step: u64,
    pub bits: Vec<u64>,
    pub names: Vec<String>,
}

/// A step that the party has begun.
pub(super) struct Step {
    pub round: u64,
    /// How many measurements of that round came before this step.
    pub step: u64,
    pub label: String,
}

/// How far the party has come in its current election.
#[derive(Default)]
pub(super) struct Progress {
    pub first_round: u64,
    /// How many elections came before the current one.
    pub earlier_elections: u64,
    pub ended_phases: u64,
    /// The phase in which the party dropped out.
    pub dropped_in: Option<u64>,
    /// Whether the election is over, in a run that goes on to watch for crashes.
    pub is_finished: bool,
    pub is_alarmed: bool,
}

#[derive(Default)]
pub(super) struct PartyLog {
    frames: Vec<Frame>,
    /// The party's measurements, latest first.
    pub measurements: VecDeque<Measurement>,
    pub steps: VecDeque<Step>,
    /// The measured labels, one for each phase in which the party was eligible.
    pub labels: Vec<Measurement>,
    pub progress: Progress,
    pub crash_round: Option<u64>,
}

impl PartyLog {
    pub fn add_frame(&mut self, line: &Value, round: u64, port: u32, sent: bool) {
        let shown = json!({"port": port, "qubits": line["qubits"], "bytes": line["bytes"], "payload": line["payload"]});
        self.frames.retain(|frame| frame.round + ROUNDS_SHOWN > round);
        self.frames.push(Frame { round, sent, shown });
    }

    /// Records a line whose `seat` is this party's. With `tosses_coins`, every measurement is a
    /// label.
    pub fn add_line(&mut self, line: &Value, tosses_coins: bool) -> Option<()> {
        let (round, progress) = (line["round"].as_u64()?, &mut self.progress);
        match line["type"].as_str()? {
            "measurement" => {
                let name = |place| line["names"].get(place).and_then(Value::as_str).unwrap_or("");
                let read = line["bits"].as_array()?.iter().enumerate();
                let read =
                    read.filter_map(|(place, bit)| Some((bit.as_u64()?, name(place).into())));
                let (bits, names): (Vec<_>, Vec<String>) =
                    read.filter(|(_, name)| name != UNUSED).unzip();
                let made = Measurement { round, step: line["step"].as_u64()?, bits, names };
                if tosses_coins || made.names == ["R₀", "R₁"] {
                    self.labels.push(made.clone());
                }
                if !made.bits.is_empty() {
                    self.measurements.push_front(made);
                    self.measurements.truncate(MEASUREMENTS_KEPT);
                }
            }
            "step" => {
                let label = line["label"].as_str()?.into();
                progress.is_finished |= label == "roll-call";
                self.steps.push_front(Step { round, step: line["step"].as_u64()?, label });
                self.steps.truncate(STEPS_KEPT);
            }
            "phase" => {
                progress.ended_phases += 1;
                if line["eligible"] == false {
                    progress.dropped_in.get_or_insert(progress.ended_phases);
                }
            }
            "alarm" => progress.is_alarmed = true,
            "election" => {
                let earlier_elections = line["election"].as_u64()?.saturating_sub(1);
                *progress =
                    Progress { first_round: round, earlier_elections, ..Progress::default() };
            }
            "crash" => self.crash_round = Some(round),
            _ => {}
        }
        Some(())
    }

    /// Returns the frames sent and received in one round, with the round's step and that step's
    /// first round.
    pub fn round(&self, round: u64, cursor: &Cursor) -> Value {
        let frames = |sent| {
            // Until the round is settled, a frame may be held up on its link.
            let has_come = sent || round < cursor.round || cursor.settled;
            let is_wanted = |frame: &&Frame| has_come && (frame.round, frame.sent) == (round, sent);
            let own = self.frames.iter().filter(is_wanted);
            let mut own: Vec<_> = own.map(|frame| frame.shown.clone()).collect();
            own.sort_by_key(|frame| frame["port"].as_u64());
            own
        };
        let step = self.steps.iter().find(|step| step.round <= round);
        json!({
            "round": round, "sent": frames(true), "received": frames(false),
            "step": step.map(|step| &step.label), "since": step.map(|step| step.round),
        })
    }
}
