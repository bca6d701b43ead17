//! Opening and serving gRPC streams, the same way in every process.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::LazyLock;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint, Server};
use tonic::{Request, Response, Status};

use crate::admission::{SECRET_HEADER, SESSION_HEADER, draw_secret};

/// The largest message that any stream accepts.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;

/// A connection whose peer's machine has been silent this long is given up, and called again.
const DEAD_AFTER: Duration = Duration::from_secs(4);

/// The server's half of a stream.
pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// Connects to `address`, and also returns the local address of the connection.
pub async fn dial(address: &str, timeout: Duration) -> io::Result<(Channel, SocketAddr)> {
    within(timeout, async {
        let socket = TcpStream::connect(address).await?;
        socket.set_nodelay(true)?;
        watch_for_death(&socket)?;
        let local = socket.local_addr()?;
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

/// Gives a wait its deadline.
pub async fn within<T>(
    timeout: Duration,
    wait: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    let late = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {timeout:?}"));
    tokio::time::timeout(timeout, wait).await.map_err(late)?
}

/// A refused call, as an error that shows only the server's words.
pub fn refused(status: Status) -> io::Error {
    io::Error::other(status.message().to_owned())
}

/// Binds a listener whose queue can hold a call from every party at once.
pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    // A fixed port is then free again as soon as the last run has ended.
    socket.set_reuseaddr(cfg!(unix) && address.port() != 0)?;
    socket.bind(address)?;
    socket.listen(4096)
}

/// Serves until the runtime ends. A graceful shutdown would wait for ever on an open stream.
pub fn serve(listener: TcpListener, routes: Routes) {
    // The server's own `tcp_nodelay` has no effect on a listener that it did not make.
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    tokio::spawn(Server::builder().add_routes(routes).serve_with_incoming(incoming));
}

/// The client's half of a stream, which shows `secret` to the server.
pub fn call<T>(
    secret: &str,
    messages: mpsc::Receiver<T>,
) -> io::Result<Request<ReceiverStream<T>>> {
    static SESSION: LazyLock<String> = LazyLock::new(draw_secret);
    let mut request = Request::new(ReceiverStream::new(messages));
    for (header, value) in [(SECRET_HEADER, secret), (SESSION_HEADER, &SESSION)] {
        let value =
            value.parse().map_err(|_| io::Error::other("a secret must be printable ASCII"))?;
        request.metadata_mut().insert(header, value);
    }
    Ok(request)
}

pub fn reply<T: Send + 'static>(messages: mpsc::Receiver<T>) -> Response<Replies<T>> {
    Response::new(Box::pin(ReceiverStream::new(messages).map(Ok)))
}
