//! The coordinator's gRPC service, which turns each member's stream into events.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use qle_proto::admission;
use qle_proto::membership::Role;
use qle_proto::transport::{self, MAX_MESSAGE_BYTES, Replies};
use qle_proto::wire::coordinator_server::{Coordinator, CoordinatorServer};
use qle_proto::wire::{self, update};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

const HELLO_TIMEOUT: Duration = Duration::from_secs(30);
const ORDER_QUEUE: usize = 16;

/// Tells one stream from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct StreamId(u64);

pub(crate) struct Attendee {
    pub hello: wire::Hello,
    pub orders: mpsc::Sender<wire::Order>,
}

pub(crate) enum Event {
    Joined(StreamId, Role, Attendee),
    Said(StreamId, update::Kind),
    Left(StreamId),
    /// A process that the launcher started has ended.
    Exited(Role, u32),
}

/// Admits callers that show `token`.
pub(crate) fn serve(listener: TcpListener, token: String, events: mpsc::Sender<Event>) {
    let reception = Reception { token, streams: AtomicU64::new(0), events };
    let service = CoordinatorServer::new(reception).max_decoding_message_size(MAX_MESSAGE_BYTES);
    transport::serve(listener, Routes::new(service));
}

struct Reception {
    token: String,
    streams: AtomicU64,
    events: mpsc::Sender<Event>,
}

type Call = Request<Streaming<wire::Update>>;
type Answer = Result<Response<Replies<wire::Order>>, Status>;

impl Reception {
    async fn admit(&self, role: Role, request: Call) -> Answer {
        if !admission::matches(&self.token, admission::shown_secret(&request)) {
            return Err(Status::unauthenticated("the token is missing or wrong"));
        }
        let mut inbound = request.into_inner();
        let first = tokio::time::timeout(HELLO_TIMEOUT, inbound.message()).await;
        let Ok(Ok(Some(wire::Update { kind: Some(update::Kind::Hello(hello)) }))) = first else {
            return Err(Status::invalid_argument("the first message must be a hello"));
        };

        let id = StreamId(self.streams.fetch_add(1, Ordering::Relaxed));
        let (orders, outbound) = mpsc::channel(ORDER_QUEUE);
        let events = self.events.clone();
        // Sends fail only once the run is over.
        tokio::spawn(async move {
            events.send(Event::Joined(id, role, Attendee { hello, orders })).await?;
            while let Ok(Some(update)) = inbound.message().await {
                if let Some(update) = update.kind {
                    events.send(Event::Said(id, update)).await?;
                }
            }
            events.send(Event::Left(id)).await
        });
        Ok(transport::reply(outbound))
    }
}

#[tonic::async_trait]
impl Coordinator for Reception {
    type JoinAsPartyStream = Replies<wire::Order>;
    type JoinAsOracleStream = Replies<wire::Order>;

    async fn join_as_party(&self, request: Call) -> Answer {
        self.admit(Role::Party, request).await
    }

    async fn join_as_oracle(&self, request: Call) -> Answer {
        self.admit(Role::Oracle, request).await
    }
}
