//! Who may open a stream.

use std::sync::{Mutex, PoisonError};

use qle_proto::VERSION;
use tonic::{Request, Status};

use crate::ConnectionInfo;
use crate::join_line::COPYING_THE_PIN;
use crate::secret::{PROTOCOL_HEADER, SECRET_HEADER, SESSION_HEADER, draw_secret, matches};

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
    let stated = request.metadata().get(PROTOCOL_HEADER);
    let version = stated.map_or(Some(VERSION), |text| text.to_str().ok()?.trim().parse().ok());
    let cause = if version != Some(VERSION) {
        other_version(version)
    } else if ConnectionInfo::of(request).is_some_and(|info| info.lacks_tls) {
        format!("this run uses TLS, and the connection is not encrypted\n  try: {COPYING_THE_PIN}")
    } else {
        return Ok(());
    };
    Err(Status::failed_precondition(cause))
}

/// Explains to a client that its protocol is not this server's.
fn other_version(version: Option<u32>) -> String {
    let Some(version) = version else {
        return format!(
            "the header {PROTOCOL_HEADER} is no number\n  try: {VERSION}, or no such header"
        );
    };
    let older = if version < VERSION { "this member" } else { "the coordinator" };
    format!(
        "this member speaks protocol {version}, and the coordinator speaks protocol {VERSION}\n  \
         try: upgrading qle on {older}"
    )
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
