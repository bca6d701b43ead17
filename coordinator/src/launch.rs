//! Starts an oracle and the parties as processes on this machine, and leaves none behind.

use std::io::{self, PipeReader, PipeWriter};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use qle_local::capacity;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario};
use qle_text::Invocation;
use qle_transport::address;
use qle_transport::membership::Role;
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;
use tokio::process::{Child, Command};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::session::Process;
use crate::{Coordinator, ExitReporter, Steering};

/// The environment variable that makes a process exit when its standard input closes. That input is
/// a pipe from the launcher. The system closes the pipe however the launcher ends.
pub const TETHER_VARIABLE: &str = "QLE_TETHERED";

/// How long a launcher waits for the processes that it has ended.
pub const REAP_TIMEOUT: Duration = Duration::from_secs(3);

#[cfg(windows)]
const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;

/// Runs the scenario with copies of the binary `qle`. If `cancelled` completes first, the run ends
/// with no report.
pub async fn run_as_processes(
    scenario: &Scenario,
    qle: &Path,
    tls: bool,
    observer: &mut dyn Observer,
    steering: Option<&dyn Steering>,
    cancelled: impl Future<Output = ()>,
) -> Result<Option<Report>, RunError> {
    let (invocation, traitors) = (scenario.invocation()?, scenario.traitor_invocations()?);
    capacity::check_sockets(scenario)?;
    capacity::check_memory(scenario)?;
    let identity =
        tls.then(Identity::draw).transpose().map_err(RunError::cannot("make a certificate"))?;
    let mut coordinator = Coordinator::on_loopback(&draw_secret(), identity.as_ref())?;
    let mut children = Children::new(&coordinator, qle, invocation)?;
    let launching = async {
        children.start(Role::Oracle, &[])?;
        for seat in scenario.topology.seats() {
            tokio::task::yield_now().await;
            let own = scenario.traitor_in(seat).map(|index| traitors[index].clone());
            let program = own.or_else(|| children.invocation.clone());
            // Parties that are all alike take their seats as they join.
            let flag = (!traitors.is_empty()).then(|| format!("--seat={seat}"));
            children.start_with(Role::Party, flag.as_deref().as_slice(), program)?;
        }
        std::future::pending().await
    };
    let result = tokio::select! {
        report = coordinator.run(scenario, observer, steering, None, cancelled) => report,
        failure = launching => failure,
    };
    children.end().await;
    result
}

/// The members that a coordinator starts itself, for one run.
pub struct Children {
    qle: PathBuf,
    address: String,
    token: String,
    pin: String,
    invocation: Option<Invocation>,
    exits: ExitReporter,
    tether: (PipeReader, PipeWriter),
    over: watch::Sender<()>,
    supervisors: JoinSet<()>,
}

impl Children {
    /// Prepares to start members. `invocation` is the parties' program, if they run one.
    pub fn new(
        coordinator: &Coordinator,
        qle: &Path,
        invocation: Option<Invocation>,
    ) -> Result<Self, RunError> {
        Ok(Self {
            qle: qle.into(),
            address: address::from_this_machine(coordinator.address()).to_string(),
            token: coordinator.token().into(),
            pin: coordinator.pin().into(),
            invocation,
            exits: coordinator.exit_reporter(),
            tether: io::pipe().map_err(RunError::cannot("open a pipe"))?,
            over: watch::Sender::new(()),
            supervisors: JoinSet::new(),
        })
    }

    pub fn start(&mut self, role: Role, flags: &[&str]) -> Result<(), RunError> {
        self.start_with(role, flags, self.invocation.clone())
    }

    fn start_with(
        &mut self,
        role: Role,
        flags: &[&str],
        invocation: Option<Invocation>,
    ) -> Result<(), RunError> {
        let Self { qle, address, token, pin, .. } = self;
        let flags = &[&["--coordinator", address], flags].concat();
        let launch = Launch { qle, flags, token, pin, invocation };
        let child =
            launch.spawn(role, &self.tether.0).map_err(RunError::cannot("start a process"))?;
        self.supervisors.spawn(supervise(child, role, self.exits.clone(), self.over.subscribe()));
        Ok(())
    }

    pub async fn end(self) {
        drop((self.over, self.tether));
        let _ = tokio::time::timeout(REAP_TIMEOUT, self.supervisors.join_all()).await;
    }
}

/// How the members on one machine are started.
pub struct Launch<'a> {
    pub qle: &'a Path,
    pub flags: &'a [&'a str],
    pub token: &'a str,
    pub pin: &'a str,
    pub invocation: Option<Invocation>,
}

impl Launch<'_> {
    /// Starts one member. The member exits when the other end of `tether` closes.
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
            .env("QLE_TLS", if self.pin.is_empty() { "off" } else { "on" })
            .env(TETHER_VARIABLE, "1")
            .stdin(tether.try_clone()?)
            .stdout(Stdio::null())
            .kill_on_drop(true);
        if let Some(Invocation { command: line, folder, .. }) =
            self.invocation.as_ref().filter(|_| role == Role::Party)
        {
            command.arg(format!("--program={line}")).current_dir(Path::new(".").join(folder));
        }
        shield_from_ctrl_c(&mut command);
        command.spawn()
    }
}

/// Makes Ctrl-C reach only the launcher, so that it is not mistaken for this child's failure.
pub fn shield_from_ctrl_c(command: &mut Command) {
    #[cfg(unix)]
    command.process_group(0);
    #[cfg(windows)]
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
}

/// Reports the child's exit if it exits early. Kills the child if it still runs when the run is
/// `over`.
async fn supervise(
    mut child: Child,
    role: Role,
    exits: ExitReporter,
    mut over: watch::Receiver<()>,
) {
    let process = Process { role, id: child.id().unwrap_or_default(), host: None };
    tokio::select! {
        _ = child.wait() => exits.report(process).await,
        _ = over.changed() => drop(child.kill().await),
    }
}
