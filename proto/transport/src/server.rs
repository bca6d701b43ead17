//! Serving gRPC on a port that anyone may reach. A stranger gets a bounded share of it, briefly.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SetOnce, mpsc};
use tokio::time::{Instant, Sleep};
use tokio_rustls::TlsAcceptor;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::Connected;
use tonic::{Response, Status};

use crate::socket::Socket;
use crate::tls::Identity;
use crate::within;

/// A connection that has shown no secret by then is closed.
const STRANGER_TIMEOUT: Duration = Duration::from_secs(30);

/// Room for a call from every party at once, in both directions.
const MOST_STRANGERS: usize = 4096;

const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// The first byte of every TLS connection.
const TLS_HANDSHAKE: u8 = 0x16;

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    // A fixed port is then free again as soon as the last run has ended.
    socket.set_reuseaddr(cfg!(unix) && address.port() != 0)?;
    socket.bind(address)?;
    socket.listen(MOST_STRANGERS as u32)
}

/// Serves `routes` and the health service until the runtime ends. A graceful shutdown would wait
/// for ever on an open stream.
pub fn serve(listener: TcpListener, routes: Routes, identity: Option<&Identity>) -> io::Result<()> {
    let acceptor = identity.map(Identity::acceptor).transpose()?;
    let (accepted, incoming) = mpsc::channel::<io::Result<Accepted>>(64);
    let (_, health) = tonic_health::server::health_reporter();
    let server = Server::builder().max_concurrent_streams(8).add_routes(routes.add_service(health));
    tokio::spawn(server.serve_with_incoming(ReceiverStream::new(incoming)));

    let strangers = Arc::new(Semaphore::new(MOST_STRANGERS));
    tokio::spawn(async move {
        while let Ok(permit) = Arc::clone(&strangers).acquire_owned().await {
            let Ok((socket, _)) = listener.accept().await else {
                tokio::time::sleep(ACCEPT_PAUSE).await;
                continue;
            };
            let (greeting, accepted) = (greet(socket, acceptor.clone(), permit), accepted.clone());
            tokio::spawn(async move {
                if let Ok(connection) = within(STRANGER_TIMEOUT, greeting).await {
                    drop(accepted.send(Ok(connection)).await);
                }
            });
        }
    });
    Ok(())
}

/// The server's half of a stream.
pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

pub fn reply<T: Send + 'static>(messages: mpsc::Receiver<T>) -> Response<Replies<T>> {
    Response::new(Box::pin(ReceiverStream::new(messages).map(Ok)))
}

/// What a service needs to answer a call, which may come before the assignment that gives it.
pub async fn once_assigned<T>(cell: &SetOnce<T>) -> Result<&T, Status> {
    let late = |_| Status::unavailable("this process has no assignment yet");
    tokio::time::timeout(STRANGER_TIMEOUT, cell.wait()).await.map_err(late)
}

/// A server with TLS takes plain connections too: for health probes, and to say why it refuses.
async fn greet(
    socket: TcpStream,
    acceptor: Option<TlsAcceptor>,
    permit: OwnedSemaphorePermit,
) -> io::Result<Accepted> {
    let deadline = Some(Box::pin(tokio::time::sleep_until(Instant::now() + STRANGER_TIMEOUT)));
    socket.set_nodelay(true)?;
    let mut first = [0];
    socket.peek(&mut first).await?;
    let lacks_tls = acceptor.is_some() && first != [TLS_HANDSHAKE];
    let socket: Box<dyn Socket> = match acceptor {
        Some(acceptor) if !lacks_tls => Box::new(acceptor.accept(socket).await?),
        _ => Box::new(socket),
    };
    Ok(Accepted {
        socket,
        deadline,
        info: ConnectionInfo { lacks_tls, stranger: Arc::new(Mutex::new(Some(permit))) },
    })
}

/// What a service knows of the connection that a call came on.
#[derive(Clone)]
pub(crate) struct ConnectionInfo {
    pub lacks_tls: bool,
    stranger: Arc<Mutex<Option<OwnedSemaphorePermit>>>,
}

impl ConnectionInfo {
    pub fn welcome(&self) {
        self.stranger.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn is_stranger(&self) -> bool {
        self.stranger.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }
}

struct Accepted {
    socket: Box<dyn Socket>,
    info: ConnectionInfo,
    deadline: Option<Pin<Box<Sleep>>>,
}

impl Accepted {
    /// The socket, unless a stranger's time is up.
    fn socket(&mut self, context: &mut Context<'_>) -> io::Result<Pin<&mut dyn Socket>> {
        self.deadline.take_if(|_| !self.info.is_stranger());
        if self.deadline.as_mut().is_some_and(|deadline| deadline.as_mut().poll(context).is_ready())
        {
            return Err(io::ErrorKind::TimedOut.into());
        }
        Ok(Pin::new(&mut *self.socket))
    }
}

impl Connected for Accepted {
    type ConnectInfo = ConnectionInfo;

    fn connect_info(&self) -> ConnectionInfo {
        self.info.clone()
    }
}

impl AsyncRead for Accepted {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.socket(context)?.poll_read(context, buffer)
    }
}

impl AsyncWrite for Accepted {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.socket(context)?.poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.socket(context)?.poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket(context)?.poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.socket(context)?.poll_shutdown(context)
    }
}
