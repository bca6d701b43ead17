//! The coordinator's gRPC service, which turns each member's stream into events.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use qle_proto::wire::coordinator_server::{Coordinator, CoordinatorServer};
use qle_proto::wire::{self, update};
use qle_transport::membership::Role;
use qle_transport::resume::{Connection, ResumableStream};
use qle_transport::server::Replies;
use qle_transport::{MAX_MESSAGE_BYTES, address, admission, secret, server};
use tokio::sync::{mpsc, oneshot};
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

const HELLO_TIMEOUT: Duration = Duration::from_secs(30);

/// Room for the news that every other member has moved.
const ORDER_QUEUE: usize = 2048;

/// Tells one member from another, across its connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MemberId(u64);

type Calls = mpsc::Sender<Connection<wire::Order, Streaming<wire::Update>>>;

/// Dropping it ends the member's stream.
pub(crate) struct Joiner {
    pub peer: wire::Peer,
    pub process_id: u32,
    pub has_program: bool,
    pub orders: mpsc::Sender<wire::Order>,
    _calls: Calls,
}

pub(crate) enum Event {
    /// The answer is why there is no place for it, if there is none.
    Joined(MemberId, Role, Joiner, oneshot::Sender<Result<(), String>>),
    Said(MemberId, Option<update::Kind>),
    Broke(MemberId),
    /// It is back, and listens at this address.
    Resumed(MemberId, String),
    /// A process that the launcher started has ended.
    Exited(Role, u32),
}

/// Admits callers that show `token`, or all if it is empty.
pub(crate) fn routes(token: String, events: mpsc::Sender<Event>) -> Routes {
    let service = Service { token, members: AtomicU64::new(0), sessions: Mutex::default(), events };
    Routes::new(CoordinatorServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES))
}

type WeakCalls = mpsc::WeakSender<Connection<wire::Order, Streaming<wire::Update>>>;

struct Service {
    token: String,
    members: AtomicU64,
    /// Where a member's next connection goes.
    sessions: Mutex<HashMap<String, (MemberId, WeakCalls)>>,
    events: mpsc::Sender<Event>,
}

type Call = Request<Streaming<wire::Update>>;
type Answer = Result<Response<Replies<wire::Order>>, Status>;

impl Service {
    async fn admit(&self, role: Role, request: Call) -> Answer {
        admission::check_terms(&request)?;
        let shown = admission::shown_secret(&request);
        if !self.token.is_empty() && !secret::matches(&self.token, shown) {
            let how = if shown.is_empty() { "missing" } else { "wrong" };
            return Err(Status::unauthenticated(format!(
                "the token is {how}\n  try: the coordinator's token, with --token, --token-file or QLE_TOKEN"
            )));
        }
        admission::welcome(&request);
        let session = admission::session(&request);
        let mut inbound = request.into_inner();
        let first = tokio::time::timeout(HELLO_TIMEOUT, inbound.message()).await;
        let Ok(Ok(Some(wire::Update { kind: Some(update::Kind::Hello(hello)), .. }))) = first
        else {
            return Err(Status::invalid_argument("the first message must be a hello"));
        };
        let peer = hello.peer.clone().filter(|peer| address::is_complete(&peer.address));
        let peer =
            peer.ok_or_else(|| Status::failed_precondition("its own address must be HOST:PORT"))?;

        let (sender, outbound) = mpsc::channel(1);
        let connection = Connection { sender, inbound, resumable: session.is_some() };
        let session = session.unwrap_or_else(secret::draw_secret);
        if hello.resuming {
            let (id, calls) = self
                .recall(&session)
                .ok_or_else(|| Status::not_found("the run that this process was in is over"))?;
            // In this order, a break of the old connection cannot be heard after the return.
            calls.send(connection).await.map_err(over)?;
            self.events.send(Event::Resumed(id, peer.address)).await.map_err(over)?;
        } else {
            self.enrol(role, session, peer, &hello).await?.send(connection).await.map_err(over)?;
        }
        Ok(server::reply(outbound))
    }

    fn recall(&self, session: &str) -> Option<(MemberId, Calls)> {
        let sessions = self.sessions.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.get(session).and_then(|(id, calls)| Some((*id, calls.upgrade()?)))
    }

    async fn enrol(
        &self,
        role: Role,
        session: String,
        peer: wire::Peer,
        hello: &wire::Hello,
    ) -> Result<Calls, Status> {
        // A member that begins again gives up the place that it had.
        if let Some((earlier, _)) = self.recall(&session) {
            self.events.send(Event::Broke(earlier)).await.map_err(over)?;
        }
        let id = MemberId(self.members.fetch_add(1, Ordering::Relaxed));
        let ((orders, outbound), (calls, answered)) =
            (mpsc::channel(ORDER_QUEUE), mpsc::channel(1));
        let (decide, decision) = oneshot::channel();
        let wire::Hello { process_id, has_program, .. } = *hello;
        let joiner = Joiner { peer, process_id, has_program, orders, _calls: calls.clone() };
        self.events.send(Event::Joined(id, role, joiner, decide)).await.map_err(over)?;
        decision.await.map_err(over)?.map_err(Status::resource_exhausted)?;

        let events = self.events.clone();
        let stream = ResumableStream::new(outbound, events.clone(), move |update: wire::Update| {
            Event::Said(id, update.kind)
        });
        tokio::spawn(async move {
            stream.answer(answered, || async { drop(events.send(Event::Broke(id)).await) }).await
        });

        let mut sessions = self.sessions.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.retain(|_, (_, calls)| calls.strong_count() > 0);
        sessions.insert(session, (id, calls.downgrade()));
        Ok(calls)
    }
}

fn over<E>(_: E) -> Status {
    Status::unavailable("the run is over")
}

#[tonic::async_trait]
impl Coordinator for Service {
    type JoinAsPartyStream = Replies<wire::Order>;
    type JoinAsOracleStream = Replies<wire::Order>;

    async fn join_as_party(&self, request: Call) -> Answer {
        self.admit(Role::Party, request).await
    }

    async fn join_as_oracle(&self, request: Call) -> Answer {
        self.admit(Role::Oracle, request).await
    }
}
