//! The cursor: how far the display of the run has advanced, and so how far the parties may go.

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
    /// How many stops after that round have been shown. A stop is the state just before or just
    /// after a measurement.
    pub stop: u64,
    /// The step number of each stop. Stops come in pairs: before a measurement, and after it.
    stops: Vec<u64>,
    /// If set, no stride skips a stop.
    pub stops_always: bool,
    /// Whether everything that precedes the next round's frames is known.
    pub settled: bool,
    pub over: bool,
    /// Every party has halted, though the verdict may not be in yet.
    last: bool,
    /// The stride in progress, if it spans several rounds.
    heading: Option<Stride>,
    /// Whether a step begins between this round and the next. `phase_ends` says the same for the
    /// end of a phase.
    step_begins: bool,
    phase_ends: bool,
    /// How many elections have been given up, or are being given up, after an alarm.
    restarts: u64,
    /// The round after which the current election was won.
    won_after: Option<u64>,
}

impl Cursor {
    /// Updates the cursor from a trace line. Returns whether the viewers must be notified at once.
    pub fn observe(&mut self, line: &Value) -> bool {
        let is_next = line["round"] == self.round + 1;
        match line["type"].as_str() {
            Some("state") if is_next && line["measures"] == true => {
                self.stops.push(line["step"].as_u64().unwrap_or(0))
            }
            Some("step") if is_next => self.step_begins = true,
            Some("phase") if is_next => self.phase_ends = true,
            Some("crash") => return true,
            Some("settled") if line["round"] == self.round => {
                self.settled = true;
                self.last = line["last"] == true;
                let is_alarmed = line["restart"].is_u64();
                self.restarts = line["election"].as_u64().unwrap_or(1) - 1 + u64::from(is_alarmed);
                let is_won = !is_alarmed && line["winners"][0].is_u64();
                self.won_after = is_won.then(|| self.won_after.unwrap_or(self.round));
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

    /// Moves the cursor by `stride`. Does nothing while the parties are still working on the
    /// current round.
    pub fn advance(&mut self, stride: Stride) {
        let stops = self.stops.len() as u64;
        let stride = if self.stops_always && self.stop < stops { Stride::Moment } else { stride };
        if self.over || self.last || (stride == Stride::Moment && self.settled && self.stop < stops)
        {
            self.stop = if stride == Stride::Moment { stops.min(self.stop + 1) } else { stops };
        } else if self.settled {
            let heading = matches!(stride, Stride::Subroutine | Stride::Phase).then_some(stride);
            *self = Self {
                round: self.round + 1,
                heading,
                stops_always: self.stops_always,
                restarts: self.restarts,
                won_after: self.won_after,
                ..Self::default()
            };
        }
    }

    /// The step whose measurements come next, if the cursor stands just before them.
    pub fn pending_step(&self) -> Option<u64> {
        self.present_step().filter(|_| self.stop % 2 == 1 && self.stop < self.stops.len() as u64)
    }

    /// Whether the cursor is past the measurements of this round and step.
    pub fn has_passed(&self, round: u64, step: u64) -> bool {
        let passed = |present| step < present || (step == present && self.stop.is_multiple_of(2));
        round <= self.round || self.is_at_end() || self.present_step().is_some_and(passed)
    }

    fn present_step(&self) -> Option<u64> {
        self.stops.get(self.stop.checked_sub(1)? as usize).copied()
    }

    /// The number of the election under way, or during an alarm that of the next.
    pub fn election(&self) -> u64 {
        self.restarts + 1
    }

    /// Whether the roll call has been sent, after which a crash raises no alarm.
    pub fn is_past_roll_call(&self) -> bool {
        self.over || self.won_after.is_some_and(|round| round < self.round)
    }

    pub fn halt(&mut self) {
        self.heading = None;
    }

    pub fn is_heading(&self) -> bool {
        self.heading.is_some()
    }

    pub fn is_at_end(&self) -> bool {
        self.over && self.stop == self.stops.len() as u64
    }
}
