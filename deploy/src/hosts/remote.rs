//! A host's side: starts the host's share of the members, and stops them when the launcher is gone.

use std::io::{self, BufRead, PipeReader, Read, Write};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::pin::pin;

use qle_coordinator::{Launch, REAP_TIMEOUT};
use qle_text::Invocation;
use qle_transport::membership::Role;
use qle_transport::{server, tunnel};
use tokio::io::{AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::process::Child;
use tokio::sync::{Notify, mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::addresses::{find_launcher, likeliest_own};
use super::messages::{MARK, Reply, Request, Route, SILENCE, Share, TUNNEL_CHUNK_BYTES};

const MAX_REQUEST_BYTES: u64 = 1 << 20;

/// The exit statuses of a member that a signal has interrupted, or that has dropped out of its run.
const DROPPED_OUT: [i32; 2] = [130, 137];

type Requests = mpsc::Receiver<serde_json::Result<Request>>;

/// Serves the launcher on standard input and output, until that input closes or falls silent.
pub async fn serve_launcher() -> Result<(), String> {
    let mut requests = read_requests().map_err(cannot("start a thread"))?;
    reply(&Reply::Hello);
    let Some(Request::Prepare(share)) = next(&mut requests).await? else { return Ok(()) };

    let (tether, held_end) = io::pipe().map_err(cannot("open a pipe"))?;
    let ((over, watching), start) = (watch::channel(()), Notify::new());
    let mut members = JoinSet::new();
    let (tunnel, over_ssh) = tokio::io::duplex(4 * TUNNEL_CHUNK_BYTES);
    let (mut outgoing, incoming) = tokio::io::split(over_ssh);
    let result = {
        let launching = pin!(async {
            let (invocation, warning) = program(&share)?;
            let (route, flags) = match find_launcher(&share).await {
                Some(address) => (Route::Direct, vec![format!("--coordinator={address}")]),
                None => (Route::Tunnel, open_tunnel(tunnel).map_err(cannot("open a tunnel"))?),
            };
            reply(&Reply::Ready { warning, route });
            start.notified().await;
            start_members(&share, flags, invocation, &tether, &watching, &mut members).await?;
            std::future::pending().await
        });
        let forwarding = async {
            let mut chunk = vec![0; TUNNEL_CHUNK_BYTES];
            while let Ok(length @ 1..) = outgoing.read(&mut chunk).await {
                reply(&Reply::Tunnel(hex::encode(&chunk[..length])));
            }
            std::future::pending().await
        };
        tokio::select! {
            ending = answer(&mut requests, &start, incoming) => ending,
            failure = launching => failure,
            never = forwarding => never,
        }
    };
    drop((over, held_end));
    let _ = timeout(REAP_TIMEOUT, members.join_all()).await;
    result
}

/// Listens for the members at a tunnel's entrance, and returns their flags.
fn open_tunnel(pipe: DuplexStream) -> io::Result<Vec<String>> {
    let listener = server::listen((Ipv4Addr::LOCALHOST, 0).into())?;
    let entrance = listener.local_addr()?;
    tokio::spawn(async move { tunnel::serve_entrance(pipe, &listener).await });
    // A member offers the address by which it reaches the coordinator, which here is loopback.
    let own = likeliest_own();
    let everywhere = if own.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" };
    Ok(vec![
        format!("--coordinator={entrance}"),
        format!("--listen={everywhere}"),
        format!("--advertise={own}"),
    ])
}

/// Starts this host's members. `flags` say how the members reach the coordinator.
async fn start_members(
    share: &Share,
    mut flags: Vec<String>,
    invocation: Option<Invocation>,
    tether: &PipeReader,
    over: &watch::Receiver<()>,
    members: &mut JoinSet<()>,
) -> Result<(), String> {
    let qle = std::env::current_exe().map_err(cannot("find the qle binary"))?;
    flags.push(format!("--name={}", share.member_name()));
    let oracle = share.oracle.then_some((Role::Oracle, None));
    let seats = (share.first_seat..).take(share.parties);
    let parties = seats.map(|seat| (Role::Party, Some(format!("--seat={seat}"))));
    for (role, seat) in oracle.into_iter().chain(parties) {
        let flags = &Vec::from_iter(flags.iter().chain(&seat).map(String::as_str));
        let (token, pin) = (&share.token, &share.pin);
        let launch = Launch { qle: &qle, flags, token, pin, invocation: invocation.clone() };
        let child = launch.spawn(role, tether).map_err(cannot("start a process"))?;
        members.spawn(supervise(child, role, over.clone()));
        tokio::task::yield_now().await;
    }
    Ok(())
}

/// Returns the program, and a warning if the program's folder on the launcher does not exist on
/// this host.
fn program(share: &Share) -> Result<(Option<Invocation>, Option<String>), String> {
    let Some((command, folder)) = &share.program else { return Ok((None, None)) };
    let warning = (!folder.is_dir()).then(|| {
        format!("it has no folder {}, so the program runs in the home folder", folder.display())
    });
    let folder = if warning.is_some() { PathBuf::new() } else { folder.clone() };
    Ok((Some(Invocation { folder, ..Invocation::parse(command)? }), warning))
}

/// Reports the member's exit if it exits early. Kills the member if it still runs when the run is
/// `over`.
async fn supervise(mut child: Child, role: Role, mut over: watch::Receiver<()>) {
    let process_id = child.id().unwrap_or_default();
    tokio::select! {
        biased;
        _ = over.changed() => drop(child.kill().await),
        Ok(status) = child.wait() => if status.code().is_none_or(|code| DROPPED_OUT.contains(&code)) {
            reply(&Reply::Died { oracle: role == Role::Oracle, process_id });
        } else {
            let member = if role == Role::Oracle { "the oracle" } else { "a party" };
            reply(&Reply::Exited(format!("{member} ended with {status}")));
        },
    }
}

async fn answer(
    requests: &mut Requests,
    start: &Notify,
    mut tunnel: impl AsyncWrite + Unpin,
) -> Result<(), String> {
    while let Some(request) = next(requests).await? {
        match request {
            Request::Start => start.notify_one(),
            Request::Heartbeat | Request::Prepare(_) => reply(&Reply::Heartbeat),
            Request::Tunnel(text) => {
                let bytes = hex::decode(text).map_err(|_| "the tunnel's bytes are garbled")?;
                let written = qle_transport::within(SILENCE, tunnel.write_all(&bytes)).await;
                written.map_err(cannot("pass on the tunnel's bytes"))?;
            }
        }
    }
    Ok(())
}

/// Waits for the next request. Returns `None` when the launcher has closed the input.
async fn next(requests: &mut Requests) -> Result<Option<Request>, String> {
    let silent = |_| format!("received nothing from the launcher for {} s", SILENCE.as_secs());
    // The parser's own error message could quote a secret.
    let foreign = |_| "cannot read the launcher's request\n  try: the same qle on both".into();
    timeout(SILENCE, requests.recv()).await.map_err(silent)?.transpose().map_err(foreign)
}

fn read_requests() -> io::Result<Requests> {
    let (sender, requests) = mpsc::channel(16);
    std::thread::Builder::new().spawn(move || {
        let (mut input, mut line) = (io::stdin().lock(), Vec::new());
        while let Ok(1..) = (&mut input).take(MAX_REQUEST_BYTES).read_until(b'\n', &mut line)
            && sender.blocking_send(serde_json::from_slice(&line)).is_ok()
        {
            line.clear();
        }
    })?;
    Ok(requests)
}

/// Sends a reply to the launcher. The reply starts on a new line, since a login banner may lack its
/// final newline.
fn reply(reply: &Reply) {
    if let Ok(json) = serde_json::to_string(reply) {
        // A write error is ignored, since reading the input detects that the launcher is gone.
        let _ = writeln!(io::stdout(), "\n{MARK}{json}");
    }
}

fn cannot(what: &str) -> impl FnOnce(io::Error) -> String {
    move |error| format!("cannot {what}: {error}")
}
