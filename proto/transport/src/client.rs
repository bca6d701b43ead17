//! Calling another process, and opening a gRPC stream to it.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use hyper_util::rt::TokioIo;
use qle_proto::wire;
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};

use crate::secret::{PROTOCOL, PROTOCOL_HEADER, SECRET_HEADER, SESSION_HEADER, draw_secret};
use crate::socket::Socket;
use crate::{tls, within};

/// A connection whose peer's machine has been silent this long is given up, and called again.
const DEAD_AFTER: Duration = Duration::from_secs(4);

/// The deadline of each call after the first.
pub const REDIAL_TIMEOUT: Duration = Duration::from_secs(2);

/// Where the processes that have changed their address are now.
#[derive(Clone, Default)]
pub struct Directory(Arc<Mutex<HashMap<String, String>>>);

impl Directory {
    pub(crate) fn record(&self, moved: wire::Moved) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(moved.from, moved.to);
    }

    pub async fn dial(&self, peer: &wire::Peer, timeout: Duration) -> io::Result<Channel> {
        let moved =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).get(&peer.address).cloned();
        let peer = wire::Peer {
            address: moved.unwrap_or_else(|| peer.address.clone()),
            pin: peer.pin.clone(),
        };
        Ok(dial(&peer, timeout).await?.0)
    }
}

/// Connects, and also returns the local address of the connection.
pub async fn dial(peer: &wire::Peer, timeout: Duration) -> io::Result<(Channel, SocketAddr)> {
    within(timeout, async {
        let socket = TcpStream::connect(&peer.address).await?;
        socket.set_nodelay(true)?;
        watch_for_death(&socket)?;
        let local = socket.local_addr()?;
        let socket: Box<dyn Socket> = match peer.pin.as_str() {
            "" => Box::new(socket),
            pin => Box::new(tls::connect(socket, pin).await?),
        };
        let mut socket = Some(TokioIo::new(socket));
        let connector = tower::service_fn(move |_| {
            std::future::ready(socket.take().ok_or(io::Error::from(io::ErrorKind::NotConnected)))
        });
        let channel = Endpoint::from_static("http://qle").connect_with_connector(connector).await;
        Ok((channel.map_err(io::Error::other)?, local))
    })
    .await
}

/// The system's own probes are answered even by a process that is paused or starved of time.
fn watch_for_death(socket: &TcpStream) -> io::Result<()> {
    let socket = socket2::SockRef::from(socket);
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(DEAD_AFTER))?;
    let probes =
        socket2::TcpKeepalive::new().with_time(DEAD_AFTER / 2).with_interval(DEAD_AFTER / 4);
    socket.set_tcp_keepalive(&probes)
}

/// A failed call, in the server's words. One that would fail again is `PermissionDenied`.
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

/// The client's half of a stream, which shows `secret` to the server.
pub fn call<T>(
    secret: &str,
    messages: mpsc::Receiver<T>,
) -> io::Result<Request<ReceiverStream<T>>> {
    static SESSION: LazyLock<String> = LazyLock::new(draw_secret);
    let mut request = Request::new(ReceiverStream::new(messages));
    for (header, value) in
        [(SECRET_HEADER, secret), (SESSION_HEADER, &SESSION), (PROTOCOL_HEADER, PROTOCOL)]
    {
        let value =
            value.parse().map_err(|_| io::Error::other("a secret must be printable ASCII"))?;
        request.metadata_mut().insert(header, value);
    }
    Ok(request)
}
