//! What both ends of a connection use.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

/// A connection is closed and reopened when the peer's machine has been silent for this long.
const DEAD_AFTER: Duration = Duration::from_secs(4);

pub(crate) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

/// Runs `wait` with a timeout.
pub async fn within<T>(
    timeout: Duration,
    wait: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    let late = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {timeout:?}"));
    tokio::time::timeout(timeout, wait).await.map_err(late)?
}
/// Enables TCP keepalive. The operating system answers these probes even if the peer's process is
/// paused or starved of CPU time.
pub(crate) fn enable_keepalive(socket: &TcpStream) -> io::Result<()> {
    let socket = socket2::SockRef::from(socket);
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(DEAD_AFTER))?;
    let probes =
        socket2::TcpKeepalive::new().with_time(DEAD_AFTER / 2).with_interval(DEAD_AFTER / 4);
    socket.set_tcp_keepalive(&probes)
}
