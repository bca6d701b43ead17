//! Starts an oracle and the parties as processes on this machine, and leaves none behind.

use std::io::{self, PipeReader};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use qle_party::Invocation;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario, capacity};
use qle_transport::membership::Role;
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;
use tokio::process::{Child, Command};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use crate::session::Event;
use crate::{Coordinator, Steering};

/// Tells a process to exit when its standard input closes. That is a pipe from the launcher, which
/// the system closes however the launcher ends.
pub const TETHER_VARIABLE: &str = "QLE_TETHERED";

pub(crate) const REAP_TIMEOUT: Duration = Duration::from_secs(3);

/// Runs the scenario with copies of the binary `qle`. If
/// `cancelled` comes first, the run ends with no report.
pub async fn run_as_processes(
    scenario: &Scenario,
    qle: &Path,
    tls: bool,
    observer: &mut dyn Observer,
    steering: Option<&dyn Steering>,
    cancelled: impl Future<Output = ()>,
) -> Result<Option<Report>, RunError> {
    let invocation = scenario.invocation()?;
    capacity::check_sockets(scenario)?;
    capacity::check_memory(scenario)?;
    let identity =
        tls.then(Identity::draw).transpose().map_err(RunError::cannot("make a certificate"))?;
    let token = draw_secret();
    let mut coordinator = Coordinator::on_loopback(&token, identity.as_ref())?;
    let (address, events) = (coordinator.address().to_string(), coordinator.reporter.clone());
    let pin = identity.as_ref().map(Identity::pin).unwrap_or_default();
    let flags = ["--coordinator", &address];
    let launch = Launch { qle, flags: &flags, token: &token, pin: &pin, invocation };

    let (tether, held_end) = io::pipe().map_err(RunError::cannot("open a pipe"))?;
    let (over, _) = watch::channel(());
    let mut children = JoinSet::new();
    let launching = async {
        for role in
            std::iter::once(Role::Oracle).chain(scenario.topology.seats().map(|_| Role::Party))
        {
            let child = launch.spawn(role, &tether).map_err(RunError::cannot("start a process"))?;
            children.spawn(supervise(child, role, events.clone(), over.subscribe()));
            tokio::task::yield_now().await;
        }
        std::future::pending().await
    };
    let result = tokio::select! {
        report = coordinator.run(scenario, observer, steering, None, cancelled) => report,
        failure = launching => failure,
    };

    drop((over, held_end));
    let _ = tokio::time::timeout(REAP_TIMEOUT, children.join_all()).await;
    result
}

/// How the members on one machine are started.
pub(crate) struct Launch<'a> {
    pub qle: &'a Path,
    pub flags: &'a [&'a str],
    pub token: &'a str,
    pub pin: &'a str,
    pub invocation: Option<Invocation>,
}

impl Launch<'_> {
    /// The member exits when the other end of `tether` closes.
    pub fn spawn(&self, role: Role, tether: &PipeReader) -> io::Result<Child> {
        let mut command = Command::new(self.qle);
        for setting in ["QLE_LISTEN", "QLE_ADVERTISE", "QLE_TOKEN_FILE", "QLE_WAIT"] {
            command.env_remove(setting);
        }
        command
            .arg(if role == Role::Oracle { "oracle" } else { "party" })
            .args(self.flags)
            // A command line would show the token to every user of this machine.
            .envs([("QLE_TOKEN", self.token), ("QLE_PIN", self.pin)])
            .env(TETHER_VARIABLE, "1")
            .stdin(tether.try_clone()?)
            .stdout(Stdio::null())
            .kill_on_drop(true);
        if let Some(Invocation { command: line, folder, .. }) =
            self.invocation.as_ref().filter(|_| role == Role::Party)
        {
            command.arg(format!("--program={line}")).current_dir(Path::new(".").join(folder));
        }
        // Ctrl-C then reaches the launcher alone, and is not mistaken for a crash.
        #[cfg(unix)]
        command.process_group(0);
        command.spawn()
    }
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
