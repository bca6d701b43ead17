//! Applies noise to a qubit. Every random outcome comes from a [`RandomSource`], so `verify`
//! explores the noise too.

use num_complex::Complex64;
use qle_proto::fault::Harm;
use qle_proto::wire::{self, FaultKind, QubitError};
use qle_proto::{End, Round, Seat};

use crate::error::Stop;
use crate::gate::Gate;
use crate::random::{Forced, Odds, RandomSource, Source};
use crate::state::{QubitId, State};

/// Returns the fault if it acts on the `nth` qubit that goes from an out-port to the party `to`, in
/// this round and at this emulated time.
pub(crate) fn at<'a>(
    noise: &'a wire::Noise,
    (from, to): (End, Seat),
    (round, nth): (Round, u64),
    clock: u64,
    random: &mut impl RandomSource,
) -> Option<&'a wire::Fault> {
    let here = wire::LinkEnd { seat: from.seat.0, port: from.port.0 };
    let covered = noise.out_ports.is_empty() || noise.out_ports.contains(&here);
    let fault = noise.fault.as_ref().filter(|fault| covered && !fault.is_local_noise())?;
    let acts = if fault.moves() {
        let separates = |repeat| random.separates(fault, repeat, [from.seat, to]);
        fault.aimed((round, nth), clock, separates).covers(round)
    } else {
        fault.acts_on(round, clock)
    };
    acts.then_some(fault)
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

/// Lets a qubit decay for `ms`, and returns the error that occurred. If T2 is at most T1, a
/// random reset and a random Z give exactly the T1/T2 channel. A larger T2 needs amplitude damping.
pub(crate) fn decay(
    fault: &wire::Fault,
    ms: f64,
    qubit: &mut QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<Option<QubitError>, Stop> {
    let relaxing = fault.t1_ms.map_or(0.0, f64::recip);
    let dephasing = if fault.t1_ms.is_some_and(|t1| fault.t2_ms > t1) {
        if damp(fault, ms * relaxing, *qubit, state, random)? {
            return Ok(Some(QubitError::ResetOne));
        } else if state.classical(*qubit).is_some() {
            // A Z changes nothing in a basis state.
            return Ok(None);
        }
        fault.t2_ms.recip() - relaxing / 2.0
    } else if happens(fault, -(-ms * relaxing).exp_m1(), random) {
        return reset(fault, qubit, state, random).map(Some);
    } else {
        fault.t2_ms.recip() - relaxing
    };
    let flips = happens(fault, -(-ms * dephasing.max(0.0)).exp_m1() / 2.0, random);
    flips.then(|| flip_phase(*qubit, state).map(|()| QubitError::Z)).transpose()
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
) -> Result<QubitError, Stop> {
    let was_one = state.measure(*qubit, Source::Noise { seed: fault.seed }, random)?;
    *qubit = state.allocate()?;
    Ok(if was_one { QubitError::ResetOne } else { QubitError::ResetZero })
}

fn flip_phase(qubit: QubitId, state: &mut State) -> Result<(), Stop> {
    let z = [1.0, 0.0, 0.0, -1.0].map(Complex64::from);
    Ok(state.apply(&Gate::new(1, z.into())?, &[qubit])?)
}

/// Applies a fault with its probability, and returns the error that occurred. A lost qubit is
/// replaced by a new one.
pub(crate) fn inject(
    fault: &wire::Fault,
    qubit: &mut QubitId,
    state: &mut State,
    random: &mut impl RandomSource,
) -> Result<Option<Harm>, Stop> {
    if !happens(fault, fault.probability, random) {
        return Ok(None);
    }
    let mut pauli = |x: f64, y_given_not_x: f64| match happens(fault, x, random) {
        true => QubitError::X,
        false if happens(fault, y_given_not_x, random) => QubitError::Y,
        false => QubitError::Z,
    };
    let error = match fault.kind() {
        _ if fault.error.is_some() => fault.error(),
        FaultKind::BitFlip => QubitError::X,
        FaultKind::PhaseFlip => QubitError::Z,
        FaultKind::Depolarize | FaultKind::GateNoise | FaultKind::Teleport => pauli(1.0 / 3.0, 0.5),
        FaultKind::Pauli => {
            pauli(fault.x / (fault.x + fault.y + fault.z), fault.y / (fault.y + fault.z))
        }
        FaultKind::QubitLoss => return Ok(Some(Harm::Error(reset(fault, qubit, state, random)?))),
        _ => return Ok(None),
    };
    // Y is both flips, up to a global phase.
    if matches!(error, QubitError::X | QubitError::Y) {
        state.controlled_not(*qubit, &[])?;
    }
    if matches!(error, QubitError::Y | QubitError::Z) {
        flip_phase(*qubit, state)?;
    }
    if matches!(error, QubitError::ResetZero | QubitError::ResetOne) {
        reset(fault, qubit, state, &mut Forced(error == QubitError::ResetOne))?;
    }
    Ok(Some(Harm::Error(error)))
}
