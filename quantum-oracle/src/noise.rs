//! Applies noise to a qubit. Every random outcome comes from a [`RandomSource`], so `verify`
//! explores the noise too.

use num_complex::Complex64;
use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Round, Seat};

use crate::error::Stop;
use crate::gate::Gate;
use crate::random::{Odds, RandomSource, Source};
use crate::state::{QubitId, State};

/// Returns the fault if it acts on qubits that leave by this port, in this round and at this
/// emulated time.
pub(crate) fn at(noise: &wire::Noise, from: End, round: Round, clock: u64) -> Option<&wire::Fault> {
    let here = wire::LinkEnd { seat: from.seat.0, port: from.port.0 };
    let covered = noise.out_ports.is_empty() || noise.out_ports.contains(&here);
    noise
        .fault
        .as_ref()
        .filter(|fault| covered && fault.acts_on(round, clock) && !fault.kind().is_local_noise())
}

/// The fault, if it acts at this party in this round.
pub(crate) fn at_party(noise: &wire::Noise, seat: Seat, round: Round) -> Option<&wire::Fault> {
    noise
        .fault
        .as_ref()
        .filter(|fault| noise.seat.is_none_or(|own| own == seat.0) && fault.covers(round))
}

pub(crate) fn happens(fault: &wire::Fault, p: f64, random: &mut impl RandomSource) -> bool {
    Odds { zero: 1.0 - p, one: p }.draw(Source::Noise { seed: fault.seed }, random)
}

/// Lets a qubit decay for `ms`, and returns whether an error occurred. If T2 is at most T1, a
/// random reset and a random Z give exactly the T1/T2 channel. A larger T2 needs amplitude damping.
pub(crate) fn decay(
    fault: &wire::Fault,
    ms: f64,
    qubit: &mut QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<bool, Stop> {
    let relaxing = fault.t1_ms.map_or(0.0, f64::recip);
    if fault.t1_ms.is_some_and(|t1| fault.t2_ms > t1) {
        let dephasing = (fault.t2_ms.recip() - relaxing / 2.0).max(0.0);
        if damp(fault, ms * relaxing, *qubit, state, random)? {
            return Ok(true);
        }
        // A Z changes nothing in a basis state.
        let flips = state.classical(*qubit).is_none()
            && happens(fault, -(-ms * dephasing).exp_m1() / 2.0, random);
        return if flips { flip_phase(*qubit, state).map(|()| true) } else { Ok(false) };
    }
    let dephasing = (fault.t2_ms.recip() - relaxing).max(0.0);
    if happens(fault, -(-ms * relaxing).exp_m1(), random) {
        reset(fault, qubit, state, random)?;
    } else if happens(fault, -(-ms * dephasing).exp_m1() / 2.0, random) {
        flip_phase(*qubit, state)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

/// Lets |1⟩ decay to |0⟩ for `lifetimes` times T1, and returns whether it decayed. The excitation
/// passes to a qubit of the environment, which is then measured.
fn damp(
    fault: &wire::Fault,
    lifetimes: f64,
    qubit: QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<bool, Stop> {
    let probability = -(-lifetimes).exp_m1();
    if let Some(value) = state.classical(qubit) {
        let decays = value && happens(fault, probability, random);
        if decays {
            state.controlled_not(qubit, &[])?;
        }
        return Ok(decays);
    }
    let (stays, leaves) = ((-lifetimes / 2.0).exp(), probability.sqrt());
    let rows = [
        [1.0, 0.0, 0.0, 0.0],
        [0.0, stays, leaves, 0.0],
        [0.0, -leaves, stays, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ];
    let gate = Gate::new(2, rows.as_flattened().iter().map(Complex64::from).collect())?;
    let environment = state.allocate()?;
    state.apply(&gate, &[qubit, environment])?;
    Ok(state.measure(environment, Source::Noise { seed: fault.seed }, random)?)
}

/// Replaces a qubit with a new one in |0⟩. For the other qubits, losing or resetting a qubit is the
/// same as measuring it and discarding the result.
fn reset(
    fault: &wire::Fault,
    qubit: &mut QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<(), Stop> {
    state.measure(*qubit, Source::Noise { seed: fault.seed }, random)?;
    *qubit = state.allocate()?;
    Ok(())
}

fn flip_phase(qubit: QubitId, state: &mut State) -> Result<(), Stop> {
    let z = [1.0, 0.0, 0.0, -1.0].map(Complex64::from);
    Ok(state.apply(&Gate::new(1, z.into())?, &[qubit])?)
}

/// Applies a fault with its probability, and returns whether an error occurred. A lost qubit is
/// replaced by a new one.
pub(crate) fn inject(
    fault: &wire::Fault,
    qubit: &mut QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<bool, Stop> {
    if !happens(fault, fault.probability, random) {
        return Ok(false);
    }
    // Y is both flips, up to a global phase.
    let (bit, phase) = match fault.kind() {
        FaultKind::BitFlip => (true, false),
        FaultKind::PhaseFlip => (false, true),
        FaultKind::Depolarize | FaultKind::GateNoise | FaultKind::Teleport => {
            if happens(fault, 1.0 / 3.0, random) {
                (true, false)
            } else {
                (happens(fault, 0.5, random), true)
            }
        }
        FaultKind::Pauli => {
            let all = fault.x + fault.y + fault.z;
            if happens(fault, fault.x / all, random) {
                (true, false)
            } else {
                (happens(fault, fault.y / (fault.y + fault.z), random), true)
            }
        }
        FaultKind::QubitLoss => return reset(fault, qubit, state, random).map(|()| true),
        _ => return Ok(false),
    };
    if bit {
        state.controlled_not(*qubit, &[])?;
    }
    if phase {
        flip_phase(*qubit, state)?;
    }
    Ok(true)
}
