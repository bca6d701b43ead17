//! Runs a scenario on the machines of a host file, with one ssh connection to each.
//!
//! The connection carries a script that finds or stores the binary, then the secrets, and then
//! heartbeats. The members connect to each other directly, and to the coordinator too if they can.
//! Otherwise the ssh connection carries a tunnel to the coordinator.

mod addresses;
#[cfg(unix)]
mod askpass;
mod binary;
mod connection;
mod file;
mod logins;
mod messages;
mod prompts;
mod remote;
mod seating;
mod ssh;
mod transcript;

use std::cell::Cell;
use std::net::SocketAddr;
use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use qle_coordinator::{Coordinator, Steering};
use qle_local::capacity;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario};
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

#[cfg(unix)]
pub use self::askpass::act_as_askpass;
use self::binary::Binary;
pub use self::binary::version;
use self::connection::Connection;
pub use self::file::HostFile;
use self::logins::Logins;
use self::messages::Share;
use self::prompts::Prompts;
pub use self::remote::serve_launcher;
use self::seating::Seating;
pub use self::ssh::SshCommand;

/// How long to wait for Ctrl-C after a host fails. Other hosts may fail for the same cause, and
/// that cause can be Ctrl-C, which reaches ssh too.
const FAILURE_GRACE: Duration = Duration::from_millis(300);

const MAX_FAILURES_SHOWN: usize = 8;

pub struct HostOptions {
    pub file: HostFile,
    pub ssh: SshCommand,
    /// Where the coordinator listens. The default is all of this machine's addresses.
    pub listen: Option<SocketAddr>,
    pub relay: bool,
    /// Shows a warning, or a line that a login has printed.
    pub remark: fn(&str),
}

/// Runs the scenario with copies of the binary `qle`, and the oracle on the first host. If
/// `cancelled` completes first, the run ends with no report.
pub async fn run_on_hosts(
    scenario: &Scenario,
    qle: &Path,
    options: &HostOptions,
    observer: &mut dyn Observer,
    steering: Option<&dyn Steering>,
    cancelled: impl Future<Output = ()>,
) -> Result<Option<Report>, RunError> {
    let parties = scenario.topology.parties();
    let hosts = options.file.place(parties)?;
    let program = scenario.common_invocation()?.map(|invocation| {
        let folder = std::path::absolute(Path::new(".").join(invocation.folder));
        folder.map(|folder| (invocation.command, folder))
    });
    let program = program.transpose().map_err(RunError::cannot("find the program's folder"))?;
    capacity::check_open_files(scenario)?;
    let binary = Arc::new(Binary::read(qle).map_err(RunError::cannot("read the qle binary"))?);
    let identity = Identity::draw().map_err(RunError::cannot("make a certificate"))?;
    let token = draw_secret();
    let listen = options.listen.unwrap_or_else(addresses::default_listen);
    let mut coordinator =
        Coordinator::listen(listen, &token, Some(&identity))?.with_relay(options.relay);
    let listening = coordinator.address();
    let addresses = addresses::offered(listening);

    let ((start, started), (ready, mut readiness)) =
        (watch::channel(()), mpsc::channel(hosts.len().max(1)));
    let (logins, asking) = prepare_logins(qle, options.ssh.clone()).await;
    let logins = Arc::new(logins);
    let mut connections = JoinSet::new();
    let mut oracle_host = None;
    let seating = Arc::new(Seating::new(parties));
    for (index, host) in hosts.iter().enumerate() {
        let share = Share {
            host: host.destination.clone(),
            parties: 0,
            first_seat: 0,
            oracle: index == 0,
            program: program.clone(),
            listening,
            addresses: addresses.clone(),
            token: token.clone(),
            pin: identity.pin(),
        };
        let connection = Connection {
            share,
            index,
            slots: host.slots,
            seating: seating.clone(),
            binary: binary.clone(),
            logins: logins.clone(),
            ready: ready.clone(),
            started: started.clone(),
            exits: coordinator.exit_reporter(),
            remark: options.remark,
        };
        let task = connections.spawn(connection.hold());
        oracle_host.get_or_insert(task.id());
    }

    let mut cancelled = pin!(cancelled);
    let has_started = Cell::new(false);
    let running = async {
        // Logging in and copying do not count towards the run's timeout.
        let all_ready = async {
            if let unseated @ 1.. = seating.free_after(hosts.len()).await {
                return Err(options.file.too_few_slots(parties, parties - unseated));
            }
            for _ in &hosts {
                readiness.recv().await;
            }
            Ok(())
        };
        // When this ends, the passphrases are forgotten, and the terminal shows what is typed
        // again.
        let asking = async {
            asking.await;
            std::future::pending().await
        };
        tokio::select! {
            ready = all_ready => ready?,
            () = asking => {}
            () = &mut cancelled => return Ok(None),
        }
        tracing::info!("every host is ready");
        start.send_replace(());
        has_started.set(true);
        coordinator.run(scenario, observer, steering, None, &mut cancelled).await
    };
    let fatal_failure = async {
        loop {
            let (host, ended) = match connections.join_next_with_id().await? {
                Ok(ended) => ended,
                Err(error) => return Some(Err(error.to_string())),
            };
            // The coordinator notices that the host's parties are gone, and continues without them.
            let is_survived =
                scenario.survives_crashes() && has_started.get() && Some(host) != oracle_host;
            match ended {
                Err(failure) if is_survived => (options.remark)(&format!("warning: {failure}")),
                ended => return Some(ended),
            }
        }
    };
    let ending = tokio::select! {
        result = running => Ok(result),
        Some(ended) = fatal_failure => Err(ended),
    };
    let ending = match ending {
        Err(_) if tokio::time::timeout(FAILURE_GRACE, cancelled).await.is_ok() => Ok(Ok(None)),
        ending => ending,
    };

    drop(start);
    let others = connections.join_all().await.into_iter().filter_map(Result::err);
    match ending {
        // Ctrl-C has ended ssh too, which is no host's fault.
        Ok(Ok(None)) => Ok(None),
        Ok(result) => {
            others.for_each(|failure| (options.remark)(&format!("warning: {failure}")));
            result
        }
        Err(first) => Err(all_failures(first.err().into_iter().chain(others).collect())),
    }
}

/// Returns what the logins share, and a future that passes their questions to the user.
#[cfg(unix)]
async fn prepare_logins(qle: &Path, ssh: SshCommand) -> (Logins, impl Future<Output = ()> + use<>) {
    let prompts = Arc::new(Prompts::default());
    // If the user has configured an askpass program for ssh, keep it.
    let has_own = std::env::var_os("SSH_ASKPASS_REQUIRE").is_some_and(|rule| rule != "never");
    let terminal = askpass::open_terminal().ok().filter(|_| !has_own);
    let has_terminal = terminal.is_some();
    let askpass = terminal.and_then(|terminal| askpass::Askpass::new(qle, terminal).ok());
    let program = askpass.as_ref().map(askpass::Askpass::program);
    let logins = Logins::new(ssh, has_terminal, program, prompts.clone()).await;
    let asking = async move {
        if let Some(askpass) = askpass {
            askpass.serve(&prompts).await;
        }
    };
    (logins, asking)
}

#[cfg(not(unix))]
async fn prepare_logins(_: &Path, ssh: SshCommand) -> (Logins, impl Future<Output = ()> + use<>) {
    let has_terminal = std::io::IsTerminal::is_terminal(&std::io::stdin());
    (Logins::new(ssh, has_terminal, None, Arc::new(Prompts::default())).await, async {})
}

fn all_failures(mut failures: Vec<String>) -> RunError {
    failures.dedup();
    if let more @ 1.. = failures.len().saturating_sub(MAX_FAILURES_SHOWN) {
        failures.truncate(MAX_FAILURES_SHOWN);
        failures.push(format!("and {more} more"));
    }
    RunError::System(failures.join("\n"))
}
