//! Secrets, and the headers in which a caller shows one.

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

/// Every byte is compared, so that the time taken does not tell how many were right.
pub fn matches(secret: &str, shown: &[u8]) -> bool {
    let differences = secret.bytes().zip(shown).fold(0, |all, (a, b)| all | (a ^ b));
    secret.len() == shown.len() && differences == 0
}
