//! Serves browsers' connections, limits their number, and closes those that are idle or stuck.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;
use tower::ServiceExt;

const MAX_CONNECTIONS: usize = 1024;
pub(super) const QUEUE: usize = 64;

/// A connection that has sent no complete request head for this long is closed.
const IDLE: Duration = Duration::from_secs(15);

/// The time limit for reading a request's body and answering it. A long poll takes less.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);

/// The maximum lifetime of a connection. It ends a connection whose client never reads the
/// responses. A browser simply opens a new connection.
const LIFETIME: Duration = Duration::from_secs(300);

const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// The address that a request came from.
#[derive(Clone, Copy)]
pub(super) struct Remote(pub IpAddr);

pub(super) fn accept(listener: TcpListener) -> mpsc::Receiver<TcpStream> {
    let (accepted, browsers) = mpsc::channel(QUEUE);
    tokio::spawn(async move {
        loop {
            match listener.accept().await {
                Ok((socket, _)) => drop(accepted.send(socket).await),
                Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
            }
        }
    });
    browsers
}

pub(super) async fn serve(mut browsers: mpsc::Receiver<TcpStream>, router: Router) {
    let room = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = Arc::clone(&room).acquire_owned().await
        && let Some(socket) = browsers.recv().await
    {
        let router = router.clone();
        tokio::spawn(async move {
            serve_one(socket, router).await;
            drop(permit);
        });
    }
}

async fn serve_one(socket: TcpStream, router: Router) -> Option<()> {
    let remote = Remote(socket.peer_addr().ok()?.ip().to_canonical());
    let service = hyper::service::service_fn(move |mut request: hyper::Request<_>| {
        request.extensions_mut().insert(remote);
        let answer = timeout(REQUEST_TIMEOUT, router.clone().oneshot(request));
        async { answer.await.map(|Ok(response)| response) }
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(IDLE);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(socket), service));
    if timeout(LIFETIME, &mut connection).await.is_err() {
        connection.as_mut().graceful_shutdown();
        timeout(REQUEST_TIMEOUT, connection).await.ok()?.ok()?;
    }
    Some(())
}
