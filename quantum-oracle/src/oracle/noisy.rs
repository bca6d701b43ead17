//! Applies noise between the operations, and counts the errors.

use qle_proto::ops::Handle;
use qle_proto::wire::{self, FaultKind, event};
use qle_proto::{End, Port, Round, Seat};
use smallvec::SmallVec;

use super::Oracle;
use crate::error::Stop;
use crate::noise;
use crate::random::RandomSource;

impl<C: RandomSource> Oracle<C> {
    pub fn set_noise(&mut self, noise: Vec<wire::Noise>) {
        let is_local =
            |noise: &wire::Noise| noise.fault.is_some_and(|fault| fault.kind().is_local_noise());
        self.has_local_noise = noise.iter().any(is_local);
        self.decay.set_noise(&noise);
        self.noise = noise;
    }

    /// Applies the decay that these qubits have accumulated, before they are used.
    pub(super) fn age(
        &mut self,
        seat: Seat,
        round: Round,
        handles: impl IntoIterator<Item = Handle>,
    ) -> Result<(), Stop> {
        for handle in handles {
            let mut qubit = self.custody.held(seat, handle)?;
            while let Some((fault, ms)) = self.decay.take_due(seat, qubit) {
                let before = qubit;
                self.report.faults.entry(fault.id).or_default();
                if noise::decay(&fault, ms, &mut qubit, &mut self.state, &mut self.random)? {
                    self.decay.rename(before, qubit);
                    self.custody.take(seat, handle)?;
                    self.custody.give(seat, handle, qubit)?;
                    self.count_error(&fault, seat, 0, round);
                }
            }
        }
        Ok(())
    }

    pub(super) fn disturb_after_gate(
        &mut self,
        seat: Seat,
        round: Round,
        handles: &[Handle],
    ) -> Result<(), Stop> {
        for fault in self.engage(FaultKind::GateNoise, seat, round) {
            for &handle in handles {
                let mut qubit = self.custody.held(seat, handle)?;
                if noise::inject(&fault, &mut qubit, &mut self.state, &mut self.random)? {
                    self.count_error(&fault, seat, 0, round);
                }
            }
        }
        Ok(())
    }

    /// Applies readout errors to `bits`. The state has already collapsed to the true results.
    pub(super) fn misread(&mut self, seat: Seat, round: Round, bits: &mut [bool]) {
        for fault in self.engage(FaultKind::Readout, seat, round) {
            for bit in bits.iter_mut() {
                let rate = fault.probability_of_one.filter(|_| *bit).unwrap_or(fault.probability);
                if noise::happens(&fault, rate, &mut self.random) {
                    *bit = !*bit;
                    self.count_error(&fault, seat, 0, round);
                }
            }
        }
    }

    /// Puts a qubit on its link, and applies the link's noise.
    #[inline(never)]
    pub(super) fn put_on_link(
        &mut self,
        from: End,
        handle: Handle,
        round: Round,
    ) -> Result<(), Stop> {
        let clock = self.decay.clock(from.seat).unwrap_or(0);
        // A reset does not commute with a flip, so the earlier decay must be applied first.
        if self.has_local_noise
            && self.noise.iter().any(|noise| noise::at(noise, from, round, clock).is_some())
        {
            self.age(from.seat, round, [handle])?;
        }
        let qubit = self.custody.send(from, handle, round)?;
        let mut fired = SmallVec::<[wire::Fault; 1]>::new();
        for fault in self.noise.iter().filter_map(|noise| noise::at(noise, from, round, clock)) {
            self.report.faults.entry(fault.id).or_default();
            if noise::inject(fault, qubit, &mut self.state, &mut self.random)? {
                self.decay.reset_age(from.seat, *qubit);
                fired.push(*fault);
            }
        }
        self.decay.depart(from.seat, *qubit);
        fired.iter().for_each(|fault| self.count_error(fault, from.seat, from.port.0, round));
        Ok(())
    }

    /// Notes that gate and readout noise have spared a classical draw. That counts as their chance
    /// to act, so that a user can show that such noise leaves a program's coins alone.
    pub(super) fn spare_draw(&mut self, seat: Seat, round: Round) {
        self.engage(FaultKind::GateNoise, seat, round);
        self.engage(FaultKind::Readout, seat, round);
    }

    /// Returns the faults of this kind that act at a party in this round, and notes that they have
    /// had the chance to.
    fn engage(&mut self, kind: FaultKind, seat: Seat, round: Round) -> SmallVec<[wire::Fault; 1]> {
        let faults = self.noise.iter().filter_map(|noise| noise::at_party(noise, seat, round));
        let faults: SmallVec<[wire::Fault; 1]> =
            faults.filter(|fault| fault.kind() == kind).copied().collect();
        for fault in &faults {
            self.report.faults.entry(fault.id).or_default();
        }
        faults
    }

    /// Counts and records an error. Port 0 means that the error occurred at the party itself.
    fn count_error(&mut self, fault: &wire::Fault, seat: Seat, port: u32, round: Round) {
        self.random.note_error(seat, (port > 0).then_some(Port(port)), round);
        let id = fault.id;
        *self.report.faults.entry(id).or_default() += 1;
        if port > 0 {
            let all = &mut self.report.port_strikes;
            let place = *self.error_places.entry((seat, port, id)).or_insert_with(|| {
                all.push(wire::PortStrikes {
                    from: Some(wire::LinkEnd { seat: seat.0, port }),
                    id,
                    count: 0,
                });
                all.len() - 1
            });
            all[place].count += 1;
        }
        self.recorder
            .record(seat, round, || event::Kind::Fault(wire::FaultStruck { id, link: port }));
    }
}
