//! A 128-bit hash, wide enough that collisions can be ignored.

use std::hash::Hash;

use siphasher::sip128::{Hasher128, SipHasher13};

pub type Digest = u128;

pub fn digest(value: &impl Hash) -> Digest {
    digest_with(|hasher| value.hash(hasher)).0
}

/// Returns the digest of what `feed` writes, and the result of `feed`.
pub fn digest_with<T>(feed: impl FnOnce(&mut SipHasher13) -> T) -> (Digest, T) {
    let mut hasher = SipHasher13::new();
    let result = feed(&mut hasher);
    (hasher.finish128().as_u128(), result)
}
