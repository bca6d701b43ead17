//! Qubits that never reach a party: their frame is lost, or an end of their link has halted or
//! crashed.

use qle_proto::ops::Handle;
use qle_proto::wire::PostKind;
use qle_proto::{End, Round, Seat};

use super::Oracle;
use crate::error::{Refusal, Stop};
use crate::random::RandomSource;
use crate::state::QubitId;

impl<C: RandomSource> Oracle<C> {
    /// The number of discarded qubits that were still entangled, and so had a result that no party
    /// saw.
    pub fn entangled_discards(&self) -> u64 {
        self.entangled_discards
    }

    /// Measures a qubit and discards the result. A fault is the cause, so the qubit does not count
    /// as dirty.
    #[cold]
    pub(super) fn discard(&mut self, qubit: QubitId) -> Result<(), Stop> {
        self.state.activity.advance()?;
        self.entangled_discards += u64::from(self.release(qubit)?);
        Ok(())
    }

    #[cold]
    pub(super) fn discard_arrivals(&mut self, at: End, round: Round) -> Result<(), Stop> {
        while let Some(qubit) = self.custody.take_arrival(at, round)? {
            self.discard(qubit)?;
        }
        Ok(())
    }

    #[cold]
    pub(super) fn crash(&mut self, seat: Seat) -> Result<(), Stop> {
        self.may_lose_arrivals = true;
        self.custody.mark_crashed(seat);
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.halt(seat, PostKind::Crashed);
        }
        for qubit in self.custody.halt(seat) {
            self.discard(qubit)?;
        }
        self.lose_arrivals(Some(seat))
    }

    /// Substitutes |0⟩ for a qubit that its sender announced but did not send before crashing.
    #[cold]
    pub(super) fn receive_unsent(&mut self, at: End, handle: Handle) -> Result<(), Stop> {
        if !self.custody.is_severed(at) {
            return Err(Refusal::NothingArrived(at.port).into());
        }
        self.allocate(at.seat, handle)
    }

    /// Discards the qubits in transit to a party that has halted. Unless a crash is the cause, each
    /// qubit counts as dirty whatever its state, because its sender expected the party to continue.
    pub(super) fn lose_arrivals(&mut self, seat: Option<Seat>) -> Result<(), Stop> {
        let Some(seat) = seat.filter(|_| self.may_lose_arrivals) else { return Ok(()) };
        for (port, qubit) in self.custody.take_lost(seat) {
            if self.halt_apart && !self.custody.is_severed(End { seat, port }) {
                self.release(qubit)?;
                self.report.dirty_qubits += 1;
            } else {
                self.discard(qubit)?;
            }
        }
        Ok(())
    }
}
