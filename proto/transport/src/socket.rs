//! What both ends of a connection use.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};

/// The largest message that any stream accepts.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;

pub(crate) trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

/// Gives a wait its deadline.
pub async fn within<T>(
    timeout: Duration,
    wait: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    let late = |_| io::Error::new(io::ErrorKind::TimedOut, format!("no answer within {timeout:?}"));
    tokio::time::timeout(timeout, wait).await.map_err(late)?
}
