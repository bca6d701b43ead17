//! Reaches another member by whatever route works: any of its addresses, or the relay.

use std::collections::HashMap;
use std::io;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use qle_proto::wire;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tonic::transport::Channel;

use crate::client::{self, REDIAL_TIMEOUT};
use crate::server::Server;
use crate::socket::Socket;
use crate::{relay, within};

/// The timeout of the first attempt. It is short, because a firewall that drops packets gives no
/// answer at all. Later attempts wait longer.
const FIRST_CONNECT_TIMEOUT: Duration = Duration::from_secs(1);

/// How long the first address is tried alone, so that the others are seldom needed.
const HEAD_START: Duration = Duration::from_millis(200);

const PAUSE_STEP: Duration = Duration::from_millis(20);
const MAX_PAUSE: Duration = Duration::from_millis(250);

/// How long a member waits at the relay before it reconnects, in case its own connection has died.
const RELAY_WAIT: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Direct,
    Relayed,
}

/// Whom to reach, and how.
#[derive(Clone)]
pub struct Target {
    pub peer: wire::Peer,
    /// This end's ticket for the relay. Empty without a relay.
    pub relay_ticket: String,
    /// Whether this end is the server on a relayed connection.
    pub answers: bool,
    /// The longest wait for a process that has accepted the connection, but is slow to respond.
    pub timeout: Duration,
}

#[derive(Clone)]
pub struct Dialer {
    /// The current address of each member that has changed it.
    moved: Arc<Mutex<HashMap<String, String>>>,
    relay: wire::Peer,
    server: Server,
}

impl Dialer {
    pub(crate) fn new(relay: wire::Peer, server: Server) -> Self {
        Self { moved: Arc::default(), relay, server }
    }

    pub(crate) fn record(&self, moved: wire::Moved) {
        self.moved.lock().unwrap_or_else(PoisonError::into_inner).insert(moved.from, moved.to);
    }

    /// Serves a party that waits at the relay.
    pub(crate) fn answer_at_relay(&self, ticket: String) {
        let Self { relay, server, .. } = self.clone();
        tokio::spawn(within(RELAY_WAIT, async move {
            server.adopt(relay::connect(&relay, &ticket).await?).await
        }));
    }

    /// Keeps connecting until `open` succeeds, or until `needless` completes. `failed` receives the
    /// cause of each failed attempt. The coordinator enforces the deadline.
    ///
    /// The relay is tried only after a direct attempt has failed, or if the `last` connection was
    /// relayed. The other end does the same, so only links that cannot connect directly are
    /// relayed.
    ///
    /// A connection that has been accepted is never abandoned because of `needless`: the other end
    /// may have begun to use it.
    pub async fn keep_connecting<T, Opening: Future<Output = io::Result<T>>>(
        &self,
        target: &Target,
        last: Route,
        needless: impl Future<Output = ()>,
        failed: impl Fn(String),
        open: impl Fn(Channel) -> Opening,
    ) -> Option<(T, Route)> {
        let (mut needless, mut at_relay) = (pin!(needless), Box::pin(self.wait_at_relay(target)));
        let mut relay_due = last == Route::Relayed;
        let has_one_way = target.peer.other_addresses.is_empty() && target.relay_ticket.is_empty();
        for attempt in 0_u32.. {
            let speak = async |socket| {
                let short = REDIAL_TIMEOUT * (1 + attempt.min(7) / 2);
                let timeout = if has_one_way && attempt == 0 { target.timeout } else { short };
                within(timeout, async {
                    open(client::channel(socket, &target.peer.pin).await?).await
                })
                .await
            };
            let mut direct = DirectAttempts::new(self.addresses(&target.peer), attempt);
            loop {
                tokio::select! {
                    biased;
                    () = &mut needless => return None,
                    connected = direct.next() => {
                        let Some((address, socket)) = connected else { break };
                        match speak(socket).await {
                            Ok(opened) => return Some((opened, Route::Direct)),
                            Err(error) => direct.fail(&address, &error),
                        }
                    }
                    socket = &mut at_relay, if relay_due => {
                        if !target.answers {
                            if let Ok(opened) = speak(socket).await {
                                return Some((opened, Route::Relayed));
                            }
                        } else if within(REDIAL_TIMEOUT, self.server.adopt(socket)).await.is_ok()
                            && timeout(REDIAL_TIMEOUT, &mut needless).await.is_ok()
                        {
                            return None;
                        }
                        at_relay = Box::pin(self.wait_at_relay(target));
                    }
                }
            }
            relay_due = true;
            failed(direct.failures.join(", "));
        }
        None
    }

    fn addresses(&self, peer: &wire::Peer) -> Vec<String> {
        let moved = self.moved.lock().unwrap_or_else(PoisonError::into_inner);
        let first = moved.get(&peer.address).unwrap_or(&peer.address);
        let others = peer.other_addresses.iter().filter(|&other| other != first);
        [first].into_iter().chain(others).cloned().collect()
    }

    /// Waits at the relay for the other end. Never returns if there is no relay.
    async fn wait_at_relay(&self, target: &Target) -> Box<dyn Socket> {
        while !target.relay_ticket.is_empty() {
            match within(RELAY_WAIT, relay::connect(&self.relay, &target.relay_ticket)).await {
                Ok(socket) => return socket,
                Err(_) => sleep(MAX_PAUSE).await,
            }
        }
        std::future::pending().await
    }
}

/// One attempt at each of a member's addresses, run concurrently.
struct DirectAttempts {
    attempts: JoinSet<(String, io::Result<Box<dyn Socket>>)>,
    /// The addresses after the first, until they are tried.
    others: Vec<String>,
    pause: Duration,
    timeout: Duration,
    failures: Vec<String>,
}

impl DirectAttempts {
    fn new(mut addresses: Vec<String>, attempt: u32) -> Self {
        let mut attempts = Self {
            attempts: JoinSet::new(),
            others: addresses.split_off(1),
            pause: PAUSE_STEP.saturating_mul(attempt).min(MAX_PAUSE),
            timeout: if attempt == 0 { FIRST_CONNECT_TIMEOUT } else { REDIAL_TIMEOUT },
            failures: Vec::new(),
        };
        attempts.connect(addresses);
        attempts
    }

    fn connect(&mut self, addresses: Vec<String>) {
        let (pause, timeout) = (std::mem::take(&mut self.pause), self.timeout);
        for address in addresses {
            self.attempts.spawn(async move {
                if !pause.is_zero() {
                    sleep(pause).await;
                }
                let socket = within(timeout, client::connect(&address)).await;
                (address, socket.map(|socket| Box::new(socket) as _))
            });
        }
    }

    /// Returns the next address that accepts the connection. This future is safe to cancel.
    async fn next(&mut self) -> Option<(String, Box<dyn Socket>)> {
        loop {
            let ended = match self.others.is_empty() {
                true => Some(self.attempts.join_next().await?),
                false => timeout(HEAD_START, self.attempts.join_next()).await.ok().flatten(),
            };
            match ended {
                Some(Ok((address, Ok(socket)))) => return Some((address, socket)),
                Some(Ok((address, Err(error)))) => self.fail(&address, &error),
                _ => {
                    let others = std::mem::take(&mut self.others);
                    self.connect(others);
                }
            }
        }
    }

    fn fail(&mut self, address: &str, error: &io::Error) {
        // Keep only the first line. The advice on a second line is for someone who connects to a
        // coordinator.
        let cause = error.to_string();
        self.failures.push(format!("{address}: {}", cause.lines().next().unwrap_or_default()));
    }
}
