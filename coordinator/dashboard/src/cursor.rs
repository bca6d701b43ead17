//! How far the class has come, which is how far the parties may go.

use serde::Deserialize;
use serde_json::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Stride {
    /// To the next state around a measurement, or else the next round.
    Moment,
    #[default]
    Round,
    Subroutine,
    Phase,
}

#[derive(Default)]
pub(super) struct Cursor {
    /// The last round whose frames may be sent.
    pub round: u64,
    /// How many of the states around measurements after that round have been shown.
    pub stop: u64,
    stops: u64,
    /// All that comes before the next round's frames is known.
    pub settled: bool,
    pub over: bool,
    /// Every party has halted, though the verdict may not be in yet.
    last: bool,
    /// A stride that is under way, round after round.
    heading: Option<Stride>,
    /// One of these lies between this round and the next.
    step_begins: bool,
    phase_ends: bool,
}

impl Cursor {
    /// Tells whether the cursor has changed.
    pub fn hear(&mut self, line: &Value) -> bool {
        let is_next = line["round"] == self.round + 1;
        match line["type"].as_str() {
            Some("state") if is_next && line["measures"] == true => self.stops += 1,
            Some("step") if is_next => self.step_begins = true,
            Some("phase") if is_next => self.phase_ends = true,
            Some("settled") if line["round"] == self.round => {
                self.settled = true;
                self.last = line["last"] == true;
                match self.heading.take() {
                    Some(Stride::Subroutine) if !self.step_begins => {
                        self.advance(Stride::Subroutine)
                    }
                    Some(Stride::Phase) if !self.phase_ends => self.advance(Stride::Phase),
                    _ => {}
                }
                return true;
            }
            _ => {}
        }
        false
    }

    /// Does nothing while the parties are still at the last round.
    pub fn advance(&mut self, stride: Stride) {
        if self.over
            || self.last
            || (stride == Stride::Moment && self.settled && self.stop < self.stops)
        {
            self.stop =
                if stride == Stride::Moment { self.stops.min(self.stop + 1) } else { self.stops };
        } else if self.settled {
            let heading = matches!(stride, Stride::Subroutine | Stride::Phase).then_some(stride);
            *self = Self { round: self.round + 1, heading, ..Self::default() };
        }
    }

    pub fn halt(&mut self) {
        self.heading = None;
    }

    pub fn is_heading(&self) -> bool {
        self.heading.is_some()
    }

    pub fn is_at_end(&self) -> bool {
        self.over && self.stop == self.stops
    }
}
