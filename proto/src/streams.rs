//! The random streams of a run. Each purpose has its own, so drawing from one never shifts another.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::wire::FaultKind;
use crate::{End, Seat};

#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Measurements,
    Topology,
    Ports,
    /// The classical random choices of one party's program.
    Draws(Seat),
    /// The faults of one kind, distinguished by their order.
    Fault {
        kind: FaultKind,
        ordinal: u32,
    },
    /// One direction of a link, under a fault's own seed.
    Port(End),
    /// The party and the round of a crash, under that fault's own seed.
    Victim,
    /// The seats of the traitors.
    Traitors,
}

/// Returns the random stream for a purpose. The stream numbers must never change, because a stored
/// seed must keep giving the same run.
pub fn stream(seed: u64, purpose: Purpose) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(match purpose {
        Purpose::Measurements => 0,
        Purpose::Topology => 1,
        Purpose::Ports => 2,
        Purpose::Draws(seat) => u64::from(seat.0) << 8 | 3,
        Purpose::Victim => 4,
        Purpose::Traitors => 5,
        Purpose::Fault { kind, ordinal } => 1 << 56 | (kind as u64) << 32 | u64::from(ordinal),
        Purpose::Port(end) => 2 << 56 | u64::from(end.seat.0) << 32 | u64::from(end.port.0),
    });
    rng
}

/// Returns a uniform number below 1 that depends on a seed and two keys alone. The mixing function is
/// SplitMix64's. It must never change, because a stored seed must reproduce its run.
#[inline]
pub fn uniform(seed: u64, first_key: u64, second_key: u64) -> f64 {
    let mix = |state: u64, key: u64| {
        let z = state.wrapping_add(key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    (mix(mix(seed, first_key), second_key) >> 11) as f64 / (1_u64 << 53) as f64
}
