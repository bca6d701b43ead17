//! Connecting to another process, and opening a gRPC stream to it.

use std::io;
use std::net::SocketAddr;
use std::sync::LazyLock;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use qle_proto::wire;
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};

use crate::secret::{PROTOCOL_HEADER, SECRET_HEADER, SESSION_HEADER, draw_secret};
use crate::socket::{Socket, enable_keepalive};
use crate::{tls, within};

/// The timeout of each connection attempt after the first.
pub const REDIAL_TIMEOUT: Duration = Duration::from_secs(2);

/// Connects to the peer's first address, and also returns the local address of the connection.
pub async fn dial(peer: &wire::Peer, timeout: Duration) -> io::Result<(Channel, SocketAddr)> {
    within(timeout, async {
        let socket = connect(&peer.address).await?;
        let local = socket.local_addr()?;
        Ok((channel(Box::new(socket), &peer.pin).await?, local))
    })
    .await
}

pub(crate) async fn connect(address: &str) -> io::Result<TcpStream> {
    let socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    enable_keepalive(&socket)?;
    Ok(socket)
}

/// Becomes the gRPC client of whoever is at the other end. An empty `pin` means no TLS.
pub(crate) async fn channel(socket: Box<dyn Socket>, pin: &str) -> io::Result<Channel> {
    let mut socket = Some(TokioIo::new(tls::connect(socket, pin, tls::HTTP2).await?));
    let connector = tower::service_fn(move |_| {
        std::future::ready(socket.take().ok_or(io::Error::from(io::ErrorKind::NotConnected)))
    });
    let channel = Endpoint::from_static("http://qle").connect_with_connector(connector).await;
    channel.map_err(io::Error::other)
}

/// Converts a failed gRPC call to an error with the server's message. A failure that a retry would
/// repeat has the kind `PermissionDenied`.
pub fn refused(status: Status) -> io::Error {
    let lasting = [
        Code::Unauthenticated,
        Code::AlreadyExists,
        Code::FailedPrecondition,
        Code::ResourceExhausted,
        Code::NotFound,
    ];
    match status.code() {
        Code::Unimplemented => io::Error::new(
            io::ErrorKind::PermissionDenied,
            "it does not offer this service of qle's\n  try: checking the address, and the same version of qle on every machine",
        ),
        code if lasting.contains(&code) => {
            io::Error::new(io::ErrorKind::PermissionDenied, status.message())
        }
        _ => io::Error::other(status.message()),
    }
}

/// The client's half of a stream, which presents `secret` to the server.
pub fn request<T>(
    secret: &str,
    messages: mpsc::Receiver<T>,
) -> io::Result<Request<ReceiverStream<T>>> {
    static SESSION: LazyLock<String> = LazyLock::new(draw_secret);
    let mut request = Request::new(ReceiverStream::new(messages));
    request.metadata_mut().insert(PROTOCOL_HEADER, qle_proto::VERSION.into());
    for (header, value) in [(SECRET_HEADER, secret), (SESSION_HEADER, &SESSION)] {
        let value =
            value.parse().map_err(|_| io::Error::other("a secret must be printable ASCII"))?;
        request.metadata_mut().insert(header, value);
    }
    Ok(request)
}
