//! Who may open a stream.

use std::sync::{Mutex, PoisonError};

use tonic::{Request, Status};

use crate::ConnectionInfo;
use crate::join_line::COPYING_THE_PIN;
use crate::secret::{
    PROTOCOL, PROTOCOL_HEADER, SECRET_HEADER, SESSION_HEADER, draw_secret, matches,
};

/// The secret that the client presented, which is empty if it presented none.
pub fn shown_secret<T>(request: &Request<T>) -> &[u8] {
    request.metadata().get(SECRET_HEADER).map_or(&[], |secret| secret.as_bytes())
}

/// The random session id with which a client may reconnect after a break.
pub fn session<T>(request: &Request<T>) -> Option<String> {
    Some(request.metadata().get(SESSION_HEADER)?.to_str().ok()?.into())
}

/// Refuses a client with another protocol version, and an unencrypted client of a server with TLS.
pub fn check_terms<T>(request: &Request<T>) -> Result<(), Status> {
    let version = request
        .metadata()
        .get(PROTOCOL_HEADER)
        .map(|version| String::from_utf8_lossy(version.as_bytes()));
    let cause = if let Some(version) = version.filter(|version| version != PROTOCOL) {
        format!(
            "the client speaks protocol {version:.16}, and this qle speaks protocol {PROTOCOL}\n  \
             try: the same version of qle on every machine"
        )
    } else if ConnectionInfo::of(request).is_some_and(|info| info.lacks_tls) {
        format!("this run uses TLS, and the connection is not encrypted\n  try: {COPYING_THE_PIN}")
    } else {
        return Ok(());
    };
    Err(Status::failed_precondition(cause))
}

/// Marks the client's connection as authenticated, so that it may stay open.
pub fn welcome<T>(request: &Request<T>) {
    ConnectionInfo::of(request).into_iter().for_each(ConnectionInfo::welcome);
}

/// A set of places, each with its own secret. The first client to present a secret keeps that
/// place, even if the secret leaks later.
pub struct Claims {
    /// What a place is called: a seat, or a link.
    place: &'static str,
    secrets: Vec<String>,
    /// The session of each place's holder.
    holders: Mutex<Vec<Option<String>>>,
}

impl Claims {
    pub fn new(place: &'static str, secrets: Vec<String>) -> Self {
        Self { place, holders: Mutex::new(vec![None; secrets.len()]), secrets }
    }

    pub fn admit<T>(&self, request: &Request<T>) -> Result<usize, Status> {
        check_terms(request)?;
        let unknown =
            || Status::unauthenticated(format!("that secret belongs to no {} here", self.place));
        let shown = shown_secret(request);
        let place =
            self.secrets.iter().position(|secret| matches(secret, shown)).ok_or_else(unknown)?;
        let session = session(request).unwrap_or_else(draw_secret);
        let mut holders = self.holders.lock().unwrap_or_else(PoisonError::into_inner);
        let holder = holders[place].get_or_insert_with(|| session.clone());
        if !matches(holder, session.as_bytes()) {
            return Err(Status::already_exists(format!(
                "that {} is taken by another process",
                self.place
            )));
        }
        welcome(request);
        Ok(place)
    }
}
