//! Carries many TCP connections over one byte stream, such as the input and output of ssh.
//!
//! Each connection becomes an HTTP/2 stream with its own flow control. Its bytes are not parsed.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use h2::{Ping, PingPong, RecvStream, SendStream};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use crate::within;

/// Room for a connection from every party to the coordinator, and for the relay's.
const MAX_CONNECTIONS: u32 = 16_384;

/// The most bytes that are buffered for one slow receiver.
const STREAM_WINDOW: u32 = 256 << 10;

/// The window of all streams together. It is large enough that slow receivers do not hold up the
/// others.
const TOTAL_WINDOW: u32 = 1 << 30;

const CHUNK_BYTES: usize = 16 << 10;
const PING_INTERVAL: Duration = Duration::from_secs(2);
const MAX_SILENCE: Duration = Duration::from_secs(20);
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// Sends each connection that `listener` accepts through `pipe`, until that closes or falls silent.
pub async fn serve_entrance(
    pipe: impl AsyncRead + AsyncWrite + Unpin,
    listener: &TcpListener,
) -> io::Result<()> {
    let (mut client, mut connection) = h2::client::Builder::new()
        .initial_window_size(STREAM_WINDOW)
        .initial_connection_window_size(TOTAL_WINDOW)
        .handshake::<_, Bytes>(pipe)
        .await
        .map_err(io::Error::other)?;
    let pings = connection.ping_pong();
    let accepting = async {
        let mut connections = JoinSet::new();
        loop {
            let Ok((socket, _)) = listener.accept().await else {
                tokio::time::sleep(ACCEPT_PAUSE).await;
                continue;
            };
            while connections.try_join_next().is_some() {}
            if connections.len() >= MAX_CONNECTIONS as usize {
                continue;
            }
            poll_fn(|context| client.poll_ready(context)).await.map_err(io::Error::other)?;
            let request = http::Request::post("http://qle/").body(()).map_err(io::Error::other)?;
            let (response, send) = client.send_request(request, false).map_err(io::Error::other)?;
            connections.spawn(async move {
                splice(socket, send, response.await.map_err(io::Error::other)?.into_body()).await
            });
        }
    };
    tokio::select! {
        ended = connection => ended.map_err(io::Error::other),
        failure = accepting => failure,
        silence = keep_alive(pings) => silence,
    }
}

/// Connects to `target` for each connection that comes through `pipe`, until that closes or falls
/// silent.
pub async fn serve_exit(
    pipe: impl AsyncRead + AsyncWrite + Unpin,
    target: SocketAddr,
) -> io::Result<()> {
    let handshake = h2::server::Builder::new()
        .initial_window_size(STREAM_WINDOW)
        .initial_connection_window_size(TOTAL_WINDOW)
        .max_concurrent_streams(MAX_CONNECTIONS)
        .max_pending_accept_reset_streams(MAX_CONNECTIONS as usize)
        .handshake::<_, Bytes>(pipe);
    let mut connection =
        within(MAX_SILENCE, async { handshake.await.map_err(io::Error::other) }).await?;
    let pings = connection.ping_pong();
    let accepting = async {
        let mut connections = JoinSet::new();
        while let Some(accepted) = connection.accept().await {
            let (request, mut respond) = accepted.map_err(io::Error::other)?;
            while connections.try_join_next().is_some() {}
            connections.spawn(async move {
                let socket = within(MAX_SILENCE, TcpStream::connect(target)).await?;
                let send = respond.send_response(http::Response::new(()), false);
                splice(socket, send.map_err(io::Error::other)?, request.into_body()).await
            });
        }
        Ok(())
    };
    tokio::select! {
        ended = accepting => ended,
        silence = keep_alive(pings) => silence,
    }
}

/// Returns once the far end no longer answers.
async fn keep_alive(pings: Option<PingPong>) -> io::Result<()> {
    let mut pings = pings.ok_or(io::ErrorKind::Unsupported)?;
    loop {
        tokio::time::sleep(PING_INTERVAL).await;
        within(MAX_SILENCE, async { pings.ping(Ping::opaque()).await.map_err(io::Error::other) })
            .await?;
    }
}

/// Copies both ways between a socket and a stream, until both have ended or one fails.
async fn splice(
    mut socket: TcpStream,
    mut send: SendStream<Bytes>,
    mut receive: RecvStream,
) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let (mut reader, mut writer) = socket.split();
    let outward = async {
        let mut buffer = BytesMut::with_capacity(CHUNK_BYTES);
        while reader.read_buf(&mut buffer).await? > 0 {
            send_all(&mut send, buffer.split().freeze()).await?;
            buffer.reserve(CHUNK_BYTES / 2);
        }
        send.send_data(Bytes::new(), true).map_err(io::Error::other)
    };
    let inward = async {
        while let Some(data) = receive.data().await {
            let data = data.map_err(io::Error::other)?;
            writer.write_all(&data).await?;
            receive.flow_control().release_capacity(data.len()).map_err(io::Error::other)?;
        }
        writer.shutdown().await
    };
    tokio::try_join!(outward, inward).map(drop)
}

/// Sends no faster than the receiver takes the bytes, since h2 would buffer without a bound.
async fn send_all(send: &mut SendStream<Bytes>, mut data: Bytes) -> io::Result<()> {
    while !data.is_empty() {
        send.reserve_capacity(data.len());
        while send.capacity() == 0 {
            let granted = poll_fn(|context| send.poll_capacity(context)).await;
            granted.ok_or(io::ErrorKind::BrokenPipe)?.map_err(io::Error::other)?;
        }
        let part = data.split_to(send.capacity().min(data.len()));
        send.send_data(part, false).map_err(io::Error::other)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_connection_whose_receiver_does_not_read_holds_up_no_other() {
        let [entrance, target] =
            [(); 2].map(|()| crate::server::listen(SocketAddr::from(([127, 0, 0, 1], 0))).unwrap());
        let address = entrance.local_addr().unwrap();
        let (near, far) = tokio::io::duplex(1024);
        tokio::spawn(async move { serve_entrance(near, &entrance).await });
        tokio::spawn(serve_exit(far, target.local_addr().unwrap()));
        let bytes: Vec<u8> = (0..20_000_000_u32).map(|index| (index % 251) as u8).collect();
        let mut accepted = Vec::new();
        for _ in 0..2 {
            let (mut socket, bytes) = (TcpStream::connect(address).await.unwrap(), bytes.clone());
            tokio::spawn(async move { socket.write_all(&bytes).await });
            accepted.push(target.accept().await.unwrap().0);
        }
        for mut socket in accepted.into_iter().rev() {
            let mut received = Vec::new();
            within(Duration::from_secs(120), socket.read_to_end(&mut received)).await.unwrap();
            assert!(received == bytes);
        }
    }
}
