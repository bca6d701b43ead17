//! Secrets, and the headers in which a client shows one.

use subtle::ConstantTimeEq;

pub(crate) const SECRET_HEADER: &str = "qle-secret";
pub(crate) const SESSION_HEADER: &str = "qle-session";
pub(crate) const PROTOCOL_HEADER: &str = "qle-protocol";

/// On a refusal: the member should listen on all interfaces, and come again.
pub const WIDEN_HEADER: &str = "qle-listen-everywhere";

/// Changes only when two versions cannot take part in one run.
pub(crate) const PROTOCOL: &str = "1";

/// 128 bits from the operating system, never from the run's seed.
pub fn draw_secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// Compares in constant time, so that the time taken does not reveal how many bytes were right.
pub fn matches(secret: &str, shown: &[u8]) -> bool {
    secret.as_bytes().ct_eq(shown).into()
}
