//! A party's connections to its neighbours: one gRPC stream for each link.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use qle_proto::wire::link_client::LinkClient;
use qle_proto::wire::link_server::{Link, LinkServer};
use qle_proto::wire::{self, Packet};
use qle_transport::admission::Claims;
use qle_transport::client::{self, Directory, REDIAL_TIMEOUT};
use qle_transport::server::Replies;
use qle_transport::{MAX_MESSAGE_BYTES, server};
use tokio::sync::SetOnce;
use tokio::sync::mpsc;
use tokio::sync::mpsc::error::TrySendError;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use super::{Event, unreachable};

/// Room for all that a link sends while its neighbour does not read, under the largest bound.
const PACKET_QUEUE: usize = 1 << 14;

/// The sending half of a connection. Dropping it ends the stream, and so the connection.
pub(super) struct Socket {
    id: u64,
    sender: mpsc::Sender<Packet>,
}

pub(super) struct Links {
    assignments: Vec<wire::LinkAssignment>,
    sockets: Vec<Option<Socket>>,
    ever_opened: Vec<bool>,
    directory: Directory,
    events: mpsc::Sender<Event>,
}

impl Links {
    /// Calls the neighbours that it is told to call, and serves the others. Each link has one
    /// caller, so all have been opened once this has returned in every party.
    pub async fn connect(
        service: &Service,
        directory: &Directory,
        assignments: &[wire::LinkAssignment],
        timeout: Duration,
        events: &mpsc::Sender<Event>,
    ) -> Result<Self, String> {
        let answered = assignments.iter().enumerate().filter(|(_, link)| !link.calls);
        let (links, secrets) = answered.map(|(index, link)| (index, link.secret.clone())).unzip();
        let _ = service.0.set(Incoming {
            claims: Claims::new("link", secrets),
            links,
            events: events.clone(),
        });

        for (index, link) in assignments.iter().enumerate().filter(|(_, link)| link.calls) {
            call(index, link, directory, timeout, events)
                .await
                .map_err(|error| unreachable("its neighbour", link.peer.as_ref(), &error))?;
        }
        Ok(Self {
            assignments: assignments.into(),
            directory: directory.clone(),
            sockets: assignments.iter().map(|_| None).collect(),
            ever_opened: vec![false; assignments.len()],
            events: events.clone(),
        })
    }

    /// Tells whether the link had been open before.
    pub fn open(&mut self, link: usize, socket: Socket) -> bool {
        self.sockets[link] = Some(socket);
        std::mem::replace(&mut self.ever_opened[link], true)
    }

    /// Tells whether that was the link's present connection.
    pub fn close(&mut self, link: usize, id: u64) -> bool {
        self.sockets[link].take_if(|socket| socket.id == id).is_some()
    }

    pub fn hang_up(&mut self, link: usize) {
        self.sockets[link] = None;
    }

    /// Never waits. A queue that is full counts as a break, after which the link resends.
    pub fn transmit(&mut self, link: usize, packet: Packet) -> Result<(), TrySendError<Packet>> {
        let Some(socket) = &self.sockets[link] else { return Ok(()) };
        socket.sender.try_send(packet).inspect_err(|_| self.hang_up(link))
    }

    pub fn dial(&self, link: usize) {
        let (assignment, events) = (self.assignments[link].clone(), self.events.clone());
        let directory = self.directory.clone();
        tokio::spawn(async move {
            if call(link, &assignment, &directory, REDIAL_TIMEOUT, &events).await.is_err() {
                drop(events.send(Event::Unreachable(link)).await);
            }
        });
    }
}

async fn call(
    link: usize,
    assignment: &wire::LinkAssignment,
    directory: &Directory,
    timeout: Duration,
    events: &mpsc::Sender<Event>,
) -> io::Result<()> {
    let (sender, outbound) = mpsc::channel(PACKET_QUEUE);
    let opening = qle_transport::within(timeout, async {
        let channel = directory.dial(&assignment.peer.clone().unwrap_or_default(), timeout).await?;
        let mut client = LinkClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
        client.open(client::call(&assignment.secret, outbound)?).await.map_err(client::refused)
    });
    relay(link, sender, opening.await?.into_inner(), events.clone()).await;
    Ok(())
}

/// Reads the stream for as long as it lasts: HTTP/2 closes one that holds many unread frames.
async fn relay(
    link: usize,
    sender: mpsc::Sender<Packet>,
    mut inbound: Streaming<Packet>,
    events: mpsc::Sender<Event>,
) {
    static CONNECTIONS: AtomicU64 = AtomicU64::new(0);
    let id = CONNECTIONS.fetch_add(1, Ordering::Relaxed);
    drop(events.send(Event::Opened(link, Socket { id, sender })).await);
    tokio::spawn(async move {
        while let Ok(Some(packet)) = inbound.message().await {
            drop(events.send(Event::Packet(link, packet)).await);
        }
        drop(events.send(Event::Closed(link, id)).await);
    });
}

/// Where neighbours call.
struct Incoming {
    claims: Claims,
    /// The link that each claim is for.
    links: Vec<usize>,
    events: mpsc::Sender<Event>,
}

/// It is served from the start, and answers once the party has its assignment.
#[derive(Clone, Default)]
pub(super) struct Service(Arc<SetOnce<Incoming>>);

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
        relay(incoming.links[claim], sender, request.into_inner(), incoming.events.clone()).await;
        Ok(server::reply(outbound))
    }
}
