//! A party's connections to its neighbours: a gRPC stream for each link, which either end may open.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use qle_grpc::link_client::LinkClient;
use qle_grpc::link_server::{Link, LinkServer};
use qle_proto::wire::{self, Packet};
use qle_transport::admission::Claims;
use qle_transport::dialer::{Dialer, Route, Target};
use qle_transport::server::{self, Replies};
use qle_transport::{ConnectionInfo, MAX_MESSAGE_BYTES, TooLarge, client};
use tokio::sync::mpsc::{self, error::TrySendError};
use tokio::sync::{SetOnce, oneshot};
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use super::Event;
use super::outages::Connection;

/// The capacity of a link's send queue. It holds all that a link sends while its neighbour does not
/// read, under the largest bound.
const PACKET_QUEUE: usize = 1 << 14;

/// How long the end that connects second waits for the other end to connect.
const FALLBACK_CONNECT_DELAY: Duration = Duration::from_millis(500);

/// The most sockets that one link keeps. Two are usual when both ends have connected at once.
const MAX_SOCKETS: usize = 4;

/// The sending half of a connection. Dropping it ends the stream, and so the connection.
pub(crate) struct Socket {
    id: u64,
    sender: mpsc::Sender<Packet>,
    pub route: Route,
    is_client: bool,
}

/// This party's end of one link.
struct End {
    assignment: wire::LinkAssignment,
    /// The open sockets. This end writes to the last one. The other end may still be writing to an
    /// earlier one.
    sockets: Vec<Socket>,
    /// Dropping this sender stops the connection attempts.
    connecting: Option<oneshot::Sender<()>>,
    /// How the link was last connected. That route is tried first after a break.
    route: Route,
    connects_first: bool,
}

pub(crate) struct Links {
    ends: Vec<End>,
    dialer: Dialer,
    timeout: Duration,
    events: mpsc::Sender<Event>,
}

impl Links {
    /// Starts connecting to the neighbours, and accepting their connections.
    pub fn connect(
        service: &Service,
        dialer: &Dialer,
        assignments: &[wire::LinkAssignment],
        timeout: Duration,
        events: &mpsc::Sender<Event>,
    ) -> Self {
        let awaited = assignments.iter().map(|link| secrets(link).1.to_owned()).enumerate();
        let (links, secrets) = awaited.filter(|(_, secret)| !secret.is_empty()).unzip();
        let claims = Claims::new("link", secrets);
        let _ = service.0.set(Incoming { claims, links, events: events.clone() });

        let end = |assignment: &wire::LinkAssignment| End {
            assignment: assignment.clone(),
            sockets: Vec::new(),
            connecting: None,
            route: Route::Direct,
            connects_first: assignment.calls,
        };
        let ends = assignments.iter().map(end).collect();
        let mut links = Self { ends, dialer: dialer.clone(), timeout, events: events.clone() };
        (0..assignments.len()).for_each(|link| links.dial(link));
        links.timeout = client::REDIAL_TIMEOUT;
        links
    }

    pub fn is_open(&self, link: usize) -> bool {
        !self.ends[link].sockets.is_empty()
    }

    pub fn all_open(&self) -> bool {
        (0..self.ends.len()).all(|link| self.is_open(link))
    }

    pub fn open(&mut self, link: usize, socket: Socket) {
        let end = &mut self.ends[link];
        end.connects_first =
            end.assignment.calls || socket.is_client || socket.route == Route::Relayed;
        (end.route, end.connecting) = (socket.route, None);
        if end.sockets.len() == MAX_SOCKETS {
            end.sockets.remove(0);
        }
        end.sockets.push(socket);
    }

    /// Removes a closed connection. Returns whether it was the link's current one, in which case
    /// the link is now broken.
    pub fn close(&mut self, link: usize, id: u64) -> bool {
        let sockets = &mut self.ends[link].sockets;
        let present = sockets.last().is_some_and(|socket| socket.id == id);
        sockets.retain(|socket| !present && socket.id != id);
        present
    }

    pub fn disconnect(&mut self, link: usize) {
        self.ends[link].sockets.clear();
    }

    /// Closes a link whose neighbour is dead, and stops connecting to it.
    pub fn abandon(&mut self, link: usize) {
        if let Some(end) = self.ends.get_mut(link) {
            end.sockets.clear();
            end.connecting = None;
            end.assignment.peer = None;
        }
    }

    /// Queues a packet without waiting. A full queue counts as a broken connection, after which the
    /// link resends.
    pub fn transmit(&mut self, link: usize, packet: Packet) -> Result<(), TrySendError<Packet>> {
        let Some(socket) = self.ends[link].sockets.last() else { return Ok(()) };
        socket.sender.try_send(packet).inspect_err(|_| self.disconnect(link))
    }

    /// Keeps connecting until the link is open, if this end may connect at all.
    pub fn dial(&mut self, link: usize) {
        let end = &mut self.ends[link];
        let Some(peer) = end.assignment.peer.clone() else { return };
        let target = Target {
            peer,
            relay_ticket: end.assignment.relay_ticket.clone(),
            answers: !end.assignment.calls,
            timeout: self.timeout,
        };
        let (connecting, mut needless) = oneshot::channel();
        end.connecting = Some(connecting);
        let (secret, last, waits) =
            (secrets(&end.assignment).0.to_owned(), end.route, !end.connects_first);
        let (dialer, events) = (self.dialer.clone(), self.events.clone());
        tokio::spawn(async move {
            if waits && tokio::time::timeout(FALLBACK_CONNECT_DELAY, &mut needless).await.is_ok() {
                return;
            }
            let open = |channel| async {
                let (sender, outbound) = mpsc::channel(PACKET_QUEUE);
                let mut client =
                    LinkClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
                let response = client.open(client::request(&secret, outbound)?).await;
                Ok((sender, response.map_err(client::refused)?.into_inner()))
            };
            let failed =
                |cause| drop(events.try_send(Event::Unreachable(Connection::Link(link), cause)));
            let needless = async { drop(needless.await) };
            let connected = dialer.keep_connecting(&target, last, needless, failed, open).await;
            if let Some(((sender, inbound), route)) = connected {
                read(link, Socket::new(sender, route, true), inbound, events).await;
            }
        });
    }
}

impl Socket {
    fn new(sender: mpsc::Sender<Packet>, route: Route, is_client: bool) -> Self {
        static CONNECTIONS: AtomicU64 = AtomicU64::new(0);
        Self { id: CONNECTIONS.fetch_add(1, Ordering::Relaxed), sender, route, is_client }
    }
}

/// The secret that this end presents, and the one that it expects. Either may be empty.
fn secrets(link: &wire::LinkAssignment) -> (&str, &str) {
    if link.calls {
        (&link.secret, &link.return_secret)
    } else {
        (&link.return_secret, &link.secret)
    }
}

/// Reads the stream until it ends. Reading must not pause, because HTTP/2 closes a stream that
/// holds many unread frames.
async fn read(
    link: usize,
    socket: Socket,
    mut inbound: Streaming<Packet>,
    events: mpsc::Sender<Event>,
) {
    let id = socket.id;
    drop(events.send(Event::Opened(link, socket)).await);
    tokio::spawn(async move {
        let too_large = loop {
            match inbound.message().await {
                Ok(Some(packet)) => drop(events.send(Event::Packet(link, packet)).await),
                Ok(None) => break None,
                Err(status) => break TooLarge::behind(&status, MAX_MESSAGE_BYTES),
            }
        };
        let ending = match too_large {
            Some(too_large) => Event::TooLarge(Connection::Link(link), too_large),
            None => Event::Closed(link, id),
        };
        drop(events.send(ending).await);
    });
}

/// The state for accepting the neighbours' connections.
struct Incoming {
    claims: Claims,
    /// The link that each claim is for.
    links: Vec<usize>,
    events: mpsc::Sender<Event>,
}

/// The gRPC service for links. It is served from the start, and answers once the party has its
/// assignment.
#[derive(Clone, Default)]
pub(crate) struct Service(Arc<SetOnce<Incoming>>);

impl Service {
    pub fn routes(&self) -> Routes {
        Routes::new(LinkServer::new(self.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES))
    }
}

#[tonic::async_trait]
impl Link for Service {
    type OpenStream = Replies<Packet>;

    async fn open(
        &self,
        request: Request<Streaming<Packet>>,
    ) -> Result<Response<Self::OpenStream>, Status> {
        let incoming = server::once_assigned(&self.0).await?;
        let claim = incoming.claims.admit(&request)?;
        let (sender, outbound) = mpsc::channel(PACKET_QUEUE);
        let relayed = ConnectionInfo::of(&request).is_some_and(|info| info.remote.is_none());
        let socket =
            Socket::new(sender, if relayed { Route::Relayed } else { Route::Direct }, false);
        read(incoming.links[claim], socket, request.into_inner(), incoming.events.clone()).await;
        Ok(server::reply(outbound))
    }
}
