//! Performs each operation on the state, and counts it.

use qle_proto::ops::{Handle, Notice, Op, Probability, Probe};
use qle_proto::wire::event;
use qle_proto::{End, Round, Seat, wire};
use smallvec::SmallVec;

use super::Oracle;
use crate::custody::Custody;
use crate::error::{Refusal, Stop};
use crate::random::{Odds, RandomSource, Source, WithProbability};
use crate::state::QubitId;
use crate::turns::Turn;

impl<C: RandomSource> Oracle<C> {
    pub(super) fn perform(&mut self, turn: Turn, ops: &[Op]) -> Result<(), Stop> {
        for op in ops {
            self.report.operations += 1;
            self.state.activity.begin_op(op, turn.seat, turn.round)?;
            if self.has_local_noise {
                self.perform_noisily(turn, op)?;
            } else {
                self.perform_exactly(turn, op)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn perform_noisily(&mut self, turn: Turn, op: &Op) -> Result<(), Stop> {
        let (mut touched, is_gate) = match op {
            Op::Not { target, controls } => {
                (controls.iter().map(|control| control.0).chain([*target]).collect(), true)
            }
            Op::Unitary(gate) => (SmallVec::<[Handle; 8]>::from_slice(&gate.targets), true),
            Op::Measure(handles) => (SmallVec::from_slice(handles), false),
            Op::Probe(probe) => (SmallVec::from_slice(&probe.qubits), false),
            _ => (SmallVec::new(), false),
        };
        if let Op::Draw(_) = op {
            self.spare_draw(turn.seat, turn.round);
        }
        // The wire format groups controls by their value. Sorting makes the order the same whether
        // or not the operation came over the wire.
        touched.sort_unstable();
        touched.dedup();
        for &handle in &touched {
            self.age(turn.seat, turn.round, handle)?;
        }
        self.perform_exactly(turn, op)?;
        if is_gate { self.disturb_after_gate(turn.seat, turn.round, &touched) } else { Ok(()) }
    }

    #[inline(always)]
    fn perform_exactly(&mut self, Turn { seat, round, step }: Turn, op: &Op) -> Result<(), Stop> {
        let ended = Round(round.0 - 1);
        match *op {
            Op::Clock(time) => self.follow_clock(seat, ended, time),
            Op::Wait(ns) => self.follow_clock(seat, ended, self.own_clock(seat).saturating_add(ns)),
            Op::Post(_) | Op::Await(_) | Op::SendOnly | Op::Ready | Op::Claim(_) => {
                self.schedule(seat, op)?
            }
            Op::Renew { port, qubit } => self.renew(End { seat, port }, qubit, round)?,
            Op::Allocate(handle) => self.allocate(seat, handle)?,
            Op::Not { target, ref controls } => {
                let mut held = SmallVec::<[_; 8]>::new();
                for &(handle, value) in controls {
                    if handle == target {
                        return Err(Refusal::Repeated(handle).into());
                    }
                    held.push((self.custody.held(seat, handle)?, value));
                }
                self.state.controlled_not(self.custody.held(seat, target)?, &held)?;
            }
            Op::Unitary(ref unitary) => {
                let gate = self.gates.checked(unitary.targets.len(), &unitary.matrix)?;
                self.state.apply(gate, &gate_targets(&self.custody, seat, &unitary.targets)?)?;
            }
            Op::Send { port, qubit } => self.send(End { seat, port }, qubit, round)?,
            Op::Receive { port, qubit: handle } => {
                match self.custody.take_arrival(End { seat, port }, round)? {
                    Some(qubit) => {
                        self.custody.give(seat, handle, qubit)?;
                        self.decay.arrive(End { seat, port }, qubit, ended);
                    }
                    None => self.receive_unsent(End { seat, port }, handle)?,
                }
            }
            Op::Measure(ref handles) => {
                let mut bits = Vec::with_capacity(handles.len());
                let mut names = Vec::new();
                let mut random = WithProbability(&mut self.random, 1.0);
                for &handle in handles {
                    self.state.activity.advance()?;
                    let qubit = self.custody.take(seat, handle)?;
                    if self.recorder.is_observed() {
                        names.push(self.recorder.name(qubit));
                    }
                    bits.push(self.state.measure(qubit, Source::Measurement, &mut random)?);
                }
                let probability = random.1;
                if self.has_local_noise {
                    self.misread(seat, round, &mut bits);
                }
                self.recorder.record(seat, round, || {
                    event::Kind::Measurement(wire::MeasurementMade {
                        step,
                        bits: bits.clone(),
                        probability,
                        names,
                    })
                });
                self.notices.push((seat, Notice::Measured(bits)));
            }
            Op::Draw(Probability(p)) if (0.0..=1.0).contains(&p) => {
                let bit = Odds { zero: 1.0 - p, one: p }.draw(Source::Draw(seat), &mut self.random);
                self.notices.push((seat, Notice::Measured(vec![bit])));
            }
            Op::Draw(Probability(p)) => return Err(Refusal::NoProbability(p).into()),
            Op::Release(handle) => {
                let qubit = self.custody.take(seat, handle)?;
                self.report.dirty_qubits += u64::from(self.release(qubit)?);
            }
            Op::EndRound(ended) if ended < round => return Err(Refusal::RoundEnded(ended).into()),
            Op::EndRound(_) => {}
            Op::Halt => {
                for qubit in self.custody.halt(seat) {
                    self.state.activity.advance()?;
                    self.report.dirty_qubits += u64::from(self.release(qubit)?);
                }
                self.finish(seat, round)?;
                self.lose_arrivals(Some(seat))?;
            }
            Op::Discard(handle) => {
                let qubit = self.custody.take(seat, handle)?;
                self.discard(qubit)?;
            }
            Op::DiscardArrivals(port) => self.discard_arrivals(End { seat, port }, round)?,
            Op::Crash => self.crash(seat)?,
            Op::Probe(ref probe) => self.probe(seat, round, probe)?,
            Op::Name(handle, ref name) => {
                self.recorder.set_name(self.custody.held(seat, handle)?, name)?;
            }
            Op::Flight(port, ns) => {
                self.custody.check_in_port(End { seat, port })?;
                self.decay.set_flight(End { seat, port }, ns);
            }
        }
        Ok(())
    }

    /// Moves a party's clock on to `time`, after the round `ended`.
    pub(super) fn set_clock(&mut self, seat: Seat, ended: Round, time: u64) {
        // A wait before the first round counts as part of it.
        self.decay.advance(seat, ended.max(Round(1)), time);
        self.recorder.set_clock(seat, self.decay.clock(seat));
    }

    #[inline(always)]
    pub(super) fn allocate(&mut self, seat: Seat, handle: Handle) -> Result<(), Stop> {
        let qubit = self.state.allocate()?;
        self.custody.give(seat, handle, qubit)?;
        self.decay.reset_age(seat, qubit);
        self.recorder.record_allocation(seat, qubit);
        let live = self.state.live_qubits() as u64;
        self.report.peak_qubits = self.report.peak_qubits.max(live);
        Ok(())
    }

    #[inline(always)]
    fn send(&mut self, from: End, handle: Handle, round: Round) -> Result<(), Stop> {
        if self.noise.is_empty() {
            self.decay.depart(from.seat, *self.custody.send(from, handle, round)?);
        } else {
            self.put_on_link(from, handle, round)?;
        }
        self.recorder.record_transfer(from, round);
        self.report.qubits_sent += 1;
        if std::mem::replace(&mut self.last_quantum_round, round) != round {
            self.report.quantum_rounds += 1;
        }
        if self.may_lose_arrivals {
            self.lose_arrivals(self.custody.receiver(from))?;
        }
        Ok(())
    }

    #[cold]
    fn probe(&mut self, seat: Seat, round: Round, probe: &Probe) -> Result<(), Refusal> {
        self.last_probe_round = round;
        for &handle in &probe.qubits {
            let qubit = self.custody.take(seat, handle)?;
            self.custody.probes.add(&probe.name, seat, qubit)?;
        }
        self.custody.probes.aim(&probe.name, &probe.target)
    }

    /// Releases a qubit, and returns whether it was dirty.
    #[inline]
    pub(super) fn release(&mut self, qubit: QubitId) -> Result<bool, Stop> {
        if self.leftovers.is_some() {
            return self.release_leftover(qubit);
        }
        Ok(self.state.release(qubit, &mut self.random)?)
    }
}

pub(super) fn gate_targets(
    custody: &Custody,
    seat: Seat,
    handles: &[Handle],
) -> Result<SmallVec<[QubitId; 2]>, Refusal> {
    let mut targets = SmallVec::new();
    for (index, &handle) in handles.iter().enumerate() {
        if handles[..index].contains(&handle) {
            return Err(Refusal::Repeated(handle));
        }
        targets.push(custody.held(seat, handle)?);
    }
    Ok(targets)
}
