//! The random streams of a run. Each purpose has its own, so drawing from one never shifts another.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Measurements,
    Topology,
    Ports,
}

/// A stored seed must keep giving the same run, so these numbers never change.
pub fn stream(seed: u64, purpose: Purpose) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(match purpose {
        Purpose::Measurements => 0,
        Purpose::Topology => 1,
        Purpose::Ports => 2,
    });
    rng
}
