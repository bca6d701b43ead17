//! Moves a party's emulated clock, and keeps the oracle up to date with it.

use qle_proto::Port;
use qle_proto::ops::Op;
use qle_proto::wire::Frame;

use super::{Action, Rounds};
use crate::clock::Arrival;

impl Rounds<'_> {
    /// Moves the clock to the end of a pause.
    pub fn wait_until(&mut self, time: u64) {
        if let Some(clock) = self.clock.as_mut().filter(|clock| time > clock.time()) {
            clock.advance_to(time);
            self.actions.push_back(Action::Clock(time));
        }
    }

    /// Moves the clock for a round's frames, before their qubits are received.
    #[inline]
    pub(super) fn time_round(&mut self, frames: &[Frame]) {
        let mut pending = self.pending.borrow_mut();
        let keeps = std::mem::take(&mut pending.keeps);
        let Some(clock) = &mut self.clock else { return };
        let before = clock.time();
        let arrival = |frame: &Frame| Arrival {
            time: frame.arrival_ns,
            is_empty: frame.qubits == 0 && frame.payload.is_empty(),
        };
        clock.end_round(frames.iter().map(arrival), keeps);
        if clock.time() > before {
            self.actions.push_back(Action::Clock(clock.time()));
        }
        if let Some(sent) = self.sent_time.as_mut().filter(|sent| **sent != clock.time()) {
            *sent = clock.time();
            pending.ops.push(Op::Clock(clock.time()));
        }
        if self.tells_flight {
            let with_qubits = frames.iter().enumerate().filter(|(_, frame)| frame.qubits > 0);
            let flights = with_qubits
                .map(|(index, frame)| Op::Flight(Port::from_index(index), frame.flight_ns));
            pending.ops.extend(flights);
        }
    }

    /// Carries out the algorithm's waits and reads, each at its place among the operations.
    #[cold]
    pub(super) fn apply_timings(&mut self) {
        let Some(clock) = &mut self.clock else { return };
        let mut pending = self.pending.borrow_mut();
        let timings = std::mem::take(&mut pending.timings);
        let mut place = timings.first().map_or(0, |&(place, _)| place);
        let mut later = pending.ops.split_off(place).into_iter();
        for (next, timing) in timings {
            pending.ops.extend(later.by_ref().take(next - place));
            place = next;
            clock.apply(timing);
            if let Some(sent) = self.sent_time.as_mut().filter(|sent| **sent != clock.time()) {
                *sent = clock.time();
                pending.ops.push(Op::Clock(clock.time()));
            }
        }
        pending.ops.extend(later);
        self.actions.push_back(Action::Clock(clock.time()));
    }
}
