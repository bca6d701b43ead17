//! A connection that a server has accepted, and what its services may know of it.

use std::io::{self, IoSlice};
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, Sleep};
use tonic::Request;
use tonic::transport::server::Connected;

use crate::socket::Socket;

/// What a service knows of the connection on which a gRPC call arrived.
#[derive(Clone)]
pub struct ConnectionInfo {
    /// The client's address, or `None` for a connection through the relay.
    pub remote: Option<IpAddr>,
    pub(crate) lacks_tls: bool,
    permit: Arc<Mutex<Option<OwnedSemaphorePermit>>>,
    received: Arc<AtomicBool>,
}

impl ConnectionInfo {
    pub fn of<T>(request: &Request<T>) -> Option<&Self> {
        request.extensions().get()
    }

    /// Whether any byte has arrived since this method was last called. The answer to a PING counts.
    pub fn take_received(&self) -> bool {
        self.received.swap(false, Ordering::Relaxed)
    }

    pub(crate) fn welcome(&self) {
        self.permit.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn is_unauthenticated(&self) -> bool {
        self.permit.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }
}

pub(crate) struct Accepted {
    socket: Box<dyn Socket>,
    info: ConnectionInfo,
    deadline: Option<Pin<Box<Sleep>>>,
}

impl Accepted {
    /// Wraps a new connection. Until its client has authenticated, the connection holds `permit`,
    /// and is closed at `deadline`.
    pub fn new(
        socket: Box<dyn Socket>,
        remote: Option<IpAddr>,
        lacks_tls: bool,
        permit: OwnedSemaphorePermit,
        deadline: Instant,
    ) -> Self {
        let permit = Arc::new(Mutex::new(Some(permit)));
        Self {
            socket,
            info: ConnectionInfo { remote, lacks_tls, permit, received: Arc::default() },
            deadline: Some(Box::pin(tokio::time::sleep_until(deadline))),
        }
    }

    /// Returns the socket, or an error if the client has not authenticated by the deadline.
    fn socket(&mut self, context: &mut Context<'_>) -> io::Result<Pin<&mut dyn Socket>> {
        self.deadline.take_if(|_| !self.info.is_unauthenticated());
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
        let before = buffer.filled().len();
        let read = self.socket(context)?.poll_read(context, buffer);
        if buffer.filled().len() > before {
            self.info.received.store(true, Ordering::Relaxed);
        }
        read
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
