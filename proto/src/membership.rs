//! Joining a coordinator, as a party or as the oracle.

use std::io;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tonic::Streaming;

use crate::transport::{self, MAX_MESSAGE_BYTES};
use crate::wire::coordinator_client::CoordinatorClient;
use crate::wire::{self, order, update};

const JOIN_TIMEOUT: Duration = Duration::from_secs(30);
const QUEUE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Party,
    Oracle,
}

/// Where a coordinator is, and what admits a process to it.
pub struct Invitation {
    pub coordinator: String,
    pub token: String,
}

#[derive(Debug, thiserror::Error)]
pub enum MemberError {
    #[error("cannot join the coordinator at {address}: {source}")]
    Join { address: String, source: io::Error },
    #[error("the coordinator went away before the run was over")]
    Abandoned,
    #[error("{0}")]
    Failed(String),
}

/// A process's place in a run.
pub struct Membership {
    /// Bound to the address at which the others will call this process.
    pub listener: TcpListener,
    pub coordinator: Conversation,
}

/// A member's dialogue with the coordinator.
pub struct Conversation {
    updates: mpsc::Sender<wire::Update>,
    orders: mpsc::Receiver<order::Kind>,
}

/// Speaks to the coordinator from a thread outside the runtime.
pub struct Voice(mpsc::Sender<wire::Update>);

impl Voice {
    pub fn tell_from_thread(&self, update: update::Kind) {
        let _ = self.0.blocking_send(wire::Update { kind: Some(update) });
    }
}

impl Conversation {
    pub fn voice(&self) -> Voice {
        Voice(self.updates.clone())
    }

    pub async fn tell(&self, update: update::Kind) {
        // If the coordinator is gone, `take_part` hears of it on the other half of the stream.
        let _ = self.updates.send(wire::Update { kind: Some(update) }).await;
    }

    /// The coordinator keeps the deadline for this wait: it stops a run that makes no progress.
    pub async fn next_order(&mut self) -> Option<order::Kind> {
        self.orders.recv().await
    }
}

/// Joins, and does `work` until the coordinator ends the run. If the work fails, the coordinator
/// is told why.
pub async fn take_part(
    invitation: &Invitation,
    role: Role,
    work: impl AsyncFnOnce(Membership) -> Result<(), String>,
) -> Result<(), MemberError> {
    let (updates, outbound) = mpsc::channel(QUEUE);
    let (listener, mut inbound) = join(invitation, role, &updates, outbound)
        .await
        .map_err(|source| MemberError::Join { address: invitation.coordinator.clone(), source })?;

    let (relay, orders) = mpsc::channel(QUEUE);
    let until_stopped = async {
        while let Ok(Some(wire::Order { kind })) = inbound.message().await {
            match kind {
                Some(order::Kind::Stop(_)) => return true,
                Some(order) => drop(relay.try_send(order)),
                None => {}
            }
        }
        false
    };

    let mut failure = None;
    let working = async {
        let coordinator = Conversation { updates: updates.clone(), orders };
        if let Err(cause) = work(Membership { listener, coordinator }).await {
            failure = Some(cause.clone());
            let _ = updates.send(wire::Update { kind: Some(update::Kind::Failure(cause)) }).await;
        }
        std::future::pending().await
    };

    let stopped = tokio::select! {
        stopped = until_stopped => stopped,
        never = working => never,
    };
    match failure {
        Some(cause) => Err(MemberError::Failed(cause)),
        None if stopped => Ok(()),
        None => Err(MemberError::Abandoned),
    }
}

async fn join(
    invitation: &Invitation,
    role: Role,
    updates: &mpsc::Sender<wire::Update>,
    outbound: mpsc::Receiver<wire::Update>,
) -> io::Result<(TcpListener, Streaming<wire::Order>)> {
    let (channel, local) = transport::dial(&invitation.coordinator, JOIN_TIMEOUT).await?;
    // The interface that reaches the coordinator is the likeliest to reach the others.
    let listener = transport::listen((local.ip(), 0).into())?;
    let address = listener.local_addr()?.to_string();

    // The call returns only once the coordinator has answered the hello, so that is queued first.
    let hello = update::Kind::Hello(wire::Hello { address, process_id: std::process::id() });
    updates.try_send(wire::Update { kind: Some(hello) }).map_err(io::Error::other)?;
    let request = transport::call(&invitation.token, outbound)?;
    let mut client = CoordinatorClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let response = transport::within(JOIN_TIMEOUT, async {
        match role {
            Role::Party => client.join_as_party(request).await,
            Role::Oracle => client.join_as_oracle(request).await,
        }
        .map_err(transport::refused)
    });
    Ok((listener, response.await?.into_inner()))
}
