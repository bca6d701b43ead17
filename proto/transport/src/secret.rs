//! Secrets, and the headers in which a client presents one.

use subtle::ConstantTimeEq;

pub(crate) const SECRET_HEADER: &str = "qle-secret";
pub(crate) const SESSION_HEADER: &str = "qle-session";
pub(crate) const PROTOCOL_HEADER: &str = "qle-protocol";

/// A header on a refusal, which asks the member to listen on all interfaces and reconnect.
pub const WIDEN_HEADER: &str = "qle-listen-everywhere";

/// Generates a secret of 128 bits. They come from the operating system, never from the run's seed.
pub fn draw_secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// Compares in constant time, so that the time taken does not reveal how many bytes were right.
pub fn matches(secret: &str, shown: &[u8]) -> bool {
    secret.as_bytes().ct_eq(shown).into()
}
