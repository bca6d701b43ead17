//! Starts an oracle and the parties as processes on this machine, and leaves none behind.

use std::io::{self, PipeReader};
use std::net::Ipv4Addr;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use qle_proto::admission::draw_secret;
use qle_proto::membership::{Invitation, Role};
use qle_proto::transport;
use tokio::process::{Child, Command};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::session::{self, Event, Session};
use crate::{Report, RunError, Scenario, Watcher, capacity};

/// Holds the token that admits a process. A command line would show it to every user.
pub const TOKEN_VARIABLE: &str = "QLE_TOKEN";

/// Tells a process to exit when its standard input closes. That is a pipe from the launcher, which
/// the system closes however the launcher ends.
pub const TETHER_VARIABLE: &str = "QLE_TETHERED";

const EVENT_QUEUE: usize = 1024;
const REAP_TIMEOUT: Duration = Duration::from_secs(3);

/// Runs the scenario with copies of `program`, which must be `qle`. If
/// `cancelled` comes first, the run ends with no report.
pub async fn run_as_processes(
    scenario: &Scenario,
    program: &Path,
    watcher: impl Watcher,
    cancelled: impl Future<Output = ()>,
) -> Result<Option<Report>, RunError> {
    capacity::check_sockets(scenario)?;
    capacity::check_memory(scenario)?;
    let listener = transport::listen((Ipv4Addr::LOCALHOST, 0).into())
        .map_err(RunError::cannot("listen on loopback"))?;
    let address = listener.local_addr().map_err(RunError::cannot("listen on loopback"))?;
    let invitation = Invitation { coordinator: address.to_string(), token: draw_secret() };
    let (events, inbound) = mpsc::channel(EVENT_QUEUE);
    session::serve(listener, invitation.token.clone(), events.clone());

    let (tether, held_end) = io::pipe().map_err(RunError::cannot("open a pipe"))?;
    let (over, _) = watch::channel(());
    let mut children = JoinSet::new();
    let launching = async {
        for role in
            std::iter::once(Role::Oracle).chain(scenario.topology.seats().map(|_| Role::Party))
        {
            let child = spawn(program, role, &invitation, &tether)
                .map_err(RunError::cannot("start a process"))?;
            children.spawn(supervise(child, role, events.clone(), over.subscribe()));
            tokio::task::yield_now().await;
        }
        std::future::pending().await
    };
    let result = tokio::select! {
        report = Session::new(scenario, inbound, watcher).conduct() => report.map(Some),
        failure = launching => failure,
        () = cancelled => Ok(None),
    };

    drop((over, held_end));
    let _ = tokio::time::timeout(REAP_TIMEOUT, children.join_all()).await;
    result
}

fn spawn(
    program: &Path,
    role: Role,
    invitation: &Invitation,
    tether: &PipeReader,
) -> io::Result<Child> {
    let mut command = Command::new(program);
    command
        .arg(if role == Role::Oracle { "oracle" } else { "party" })
        .args(["--coordinator", &invitation.coordinator])
        .env(TOKEN_VARIABLE, &invitation.token)
        .env(TETHER_VARIABLE, "1")
        .stdin(tether.try_clone()?)
        .stdout(Stdio::null())
        .kill_on_drop(true);
    // Ctrl-C then reaches the launcher alone, and is not mistaken for a crash.
    #[cfg(unix)]
    command.process_group(0);
    command.spawn()
}

/// Reports a child that ends early, and ends one that is still there when the run is `over`.
async fn supervise(
    mut child: Child,
    role: Role,
    events: mpsc::Sender<Event>,
    mut over: watch::Receiver<()>,
) {
    let process_id = child.id().unwrap_or_default();
    tokio::select! {
        _ = child.wait() => drop(events.send(Event::Exited(role, process_id)).await),
        _ = over.changed() => drop(child.kill().await),
    }
}
