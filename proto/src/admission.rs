//! Secrets, and who may open a stream with one.

use std::sync::{Mutex, PoisonError};

use tonic::Request;

pub(crate) const SECRET_HEADER: &str = "qle-secret";
pub(crate) const SESSION_HEADER: &str = "qle-session";

/// 128 bits from the operating system, never from the run's seed.
pub fn draw_secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// Every byte is compared, so that the time taken does not tell how many were right.
pub fn matches(secret: &str, shown: &[u8]) -> bool {
    let differences = secret.bytes().zip(shown).fold(0, |all, (a, b)| all | (a ^ b));
    secret.len() == shown.len() && differences == 0
}

/// Empty if the caller has shown none.
pub fn shown_secret<T>(request: &Request<T>) -> &[u8] {
    request.metadata().get(SECRET_HEADER).map_or(&[], |secret| secret.as_bytes())
}

/// The random name under which a caller may come back after a break.
pub fn session<T>(request: &Request<T>) -> Option<String> {
    Some(request.metadata().get(SESSION_HEADER)?.to_str().ok()?.into())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Denial {
    UnknownSecret,
    Taken,
}

/// Places that each have a secret. The first to show it keeps the place, even if the secret leaks.
pub struct Claims {
    secrets: Vec<String>,
    /// The session of each place's holder.
    holders: Mutex<Vec<Option<String>>>,
}

impl Claims {
    pub fn new(secrets: Vec<String>) -> Self {
        Self { holders: Mutex::new(vec![None; secrets.len()]), secrets }
    }

    pub fn admit<T>(&self, request: &Request<T>) -> Result<usize, Denial> {
        let shown = shown_secret(request);
        let place = self
            .secrets
            .iter()
            .position(|secret| matches(secret, shown))
            .ok_or(Denial::UnknownSecret)?;
        let session = session(request).unwrap_or_else(draw_secret);
        let mut holders = self.holders.lock().unwrap_or_else(PoisonError::into_inner);
        let holder = holders[place].get_or_insert_with(|| session.clone());
        if matches(holder, session.as_bytes()) { Ok(place) } else { Err(Denial::Taken) }
    }
}
