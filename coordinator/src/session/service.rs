//! The coordinator's gRPC service, which turns each member's stream into events.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use qle_grpc::coordinator_server::{Coordinator, CoordinatorServer};
use qle_proto::Seat;
use qle_proto::wire::{self, order, update};
use qle_transport::join_code::{JoinCode, Refusal};
use qle_transport::membership::{Role, check_name};
use qle_transport::resume::{Connection, ResumableStream};
use qle_transport::server::Replies;
use qle_transport::{
    ConnectionInfo, MAX_MESSAGE_BYTES, TooLarge, address, admission, secret, server,
};
use tokio::sync::{mpsc, oneshot};
use tonic::metadata::MetadataValue;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

const HELLO_TIMEOUT: Duration = Duration::from_secs(30);

/// Room for the longest names of a pod and a node.
const MAX_LOCATION_CHARS: usize = 400;

/// Room for a `Moved` order about every other member.
const ORDER_QUEUE: usize = 2048;

/// Identifies a member across its connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MemberId(u64);

type ConnectionSender = mpsc::Sender<Connection<wire::Order, Streaming<wire::Update>>>;

/// A process that asks to take part. Dropping it ends its stream.
pub(crate) struct Joiner {
    pub id: MemberId,
    pub role: Role,
    pub peer: wire::Peer,
    pub connection: ConnectionInfo,
    pub process_id: u32,
    pub has_program: bool,
    pub name: String,
    /// Where the process says that it runs. It may be empty.
    pub location: String,
    pub seat: Option<Seat>,
    /// A key that identifies the process across runs. It is set only if the process joined with the
    /// join code.
    pub guest: Option<String>,
    pub orders: mpsc::Sender<wire::Order>,
    _connections: ConnectionSender,
}

impl Joiner {
    /// Sends a heartbeat if no order is queued. Heartbeats must not pile up for an unreachable
    /// member.
    pub fn send_heartbeat(&self) {
        if self.orders.capacity() == self.orders.max_capacity() {
            self.order(order::Kind::Heartbeat(wire::Signal {}));
        }
    }

    pub fn order(&self, order: order::Kind) {
        // A member that has gone is noticed by the end of its stream.
        let _ = self.orders.try_send(order.into());
    }
}

/// The channel for the answer to a joiner. An error says why there is no place for the joiner.
pub(crate) type Decision = oneshot::Sender<Result<(), Status>>;

#[expect(clippy::large_enum_variant, reason = "nearly all events are of the large kind")]
pub(crate) enum Event {
    Joined(Box<Joiner>, Decision),
    Update(MemberId, Option<update::Kind>),
    Disconnected(MemberId),
    /// The member has reconnected, and listens at this address.
    Resumed(MemberId, String, ConnectionInfo),
    Exited(Process),
}

/// A process that a launcher has started.
pub struct Process {
    pub role: Role,
    pub id: u32,
    /// The name shared by the members on the process's host. `None` if it runs on this machine.
    pub host: Option<String>,
}

/// Who may join.
pub(crate) struct Admission {
    /// The token that a member must present.
    pub token: String,
    /// The join code, which admits parties to a class's lobby.
    pub code: Option<Arc<JoinCode>>,
    /// Whether other machines can join too.
    pub public: bool,
}

pub(crate) fn routes(admission: Admission, events: mpsc::Sender<Event>) -> Routes {
    let service =
        Service { admission, members: AtomicU64::new(0), sessions: Mutex::default(), events };
    Routes::new(CoordinatorServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES))
}

type WeakConnectionSender = mpsc::WeakSender<Connection<wire::Order, Streaming<wire::Update>>>;

struct Service {
    admission: Admission,
    members: AtomicU64,
    /// For each session key, the member and the channel that takes its next connection.
    sessions: Mutex<HashMap<String, (MemberId, WeakConnectionSender)>>,
    events: mpsc::Sender<Event>,
}

type JoinRequest = Request<Streaming<wire::Update>>;
type Answer = Result<Response<Replies<wire::Order>>, Status>;

impl Service {
    async fn admit(&self, role: Role, request: JoinRequest) -> Answer {
        admission::check_terms(&request)?;
        let info = ConnectionInfo::of(&request).cloned().ok_or_else(|| over(()))?;
        let is_guest = self.check_secret(role, admission::shown_secret(&request), &info)?;
        admission::welcome(&request);
        let session = admission::session(&request);
        let mut inbound = request.into_inner();
        let first = tokio::time::timeout(HELLO_TIMEOUT, inbound.message()).await;
        let Ok(Ok(Some(wire::Update { kind: Some(update::Kind::Hello(hello)), .. }))) = first
        else {
            return Err(Status::invalid_argument("the first message must be a hello"));
        };
        let peer = self.check_addresses(&hello)?;

        let (sender, outbound) = mpsc::channel(1);
        let connection = Connection { sender, inbound, resumable: session.is_some() };
        let session = session.unwrap_or_else(secret::draw_secret);
        if hello.resuming {
            let (id, connections) = self
                .recall(&session)
                .ok_or_else(|| Status::not_found("the run that this process was in is over"))?;
            // This order ensures that the old connection's `Disconnected` cannot arrive after `Resumed`.
            connections.send(connection).await.map_err(over)?;
            self.events.send(Event::Resumed(id, peer.address, info)).await.map_err(over)?;
        } else {
            self.enrol(role, is_guest, session, peer, info, &hello)
                .await?
                .send(connection)
                .await
                .map_err(over)?;
        }
        Ok(server::reply(outbound))
    }

    /// Checks the secret that a client presents. Returns `true` for the join code, and `false` for
    /// the token.
    fn check_secret(
        &self,
        role: Role,
        shown: &[u8],
        info: &ConnectionInfo,
    ) -> Result<bool, Status> {
        let Admission { token, code, .. } = &self.admission;
        if secret::matches(token, shown) {
            return Ok(false);
        } else if let (Some(code), Some(from), Role::Party) = (code, info.remote, role) {
            // A rate-limited client must retry, since it may only share its address with a client
            // that guesses codes.
            let refused = |refusal| match refusal {
                Refusal::Wrong => Status::unauthenticated(refusal.to_string()),
                Refusal::TooFast => Status::unavailable(refusal.to_string()),
            };
            return code.check(from, shown, Instant::now()).map(|()| true).map_err(refused);
        }
        let how = if shown.is_empty() { "missing" } else { "wrong" };
        Err(Status::unauthenticated(format!(
            "the token is {how}\n  try: the coordinator's whole join line, or its token in QLE_TOKEN or --token-file"
        )))
    }

    fn check_addresses(&self, hello: &wire::Hello) -> Result<wire::Peer, Status> {
        if self.admission.public && hello.may_widen {
            let mut status =
                Status::failed_precondition("other machines cannot connect to loopback");
            status.metadata_mut().insert(secret::WIDEN_HEADER, MetadataValue::from_static("1"));
            return Err(status);
        }
        let usable = |peer: &wire::Peer| {
            let mut all = peer.other_addresses.iter().chain([&peer.address]);
            peer.other_addresses.len() <= address::MAX_OTHER_ADDRESSES
                && all.all(|text| address::is_complete(text))
        };
        let peer = hello.peer.clone().filter(usable);
        peer.ok_or_else(|| Status::failed_precondition("its own address must be HOST:PORT"))
    }

    fn recall(&self, session: &str) -> Option<(MemberId, ConnectionSender)> {
        let sessions = self.sessions.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.get(session).and_then(|(id, connections)| Some((*id, connections.upgrade()?)))
    }

    async fn enrol(
        &self,
        role: Role,
        is_guest: bool,
        session: String,
        peer: wire::Peer,
        connection: ConnectionInfo,
        hello: &wire::Hello,
    ) -> Result<ConnectionSender, Status> {
        let name = check_name(&hello.name).map_err(Status::failed_precondition)?;
        // A member that joins afresh gives up the place that it had.
        if let Some((earlier, _)) = self.recall(&session) {
            self.events.send(Event::Disconnected(earlier)).await.map_err(over)?;
        }
        let id = MemberId(self.members.fetch_add(1, Ordering::Relaxed));
        let ((orders, outbound), (connections, answered)) =
            (mpsc::channel(ORDER_QUEUE), mpsc::channel(1));
        let (decide, decision) = oneshot::channel();
        let joiner = Joiner {
            id,
            role,
            peer,
            connection,
            process_id: hello.process_id,
            has_program: hello.has_program,
            name,
            location: qle_text::shortened(&hello.location, MAX_LOCATION_CHARS),
            seat: hello.seat.map(Seat),
            guest: is_guest.then(|| session.clone()),
            orders,
            _connections: connections.clone(),
        };
        self.events.send(Event::Joined(Box::new(joiner), decide)).await.map_err(over)?;
        decision.await.map_err(over)??;

        let events = self.events.clone();
        let stream = ResumableStream::new(outbound, events.clone(), move |update| match update {
            Ok(wire::Update { kind, .. }) => Event::Update(id, kind),
            Err(too_large) => Event::Update(id, Some(failure(too_large))),
        });
        tokio::spawn(async move {
            stream
                .answer(answered, || async { drop(events.send(Event::Disconnected(id)).await) })
                .await
        });

        let mut sessions = self.sessions.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.retain(|_, (_, connections)| connections.strong_count() > 0);
        sessions.insert(session, (id, connections.downgrade()));
        Ok(connections)
    }
}

/// Converts an oversized message into an update that ends the run like the member's own failure.
fn failure(too_large: TooLarge) -> update::Kind {
    update::Kind::Failure(too_large.in_words("it"))
}

fn over<E>(_: E) -> Status {
    Status::unavailable("the run is over")
}

#[tonic::async_trait]
impl Coordinator for Service {
    type JoinAsPartyStream = Replies<wire::Order>;
    type JoinAsOracleStream = Replies<wire::Order>;

    async fn join_as_party(&self, request: JoinRequest) -> Answer {
        self.admit(Role::Party, request).await
    }

    async fn join_as_oracle(&self, request: JoinRequest) -> Answer {
        self.admit(Role::Oracle, request).await
    }
}
