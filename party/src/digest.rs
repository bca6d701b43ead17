//! A hash so wide that two different values never get the same.

use std::hash::Hash;

use siphasher::sip128::{Hasher128, SipHasher13};

pub type Digest = u128;

pub fn digest(value: &impl Hash) -> Digest {
    digest_with(|hasher| value.hash(hasher)).0
}

/// The digest of what `feed` writes, with what it returns.
pub fn digest_with<T>(feed: impl FnOnce(&mut SipHasher13) -> T) -> (Digest, T) {
    let mut hasher = SipHasher13::new();
    let result = feed(&mut hasher);
    (hasher.finish128().as_u128(), result)
}
