//! What every process knows of faults.

use crate::Round;
use crate::wire::{Fault, FaultKind};

impl FaultKind {
    /// Each kind under the name that scenarios use.
    pub const NAMED: &[(&str, Self)] = &[
        ("delay", Self::Delay),
        ("bandwidth", Self::Bandwidth),
        ("drop", Self::Drop),
        ("duplicate", Self::Duplicate),
        ("reorder", Self::Reorder),
        ("corrupt", Self::Corrupt),
        ("tamper", Self::Tamper),
        ("reset", Self::Reset),
        ("cut", Self::Cut),
        ("pause", Self::Pause),
        ("crash", Self::Crash),
        ("bit-flip", Self::BitFlip),
        ("phase-flip", Self::PhaseFlip),
        ("depolarize", Self::Depolarize),
        ("qubit-loss", Self::QubitLoss),
        ("qubit-rate", Self::QubitRate),
        ("decay", Self::Decay),
        ("gate-noise", Self::GateNoise),
        ("readout", Self::Readout),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, kind)| *kind == self).map_or("", |(name, _)| name)
    }

    /// Whether the oracle injects it.
    pub fn acts_on_qubits(self) -> bool {
        self.is_local_noise()
            || matches!(self, Self::BitFlip | Self::PhaseFlip | Self::Depolarize | Self::QubitLoss)
    }

    /// Noise that acts at a party, and not on a link.
    pub fn is_local_noise(self) -> bool {
        matches!(self, Self::Decay | Self::GateNoise | Self::Readout)
    }

    /// The first release would take it for another kind.
    pub fn is_unknown_to_first_release(self) -> bool {
        self.is_local_noise() || self == Self::QubitRate
    }

    pub fn acts_on_a_party(self) -> bool {
        matches!(self, Self::Pause | Self::Crash)
    }
}

impl Fault {
    pub fn covers(&self, round: Round) -> bool {
        (self.first_round..=self.last_round).contains(&round.0)
    }
}
