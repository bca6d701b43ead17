//! What a sequence chart shows of a trace's lines.

use std::collections::HashMap;

use qle_proto::PROGRAM;
use qle_report::trace::nanoseconds;
use qle_text::printable;
use serde::Deserialize;
use serde_json::Value;

use super::axis::Moment;

/// The keys that the chart reads, of any line.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Line {
    r#type: String,
    round: u64,
    seat: usize,
    from: usize,
    to: Option<usize>,
    emulated_s: Option<f64>,
    arrival_s: Option<f64>,
    restart_s: f64,
    held: bool,
    /// A count in a frame, and a list in a call.
    qubits: Value,
    bytes: u64,
    payload: String,
    kind: String,
    op: String,
    text: String,
    bits: Value,
    id: u32,
    side: Option<Vec<usize>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Header {
    algorithm: String,
    parties: usize,
    labels: Vec<String>,
}

pub(super) struct Arrow {
    pub seats: [usize; 2],
    pub from: Moment,
    /// It is `None` for a message that never arrives.
    pub to: Option<Moment>,
    pub text: String,
    /// `classical`, `quantum`, `lost`, `damaged` or `held`.
    pub style: &'static str,
}

/// Something that happens at one party.
pub(super) struct Note {
    pub seat: usize,
    pub at: Moment,
    pub text: String,
    pub style: &'static str,
}

/// A time in which these parties are down, or cut off from the rest.
pub(super) struct Span {
    pub seats: Vec<usize>,
    pub from: Moment,
    pub to: Option<Moment>,
    /// `down` or `partition`.
    pub style: &'static str,
}

#[derive(Default)]
pub(super) struct Marks {
    pub names: Vec<String>,
    pub arrows: Vec<Arrow>,
    pub notes: Vec<Note>,
    pub spans: Vec<Span>,
    is_program: bool,
    /// Each party's last moment.
    rows: HashMap<usize, Moment>,
    /// The index of the last arrow between two seats, and of each fault's open span.
    last_arrows: HashMap<[usize; 2], usize>,
    partitions: HashMap<u32, usize>,
}

impl Marks {
    /// A line that cannot be read is left out.
    pub fn of(lines: &[String]) -> Self {
        let header = lines.first().and_then(|text| serde_json::from_str(text).ok());
        let Header { algorithm, parties, labels } = header.unwrap_or_default();
        let name = |seat: usize| {
            labels
                .get(seat)
                .filter(|label| !label.is_empty())
                .map_or(format!("party {seat}"), |label| printable(label))
        };
        let mut marks = Self {
            names: (0..parties).map(name).collect(),
            is_program: algorithm == PROGRAM,
            ..Self::default()
        };
        for line in lines.iter().filter_map(|text| serde_json::from_str::<Line>(text).ok()) {
            if line.seat.max(line.from).max(line.to.unwrap_or(0)) < parties {
                marks.add(line);
            }
        }
        // The lines of different parties come in no fixed order, and the figure must not depend on it.
        marks.arrows.sort_by_key(|arrow| (arrow.from, arrow.seats));
        marks.notes.sort_by_key(|note| (note.at, note.seat));
        marks.spans.sort_by_key(|span| (span.from, span.seats.first().copied()));
        marks
    }

    pub fn moments(&self) -> Vec<Moment> {
        let arrows = self.arrows.iter().map(|arrow| (arrow.from, arrow.to));
        let spans = self.spans.iter().map(|span| (span.from, span.to));
        let ends = arrows
            .chain(spans)
            .flat_map(|(from, to)| [from, to.unwrap_or((from.0, from.1.saturating_add(1), 0))]);
        ends.chain(self.notes.iter().map(|note| note.at)).collect()
    }

    fn add(&mut self, line: Line) {
        let start = (nanoseconds(line.emulated_s.unwrap_or(0.0)), line.round.saturating_sub(1), 0);
        match line.r#type.as_str() {
            "frame" => self.add_frame(&line, start),
            "fault" if ["omit", "erase", "tamper"].contains(&line.kind.as_str()) => {
                let last = self.last_arrows.get(&[line.seat, line.to.unwrap_or(line.seat)]);
                let arrow = last.map(|&index| &mut self.arrows[index]);
                if let Some(arrow) = arrow.filter(|arrow| arrow.from.1 == start.1) {
                    arrow.style = if line.kind == "omit" { "lost" } else { "damaged" };
                }
            }
            "call" => {
                let bits = line.bits.as_str().unwrap_or_default();
                let (style, text) = match line.op.as_str() {
                    "print" => ("print", line.text),
                    "record" => ("record", line.text),
                    "timeout" => ("timeout", "timeout".into()),
                    "measure" => ("measure", format!("reads {bits}")),
                    "done" => ("end", format!("done {}", line.text)),
                    "lead" => ("end", format!("leader {}", line.text)),
                    "follow" => ("end", format!("follower {}", line.text)),
                    "restart" => ("failure", "restarts".into()),
                    "abort" => ("failure", format!("aborts: {}", line.text)),
                    _ => return,
                };
                self.add_note(line.seat, start, style, text.trim_end());
            }
            "crash" | "restart" => {
                let is_final = line.r#type == "crash";
                let mut from = self.add_note(line.seat, start, "failure", "crashes");
                if let Some(note) = self.notes.last_mut().filter(|_| is_final) {
                    // The messages that a party sends as it crashes leave before that.
                    self.rows.insert(line.seat, (from.0, from.1, from.2 - 1));
                    from.2 += 1;
                    note.at = from;
                }
                let to = (!is_final).then(|| (nanoseconds(line.restart_s), from.1, 0).max(from));
                self.spans.push(Span { seats: vec![line.seat], from, to, style: "down" });
            }
            "partition" => match line.side {
                Some(mut seats) => {
                    seats.retain(|&seat| seat < self.names.len());
                    self.partitions.insert(line.id, self.spans.len());
                    self.spans.push(Span { seats, from: start, to: None, style: "partition" });
                }
                None => {
                    if let Some(index) = self.partitions.remove(&line.id) {
                        self.spans[index].to = Some(start);
                    }
                }
            },
            _ => {}
        }
    }

    fn add_frame(&mut self, line: &Line, start: Moment) {
        let qubits = line.qubits.as_u64().unwrap_or(0);
        let Some(to) = line.to.filter(|_| qubits > 0 || line.bytes > 0) else { return };
        let bytes = hex::decode(&line.payload).unwrap_or_default();
        let mut words = Vec::from_iter((qubits > 0).then(|| format!("◆{qubits}")));
        words.extend((line.bytes > 0).then(|| match self.is_program {
            true => printable(&String::from_utf8_lossy(&bytes)),
            false => format!("{} B", line.bytes),
        }));
        // An older trace has no arrivals.
        let arrival = line.arrival_s.map(nanoseconds).or((!line.held).then_some(start.0));
        let style = if line.held {
            "held"
        } else if qubits > 0 {
            "quantum"
        } else {
            "classical"
        };
        let from = match self.rows.get(&line.from) {
            Some(&(time, round, row)) if (time, round, 0) == start => (time, round, row + 1),
            _ => start,
        };
        self.last_arrows.insert([line.from, to], self.arrows.len());
        self.arrows.push(Arrow {
            seats: [line.from, to],
            from,
            to: arrival.map(|time| (time, line.round, 0)),
            text: words.join(" "),
            style,
        });
    }

    /// Puts a note in its party's next free row, and returns that moment.
    fn add_note(&mut self, seat: usize, start: Moment, style: &'static str, text: &str) -> Moment {
        let last = self.rows.entry(seat).or_insert(start);
        *last = (start.0, start.1, if (last.0, last.1, 0) == start { last.2 + 1 } else { 1 });
        self.notes.push(Note { seat, at: *last, text: printable(text), style });
        *last
    }
}
