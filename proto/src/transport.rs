//! Opening, serving and authenticating gRPC streams, the same way in every process.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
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

/// The largest message that any stream accepts.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;

const SECRET_HEADER: &str = "qle-secret";

/// The server's half of a stream.
pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// Connects to `address`, and also returns the local address of the connection.
pub async fn dial(address: &str, timeout: Duration) -> io::Result<(Channel, SocketAddr)> {
    within(timeout, async {
        let socket = TcpStream::connect(address).await?;
        socket.set_nodelay(true)?;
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
    let secret =
        secret.parse().map_err(|_| io::Error::other("a secret must be printable ASCII"))?;
    let mut request = Request::new(ReceiverStream::new(messages));
    request.metadata_mut().insert(SECRET_HEADER, secret);
    Ok(request)
}

pub fn reply<T: Send + 'static>(messages: mpsc::Receiver<T>) -> Response<Replies<T>> {
    Response::new(Box::pin(ReceiverStream::new(messages).map(Ok)))
}

/// Which of `secrets` the caller has shown.
pub fn identify<T>(request: &Request<T>, secrets: &[String]) -> Option<usize> {
    let shown = request.metadata().get(SECRET_HEADER)?.as_bytes();
    // Every byte is compared, so that the time taken does not tell how many were right.
    let differences = |secret: &str| secret.bytes().zip(shown).fold(0, |all, (a, b)| all | (a ^ b));
    secrets.iter().position(|secret| secret.len() == shown.len() && differences(secret) == 0)
}

/// 128 bits from the operating system, never from the run's seed.
pub fn draw_secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}
