//! The gateway: a pod that passes the members' connections on to the launcher.
//!
//! The launcher starts a second process in that pod with `kubectl exec`, which connects its own
//! input and output to the gateway. The gateway cannot use its own output, because that would end
//! up in its log.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpStream};
use std::time::Duration;

use qle_transport::{server, tunnel};
use tokio::io::AsyncReadExt;
use tokio::time::timeout;

use super::kubectl::{Kubectl, last_lines};
use crate::{CONTAINER, PORT};

/// Where the launcher's process connects, on the pod's loopback.
const LAUNCHER_PORT: u16 = PORT + 1;

/// With no launcher for this long, the gateway ends, and the run's objects expire.
const MAX_DETACHED: Duration = Duration::from_secs(30);

const MAX_ERROR_BYTES: u64 = 16 << 10;
const ERROR_TIMEOUT: Duration = Duration::from_secs(1);

/// Serves the members for as long as a launcher is attached, or comes back in time.
pub async fn serve_gateway() -> io::Result<()> {
    let members = server::listen((Ipv4Addr::UNSPECIFIED, PORT).into())?;
    let launchers = server::listen((Ipv4Addr::LOCALHOST, LAUNCHER_PORT).into())?;
    let mut next = timeout(MAX_DETACHED, launchers.accept()).await;
    while let Ok(accepted) = next {
        let (launcher, _) = accepted?;
        launcher.set_nodelay(true)?;
        // The launcher may know before the gateway does that their connection is dead.
        next = tokio::select! {
            _ = tunnel::serve_entrance(launcher, &members) => timeout(MAX_DETACHED, launchers.accept()).await,
            accepted = launchers.accept() => Ok(accepted),
        };
    }
    Ok(())
}

/// Connects standard input and output to the gateway of this pod, until the gateway disconnects.
pub fn attach_to_gateway() -> io::Result<()> {
    let mut from_gateway = TcpStream::connect((Ipv4Addr::LOCALHOST, LAUNCHER_PORT))?;
    from_gateway.set_nodelay(true)?;
    let mut to_gateway = from_gateway.try_clone()?;
    std::thread::Builder::new().spawn(move || {
        let _ = forward(&mut io::stdin(), &mut to_gateway);
        to_gateway.shutdown(Shutdown::Both)
    })?;
    forward(&mut from_gateway, &mut io::stdout())
}

/// Copies, and flushes after each read, since standard output would wait for the end of a line.
fn forward(from: &mut impl Read, to: &mut impl Write) -> io::Result<()> {
    let mut buffer = [0; 32 << 10];
    while let length @ 1.. = from.read(&mut buffer)? {
        to.write_all(&buffer[..length])?;
        to.flush()?;
    }
    Ok(())
}

/// Attaches to the gateway of this Job, and passes its connections to the `coordinator`. Returns
/// why the tunnel has closed.
pub(super) async fn hold_tunnel(kubectl: &Kubectl, job: &str, coordinator: SocketAddr) -> String {
    let job = format!("job/{job}");
    // Process 1 is qle, wherever the image keeps it.
    let arguments =
        ["exec", "--stdin", &job, "-c", CONTAINER, "--", "/proc/1/exe", "in-pod", "attach"];
    let mut child = match kubectl.command(&arguments).spawn() {
        Ok(child) => child,
        Err(error) => return format!("cannot start kubectl: {error}"),
    };
    let (Some(stdin), Some(stdout), Some(stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return "kubectl has no pipes".into();
    };
    let ending = tunnel::serve_exit(tokio::io::join(stdout, stdin), coordinator).await;
    let mut said = Vec::new();
    let _ = timeout(ERROR_TIMEOUT, stderr.take(MAX_ERROR_BYTES).read_to_end(&mut said)).await;
    match (last_lines(&said), ending) {
        (lines, _) if !lines.is_empty() => lines,
        (_, Err(error)) => error.to_string(),
        (_, Ok(())) => "the connection has closed".into(),
    }
}
