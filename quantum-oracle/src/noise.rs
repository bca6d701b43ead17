//! What noise does to a qubit. Every choice goes through [`Chance`], so `verify` follows it too.

use num_complex::Complex64;
use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Round, Seat};

use crate::chance::{Chance, Odds, Source};
use crate::error::Stop;
use crate::gate::Gate;
use crate::state::{QubitId, State};

/// The fault, if it acts on what leaves by this port in this round, at this emulated time.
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

pub(crate) fn happens(fault: &wire::Fault, p: f64, chance: &mut impl Chance) -> bool {
    Odds { zero: 1.0 - p, one: p }.draw(Source::Noise { seed: fault.seed }, chance)
}

/// Lets a qubit decay for `ms`, and tells whether that struck. A reset and a Z together are exactly
/// the channel of T1 and T2, as long as T2 is at most T1.
pub(crate) fn decay(
    fault: &wire::Fault,
    ms: f64,
    qubit: &mut QubitId,
    state: &mut State,
    chance: &mut impl Chance,
) -> Result<bool, Stop> {
    let relaxing = fault.t1_ms.map_or(0.0, f64::recip);
    let dephasing = (fault.t2_ms.recip() - relaxing).max(0.0);
    if happens(fault, -(-ms * relaxing).exp_m1(), chance) {
        reset(fault, qubit, state, chance)?;
    } else if happens(fault, -(-ms * dephasing).exp_m1() / 2.0, chance) {
        flip_phase(*qubit, state)?;
    } else {
        return Ok(false);
    }
    Ok(true)
}

/// To the other qubits, one that is lost or reset is one that was measured unseen.
fn reset(
    fault: &wire::Fault,
    qubit: &mut QubitId,
    state: &mut State,
    chance: &mut impl Chance,
) -> Result<(), Stop> {
    state.measure(*qubit, Source::Noise { seed: fault.seed }, chance)?;
    *qubit = state.allocate()?;
    Ok(())
}

fn flip_phase(qubit: QubitId, state: &mut State) -> Result<(), Stop> {
    let z = [1.0, 0.0, 0.0, -1.0].map(Complex64::from);
    Ok(state.apply(&Gate::new(1, z.into())?, &[qubit])?)
}

/// Tells whether the fault struck. A lost qubit is replaced by a new one.
pub(crate) fn strike(
    fault: &wire::Fault,
    qubit: &mut QubitId,
    state: &mut State,
    chance: &mut impl Chance,
) -> Result<bool, Stop> {
    if !happens(fault, fault.probability, chance) {
        return Ok(false);
    }
    // Y is both flips, up to a global phase.
    let (bit, phase) = match fault.kind() {
        FaultKind::BitFlip => (true, false),
        FaultKind::PhaseFlip => (false, true),
        FaultKind::Depolarize | FaultKind::GateNoise if happens(fault, 1.0 / 3.0, chance) => {
            (true, false)
        }
        FaultKind::Depolarize | FaultKind::GateNoise => (happens(fault, 0.5, chance), true),
        FaultKind::QubitLoss => return reset(fault, qubit, state, chance).map(|()| true),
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
