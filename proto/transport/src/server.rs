//! Serving gRPC on a port that anyone may reach. Unauthenticated connections are limited in number
//! and in duration.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SetOnce, mpsc};
use tokio::time::Instant;
use tokio_rustls::TlsAcceptor;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::Routes;
use tonic::{Response, Status};

use crate::accepted::Accepted;
use crate::relay::{self, Relay};
use crate::socket::{Socket, enable_keepalive};
use crate::tls::{self, Identity};

/// A connection that has presented no secret by then is closed.
const AUTHENTICATION_TIMEOUT: Duration = Duration::from_secs(30);

/// The most unauthenticated connections. It allows a connection from every party at once, in both
/// directions.
const MAX_UNAUTHENTICATED: usize = 4096;

const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// The first byte of every TLS connection.
const TLS_HANDSHAKE: u8 = 0x16;

/// How often an idle client is sent a PING.
const PING_EVERY: Duration = Duration::from_millis(250);

/// An unanswered PING must not close the connection: the service decides what silence means.
const PING_TIMEOUT: Duration = Duration::from_secs(30 * 86_400);

/// How a server finds out that a client is gone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Probe {
    /// The operating system closes a connection whose remote machine is silent.
    Keepalive,
    /// Connections stay open, and [`take_received`](crate::ConnectionInfo::take_received) reports
    /// whether the client still answers.
    Ping,
    /// No probe is needed, because the clients are child processes whose exit this process sees.
    None,
}

/// A gRPC server that runs until the runtime ends. A graceful shutdown would wait for ever on an
/// open stream.
#[derive(Clone)]
pub struct Server {
    accepted: mpsc::Sender<io::Result<Accepted>>,
    unauthenticated: Arc<Semaphore>,
    acceptor: Option<TlsAcceptor>,
    probe: Probe,
    relay: Option<Relay>,
    browsers: Option<mpsc::Sender<TcpStream>>,
}

impl Server {
    /// Starts serving `routes` and the health service.
    pub fn start(routes: Routes, identity: Option<&Identity>, probe: Probe) -> io::Result<Self> {
        let acceptor = identity.map(Identity::acceptor).transpose()?;
        let (accepted, incoming) = mpsc::channel(64);
        let (_, health) = tonic_health::server::health_reporter();
        let server = tonic::transport::Server::builder()
            .max_concurrent_streams(8)
            .http2_keepalive_interval((probe == Probe::Ping).then_some(PING_EVERY))
            .http2_keepalive_timeout(Some(PING_TIMEOUT))
            .add_routes(routes.add_service(health));
        tokio::spawn(server.serve_with_incoming(ReceiverStream::new(incoming)));
        let unauthenticated = Arc::new(Semaphore::new(MAX_UNAUTHENTICATED));
        Ok(Self { accepted, unauthenticated, acceptor, probe, relay: None, browsers: None })
    }

    pub fn with_relay(self, relay: Relay) -> Self {
        Self { relay: Some(relay), ..self }
    }

    /// Passes on the connections that speak HTTP/1, so that a page can share the port.
    pub fn with_browsers(self, browsers: Option<mpsc::Sender<TcpStream>>) -> Self {
        Self { browsers, ..self }
    }

    /// Listens on `address`, and returns the address that was bound.
    pub fn listen(&self, address: SocketAddr) -> io::Result<SocketAddr> {
        let (listener, server) = (listen(address)?, self.clone());
        let bound = listener.local_addr()?;
        tokio::spawn(async move {
            while let Ok(permit) = Arc::clone(&server.unauthenticated).acquire_owned().await {
                let Ok((socket, remote)) = listener.accept().await else {
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                };
                let greeting = server.clone().greet(socket, remote.ip().to_canonical(), permit);
                tokio::spawn(tokio::time::timeout(AUTHENTICATION_TIMEOUT, greeting));
            }
        });
        Ok(bound)
    }

    /// Serves a connection that this process has made itself, to the relay.
    pub(crate) async fn adopt(&self, mut socket: Box<dyn Socket>) -> io::Result<()> {
        let deadline = Instant::now() + AUTHENTICATION_TIMEOUT;
        let permit =
            Arc::clone(&self.unauthenticated).try_acquire_owned().map_err(io::Error::other)?;
        if let Some(acceptor) = &self.acceptor {
            socket = Box::new(acceptor.accept(socket).await?);
        }
        self.serve(Accepted::new(socket, None, false, permit, deadline)).await
    }

    /// Routes a new connection by its first bytes. A server with TLS accepts plain connections too:
    /// for health probes, and to explain why it refuses a client.
    async fn greet(
        self,
        socket: TcpStream,
        remote: IpAddr,
        permit: OwnedSemaphorePermit,
    ) -> io::Result<()> {
        let deadline = Instant::now() + AUTHENTICATION_TIMEOUT;
        socket.set_nodelay(true)?;
        if self.probe == Probe::Keepalive {
            enable_keepalive(&socket)?;
        }
        let mut first = [0];
        socket.peek(&mut first).await?;
        if let Some(browsers) = &self.browsers
            && is_http_1(&socket, first[0]).await?
        {
            return browsers.send(socket).await.map_err(|_| io::ErrorKind::NotConnected.into());
        }
        let lacks_tls = self.acceptor.is_some() && first != [TLS_HANDSHAKE];
        let socket: Box<dyn Socket> = match (&self.acceptor, &self.relay) {
            (Some(acceptor), relay) if !lacks_tls => {
                let socket = acceptor.accept(socket).await?;
                let (tcp, session) = socket.get_ref();
                if let (Some(relay), Some(tls::RELAY)) = (relay, session.alpn_protocol()) {
                    enable_keepalive(tcp)?;
                    return relay.admit(Box::new(socket)).await;
                }
                Box::new(socket)
            }
            (None, Some(relay)) if first == [relay::MARK] => {
                enable_keepalive(&socket)?;
                return relay.admit(Box::new(socket)).await;
            }
            _ => Box::new(socket),
        };
        self.serve(Accepted::new(socket, Some(remote), lacks_tls, permit, deadline)).await
    }

    async fn serve(&self, connection: Accepted) -> io::Result<()> {
        self.accepted.send(Ok(connection)).await.map_err(|_| io::ErrorKind::NotConnected.into())
    }
}

/// Whether the client speaks HTTP/1. An HTTP/1 request begins with its method, and HTTP/2 begins
/// with `PRI`.
async fn is_http_1(socket: &TcpStream, first: u8) -> io::Result<bool> {
    let mut start = [first, 0];
    while first == b'P' && socket.peek(&mut start).await? == 1 {
        tokio::time::sleep(ACCEPT_PAUSE).await;
    }
    Ok(first.is_ascii_uppercase() && start != *b"PR")
}

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    // A fixed port is then free again as soon as the last run has ended.
    socket.set_reuseaddr(cfg!(unix) && address.port() != 0)?;
    socket.bind(address)?;
    socket.listen(MAX_UNAUTHENTICATED as u32)
}

/// The server's half of a stream.
pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

pub fn reply<T: Send + 'static>(messages: mpsc::Receiver<T>) -> Response<Replies<T>> {
    Response::new(Box::pin(ReceiverStream::new(messages).map(Ok)))
}

/// Waits for the state that a service needs to answer a gRPC call. A call may arrive before the
/// assignment that provides this state.
pub async fn once_assigned<T>(cell: &SetOnce<T>) -> Result<&T, Status> {
    let late = |_| Status::unavailable("this process has no assignment yet");
    tokio::time::timeout(AUTHENTICATION_TIMEOUT, cell.wait()).await.map_err(late)
}
