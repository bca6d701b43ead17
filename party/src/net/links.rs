//! A party's links: one gRPC stream each, straight to the neighbour.

use std::io;
use std::sync::Mutex;
use std::time::Duration;

use qle_algorithms::Ports;
use qle_proto::transport::{self, MAX_MESSAGE_BYTES, Replies};
use qle_proto::wire::Frame;
use qle_proto::wire::link_client::LinkClient;
use qle_proto::wire::link_server::{Link, LinkServer};
use qle_proto::{Port, wire};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use super::Event;

const FRAME_QUEUE: usize = 16;

/// This party's end of a link that is not open yet.
struct Socket {
    /// `None` where the link only leads away.
    in_port: Option<Port>,
    outbound: mpsc::Receiver<Frame>,
}

/// Calls the neighbours that it is told to call, and serves the others. Their frames go to
/// `events`. Returns a queue for each link, the out-ports first.
///
/// Each link has one caller, so all links are up once this has returned in every party.
pub(super) async fn connect(
    listener: TcpListener,
    assignment: &wire::PartyAssignment,
    ports: Ports,
    events: &mpsc::Sender<Event>,
) -> Result<Vec<mpsc::Sender<Frame>>, String> {
    let first_in_port = if let Ports::Directed { outward, .. } = ports { outward } else { 0 };
    if assignment.links.len() != first_in_port + ports.inward() {
        return Err("the assignment does not have one link for each port".into());
    }

    let (mut queues, mut to_call) = (Vec::new(), Vec::new());
    let (mut secrets, mut unclaimed) = (Vec::new(), Vec::new());
    for (index, link) in assignment.links.iter().enumerate() {
        let (queue, outbound) = mpsc::channel(FRAME_QUEUE);
        queues.push(queue);
        let socket =
            Socket { in_port: index.checked_sub(first_in_port).map(Port::from_index), outbound };
        if link.dial.is_empty() {
            secrets.push(link.secret.clone());
            unclaimed.push(Some(socket));
        } else {
            to_call.push((link, socket));
        }
    }

    let door = Door { secrets, unclaimed: Mutex::new(unclaimed), events: events.clone() };
    let service = LinkServer::new(door).max_decoding_message_size(MAX_MESSAGE_BYTES);
    transport::serve(listener, Routes::new(service));

    let timeout = Duration::from_millis(assignment.timeout_ms);
    for (link, Socket { in_port, outbound }) in to_call {
        let opening = transport::within(timeout, call(link, outbound, timeout));
        let unreachable = |error| format!("cannot reach its neighbour at {}: {error}", link.dial);
        relay(opening.await.map_err(unreachable)?, in_port, events.clone());
    }
    Ok(queues)
}

async fn call(
    link: &wire::LinkAssignment,
    outbound: mpsc::Receiver<Frame>,
    timeout: Duration,
) -> io::Result<Streaming<Frame>> {
    let (channel, _) = transport::dial(&link.dial, timeout).await?;
    let mut client = LinkClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let response = client.open(transport::call(&link.secret, outbound)?).await;
    Ok(response.map_err(transport::refused)?.into_inner())
}

/// Reads the stream for as long as it lasts: HTTP/2 closes one that holds many unread frames.
fn relay(mut inbound: Streaming<Frame>, in_port: Option<Port>, events: mpsc::Sender<Event>) {
    tokio::spawn(async move {
        while let Ok(Some(frame)) = inbound.message().await {
            if let Some(port) = in_port {
                drop(events.send(Event::Frame(port, frame)).await);
            }
        }
    });
}

/// Where neighbours call.
struct Door {
    secrets: Vec<String>,
    unclaimed: Mutex<Vec<Option<Socket>>>,
    events: mpsc::Sender<Event>,
}

#[tonic::async_trait]
impl Link for Door {
    type OpenStream = Replies<Frame>;

    async fn open(
        &self,
        request: Request<Streaming<Frame>>,
    ) -> Result<Response<Self::OpenStream>, Status> {
        let index = transport::identify(&request, &self.secrets).ok_or_else(|| {
            Status::unauthenticated("that secret belongs to none of this party's links")
        })?;
        let socket = self.unclaimed.lock().ok().and_then(|mut sockets| sockets[index].take());
        let socket = socket.ok_or_else(|| Status::already_exists("that link is already open"))?;
        relay(request.into_inner(), socket.in_port, self.events.clone());
        Ok(transport::reply(socket.outbound))
    }
}
