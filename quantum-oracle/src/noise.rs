//! Noise on qubits in transit. Every choice goes through [`Chance`], so `verify` follows it too.

use num_complex::Complex64;
use qle_proto::wire::{self, FaultKind};
use qle_proto::{End, Round};

use crate::chance::{Chance, Odds, Source};
use crate::error::Stop;
use crate::gate::Gate;
use crate::state::{QubitId, State};

/// The fault, if it acts on what leaves by this port in this round.
pub(crate) fn at(noise: &wire::Noise, from: End, round: Round) -> Option<&wire::Fault> {
    let here = wire::LinkEnd { seat: from.seat.0, port: from.port.0 };
    let covered = noise.out_ports.is_empty() || noise.out_ports.contains(&here);
    noise.fault.as_ref().filter(|fault| covered && fault.covers(round))
}

/// Tells whether the fault struck. A lost qubit is replaced by a new one.
pub(crate) fn strike(
    fault: &wire::Fault,
    qubit: &mut QubitId,
    state: &mut State,
    chance: &mut impl Chance,
) -> Result<bool, Stop> {
    let source = Source::Noise { seed: fault.seed };
    let mut happens = |p: f64| Odds { zero: 1.0 - p, one: p }.draw(source, chance);
    if !happens(fault.probability) {
        return Ok(false);
    }
    // Y is both flips, up to a global phase.
    let (flip_bit, flip_phase) = match fault.kind() {
        FaultKind::BitFlip => (true, false),
        FaultKind::PhaseFlip => (false, true),
        FaultKind::Depolarize if happens(1.0 / 3.0) => (true, false),
        FaultKind::Depolarize => (happens(0.5), true),
        FaultKind::QubitLoss => {
            // To the other qubits, one that is lost is one that was measured unseen.
            state.measure(*qubit, source, chance)?;
            *qubit = state.allocate()?;
            (false, false)
        }
        _ => return Ok(false),
    };
    if flip_bit {
        state.controlled_not(*qubit, &[])?;
    }
    if flip_phase {
        let z = [1.0, 0.0, 0.0, -1.0].map(Complex64::from);
        state.apply(&Gate::new(1, z.into())?, &[*qubit])?;
    }
    Ok(true)
}
