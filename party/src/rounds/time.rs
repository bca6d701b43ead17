//! Moves a party's emulated clock, and keeps the oracle up to date with it.

use qle_proto::Port;
use qle_proto::ops::Op;
use qle_proto::wire::Frame;

use super::{Action, Rounds};

impl Rounds<'_> {
    /// Moves the clock on to `time`, unless it is past that.
    #[inline]
    pub fn wait_until(&mut self, time: u64) {
        let mut pending = self.pending.borrow_mut();
        if time > pending.clock {
            pending.clock = time;
            if self.tells_time {
                pending.ops.push(Op::Clock(time));
            }
            drop(pending);
            self.show_time();
        }
    }

    /// Gives the clock's time to the actions that follow.
    #[inline]
    pub(super) fn show_time(&mut self) {
        let time = self.pending.borrow().clock;
        if std::mem::replace(&mut self.shown_time, time) != time {
            self.actions.push_back(Action::Clock(time));
        }
    }

    /// Moves the clock for a round's frames, before their qubits are received.
    #[inline]
    pub(super) fn time_round(&mut self, frames: &[Frame]) {
        self.wait_until(frames.iter().map(|frame| frame.arrival_ns).max().unwrap_or(0));
        if self.tells_flight {
            for (index, frame) in frames.iter().enumerate() {
                self.tell_flight(Port::from_index(index), frame);
            }
        }
    }

    pub(super) fn tell_flight(&mut self, port: Port, frame: &Frame) {
        if self.tells_flight && frame.qubits > 0 {
            self.pending.borrow_mut().ops.push(Op::Flight(port, frame.flight_ns));
        }
    }
}
