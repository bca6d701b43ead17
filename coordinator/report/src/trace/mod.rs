//! Writes a run as JSON lines, to a file and to a live subscriber. `docs/traces.md` describes each
//! type of line.

mod lines;
mod partitions;
mod totals;

use std::io::{self, Write};

use qle_proto::wire::event::Kind;
use qle_proto::{Seat, wire};
use qle_scenario::Scenario;
use qle_scenario::fault::Fault;
use qle_text::Json;
use serde_json::{Value, json};

pub use self::lines::header;
use self::partitions::Partitions;
use self::totals::Totals;
pub use crate::observation::nanoseconds;
use crate::observation::{Member, seconds};
use crate::{Report, Verdict};

pub const FORMAT: u64 = 1;

/// A callback that receives each line after the first, both parsed and as text.
pub type Subscriber = Box<dyn Fn(&Value, String)>;

#[derive(serde::Serialize)]
struct VerdictLine<'a> {
    r#type: &'static str,
    verdict: Verdict,
    report: &'a Report,
}

pub struct Trace {
    scenario: Scenario,
    totals: Totals,
    partitions: Partitions,
    file: Option<Box<dyn Write>>,
    subscriber: Option<Subscriber>,
    /// The lines that are not yet written. Each write ends with a complete line, so a run that is
    /// killed leaves a readable file.
    pending: String,
    round: u64,
    written: io::Result<()>,
}

impl Trace {
    pub fn new(
        scenario: &Scenario,
        file: Option<Box<dyn Write>>,
        subscriber: Option<Subscriber>,
    ) -> Self {
        let totals = Totals::new(scenario.topology.parties());
        let pending = format!("{}\n", header(scenario));
        let mut trace = Self {
            scenario: scenario.clone(),
            totals,
            partitions: Partitions::default(),
            file,
            subscriber,
            pending,
            round: 0,
            written: Ok(()),
        };
        trace.flush();
        trace
    }

    /// Flushes the trace. Returns an error if any part of it could not be written.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.written
    }

    pub fn record(&mut self, member: Member, events: wire::Events) {
        for wire::Event { round, seat, kind, clock_ns } in events.events {
            let seat = if let Member::Party(own) = member { own } else { Seat(seat) };
            let Some(kind) = kind.filter(|_| seat.index() < self.scenario.topology.parties())
            else {
                continue;
            };
            if matches!(kind, Kind::Frame(_) | Kind::RoundEnded(_)) && round > self.round {
                self.round = round;
                self.flush();
                self.line(&json!({"type": "round", "round": round}));
            }
            let settled = self.totals.enter(member, round, &kind, clock_ns);
            let line = lines::of_event(&self.scenario, seat, round, kind).map(|mut line| {
                if let Some(clock) = clock_ns.filter(|_| line.get("emulated_s").is_none()) {
                    line["emulated_s"] = seconds(clock).into();
                }
                line
            });
            line.iter().for_each(|line| self.line(line));
            for line in settled {
                // A viewer takes `settled` for the end of what it can know.
                for partition in self.partitions.follow(&self.scenario, &line) {
                    self.line(&partition);
                }
                self.line(&line);
            }
        }
    }

    /// Records that a party is dead, after the last round that it has reported.
    pub fn record_death(&mut self, seat: Seat) {
        let event = |round, kind| wire::Event { round, kind: Some(kind), ..Default::default() };
        let round = self.totals.next_round(seat).min(self.round + 1);
        let events = vec![event(round, Kind::Crashed(false)), event(u64::MAX, Kind::Ready(true))];
        self.record(Member::Party(seat), wire::Events { events });
    }

    /// Records the faults that were added and healed after `round`.
    pub fn change_faults(&mut self, faults: &[Fault], round: u64) {
        let before = std::mem::replace(&mut self.scenario.faults, faults.into());
        for (id, fault) in faults.iter().enumerate() {
            let added = (id >= before.len()).then_some("fault");
            let healed = (fault.healed && before.get(id).is_none_or(|known| !known.healed))
                .then_some("heal");
            for action in added.into_iter().chain(healed) {
                self.line(&json!({
                    "type": "action", "round": round, "action": action, "id": id,
                    "fault": fault.spec.shortened(), "fault_data": fault.data(&self.scenario.topology),
                }));
            }
        }
    }

    pub fn conclude(&mut self, report: &Report) {
        let line = VerdictLine { r#type: "verdict", verdict: report.verdict, report };
        // The text is made from the report itself, since a `Value` would round large integers.
        let text = serde_json::to_string(&line).unwrap_or_default();
        self.write(&text.parse().map_or(Value::Null, |json: Json| json.rounded()), text);
        self.flush();
    }

    pub fn flush(&mut self) {
        if let Some(file) = &mut self.file
            && self.written.is_ok()
            && !self.pending.is_empty()
        {
            self.written = file.write_all(self.pending.as_bytes());
        }
        self.pending.clear();
    }

    fn line(&mut self, line: &Value) {
        self.write(line, line.to_string());
    }

    fn write(&mut self, line: &Value, text: String) {
        const MAX_PENDING: usize = 1 << 16;
        self.pending.extend([&text, "\n"]);
        if self.pending.len() > MAX_PENDING {
            self.flush();
        }
        if let Some(subscriber) = &self.subscriber {
            subscriber(line, text);
        }
    }
}
