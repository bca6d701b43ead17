//! Decides when a party's operations go to the oracle, and in which batches.

use qle_algorithms::Qubit;
use qle_proto::ops::Op;

use super::{Action, Rounds, Wait};

/// The most operations in one batch. A smaller batch is held back until someone waits for it.
const BATCH_OPS: usize = 2048;

/// The oracle cannot pass a round until every party has ended it, so a party with no operations
/// still submits a batch after this many rounds. That bounds what the oracle must queue for the
/// others.
pub(super) const BATCH_ROUNDS: u64 = 64;

impl Rounds<'_> {
    pub(super) fn request_measurement(&mut self, qubits: Vec<Qubit>) {
        let count = qubits.len();
        let mut pending = self.pending.borrow_mut();
        let handles = qubits.into_iter().map(|qubit| pending.give_up(qubit)).collect();
        drop(pending);
        self.ask_oracle(Op::Measure(handles), count);
    }

    /// Submits an operation that the oracle answers with this many bits.
    pub(super) fn ask_oracle(&mut self, op: Op, bits: usize) {
        self.wait = Wait::Measurement { qubits: bits };
        self.measurements += 1;
        self.pending.borrow_mut().ops.push(op);
        self.submit();
    }

    #[inline]
    pub(super) fn submit_if_due(&mut self) {
        let confirmed = self.to_confirm.take_if(|round| *round <= self.round).is_some();
        let full = self.pending.borrow().ops.len() >= BATCH_OPS;
        // An observer is shown the state as each round leaves it. A deadlock ends the run at once,
        // so the oracle must have counted all that came before.
        let is_urgent = self.observed || self.report.receiving.is_some();
        if is_urgent || confirmed || full || self.round.0 - self.submitted.0 >= self.batch_rounds {
            self.submit();
        }
    }

    pub(super) fn submit(&mut self) {
        self.submitted = self.round;
        let mut pending = self.pending.borrow_mut();
        if (1..=BATCH_OPS).contains(&pending.ops.len()) {
            // The next batch is likely to be about as long.
            let next = Vec::with_capacity(pending.ops.len().next_power_of_two());
            return self
                .actions
                .push_back(Action::Submit(std::mem::replace(&mut pending.ops, next)));
        }
        let mut ops = pending.ops.drain(..);
        while ops.len() > 0 {
            self.actions.push_back(Action::Submit(ops.by_ref().take(BATCH_OPS).collect()));
        }
    }
}
