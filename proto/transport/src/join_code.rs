//! A secret that is short enough to type. Guesses are rate-limited, so that a short code is enough.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rand::RngExt;

use crate::secret;

/// The characters of a code. No two of them look alike.
const ALPHABET: &[u8] = b"23456789ABCDEFGHJKMNPQRSTUVWXYZ";
pub const LENGTH: usize = 6;

/// How many wrong codes an address may send in a burst. After that it gets one guess per `PENALTY`.
const FREE_GUESSES: u32 = 5;
const PENALTY: Duration = Duration::from_secs(2);
const MAX_ADDRESSES: usize = 4096;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the join code is wrong")]
    Wrong,
    #[error("too many wrong codes have come from here; try again in a few seconds")]
    TooFast,
}

pub struct JoinCode {
    text: String,
    /// For each address, when the penalties for its wrong guesses will have expired.
    rate_limits: Mutex<HashMap<IpAddr, Instant>>,
}

impl JoinCode {
    pub fn draw() -> Self {
        let letter = |_| char::from(ALPHABET[rand::rng().random_range(0..ALPHABET.len())]);
        Self { text: (0..LENGTH).map(letter).collect(), rate_limits: Mutex::default() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Checks a code. A rate-limited address is refused even with the right code, because it could
    /// otherwise keep guessing.
    pub fn check(&self, from: IpAddr, shown: &[u8], now: Instant) -> Result<(), Refusal> {
        let mut rate_limits = self.rate_limits.lock().unwrap_or_else(PoisonError::into_inner);
        rate_limits.retain(|_, paid| *paid > now);
        let paid = rate_limits.get(&from).copied().unwrap_or(now);
        if paid > now + PENALTY * (FREE_GUESSES - 1) || rate_limits.len() >= MAX_ADDRESSES {
            return Err(Refusal::TooFast);
        } else if secret::matches(&self.text, &shown.trim_ascii().to_ascii_uppercase()) {
            return Ok(());
        }
        rate_limits.insert(from, paid + PENALTY);
        Err(Refusal::Wrong)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_wrong_codes_make_one_address_wait() {
        let (code, now) = (JoinCode::draw(), Instant::now());
        let (guesser, other) = ([10, 0, 0, 1].into(), [10, 0, 0, 2].into());
        let right = code.text().to_lowercase();
        for _ in 0..5 {
            assert_eq!(code.check(guesser, b"000000", now), Err(Refusal::Wrong));
        }
        assert_eq!(code.check(guesser, right.as_bytes(), now), Err(Refusal::TooFast));
        assert_eq!(code.check(other, right.as_bytes(), now), Ok(()));
        assert_eq!(code.check(guesser, b"", now + PENALTY), Err(Refusal::Wrong));
        assert_eq!(code.check(guesser, b"", now + PENALTY), Err(Refusal::TooFast));
        assert_eq!(code.check(guesser, right.as_bytes(), now + 2 * PENALTY), Ok(()));
    }
}
