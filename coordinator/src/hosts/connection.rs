//! The launcher's side of one host: it logs in, copies, starts the members and keeps in touch.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use qle_text::printable;
use qle_transport::membership::Role;
use tokio::sync::{mpsc, watch};
use tokio::time::{MissedTickBehavior, timeout};

use super::binary::Binary;
use super::messages::{HEARTBEAT, Reply, Request, SILENCE, Share};
use super::ssh::{Ssh, SshCommand};
use crate::launch::REAP_TIMEOUT;
use crate::session::{Event, Process};

/// Long enough to type a passphrase.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(60);

/// ssh and the host give up first, since they can say more.
const PATIENCE: Duration = SILENCE.saturating_add(Duration::from_secs(2));

/// A member that fails tells the coordinator, whose account is the better one.
const EXIT_GRACE: Duration = Duration::from_secs(2);

const CHUNK_BYTES: usize = 64 << 10;

/// Why a host is given up.
enum Trouble {
    Ended,
    Silent(Duration),
    Other(String),
}

pub struct Connection {
    pub share: Share,
    pub binary: Arc<Binary>,
    /// Told once, when this host could start.
    pub ready: mpsc::Sender<()>,
    /// Changes when the members are to start, and closes when the run is over.
    pub started: watch::Receiver<()>,
    /// Where the coordinator hears of a member's death.
    pub events: mpsc::Sender<Event>,
    pub remark: fn(&str),
}

impl Connection {
    /// Returns when the run is over, or with what has gone wrong on this host.
    pub async fn hold(self, command: SshCommand) -> Result<(), String> {
        let (host, name) = (&self.share.host, command.name());
        let mut ssh = Ssh::start(&command, host).map_err(|error| {
            format!("cannot start `{name}`: {error}\n  try: installing OpenSSH's client, or another --ssh")
        })?;
        let mut started = self.started.clone();
        let over = async { while started.changed().await.is_ok() {} };
        let mut logged_in = false;
        let trouble = tokio::select! {
            biased;
            () = over => None,
            Err(trouble) = self.converse(&mut ssh, &mut logged_in) => Some(trouble),
        };
        let waits = match trouble {
            None => logged_in,
            Some(Trouble::Silent(_)) => false,
            Some(_) => true,
        };
        let status = ssh.close(if waits { REAP_TIMEOUT } else { Duration::ZERO }).await;
        let cause = match (trouble, status) {
            (None, None) if logged_in => format!(
                "it does not answer. What runs there ends by itself within {} s",
                SILENCE.as_secs()
            ),
            (None, _) => return Ok(()),
            (Some(Trouble::Ended), Some(status)) => format!("`{name}` ended with {status}"),
            (Some(Trouble::Ended), None) => format!("`{name}` closed the connection"),
            (Some(Trouble::Silent(time)), _) => format!("no answer for {} s", time.as_secs()),
            (Some(Trouble::Other(cause)), _) => cause,
        };
        let mut lines = ssh.take_words();
        if !logged_in && !lines.iter().any(|line| line.starts_with("try:")) {
            lines.push_back(format!("try: logging in to {host} by hand"));
        }
        Err(lines.iter().fold(format!("host {host}: {cause}"), |all, line| all + "\n  " + line))
    }

    async fn converse(&self, ssh: &mut Ssh, logged_in: &mut bool) -> Result<Infallible, Trouble> {
        write(ssh, self.binary.script.as_bytes()).await?;
        let mut reply = next_reply(ssh).await?;
        *logged_in = true;
        if let Reply::Copy = reply {
            tracing::info!(host = self.share.host, "copying qle");
            for chunk in self.binary.bytes.chunks(CHUNK_BYTES) {
                write(ssh, chunk).await?;
            }
            reply = next_reply(ssh).await?;
        }
        let Reply::Hello = reply else {
            return Err(Trouble::Other("its qle answers out of turn".into()));
        };
        // A banner says nothing about a later failure.
        ssh.take_words();
        send(ssh, &Request::Prepare(self.share.clone())).await?;
        self.keep_in_touch(ssh).await
    }

    /// Counts ticks and not the clock, so that a pause of the launcher is not taken for silence.
    async fn keep_in_touch(&self, ssh: &mut Ssh) -> Result<Infallible, Trouble> {
        let mut ticks = tokio::time::interval(HEARTBEAT);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut started = self.started.clone();
        let (mut silence, mut exit) = (Duration::ZERO, None);
        loop {
            tokio::select! {
                reply = ssh.reply() => {
                    silence = Duration::ZERO;
                    match reply.ok_or(Trouble::Ended)? {
                        Reply::Ready { warning } => self.announce(warning),
                        Reply::Exited(how) => drop(exit.get_or_insert((how, Duration::ZERO))),
                        Reply::Died { oracle, process_id } => self.report_death(oracle, process_id).await,
                        _ => {}
                    }
                }
                Ok(()) = started.changed() => send(ssh, &Request::Start).await?,
                _ = ticks.tick() => {
                    silence += HEARTBEAT;
                    if silence > PATIENCE {
                        return Err(Trouble::Silent(PATIENCE));
                    }
                    if let Some((how, since)) = &mut exit {
                        *since += HEARTBEAT;
                        if *since > EXIT_GRACE {
                            return Err(Trouble::Other(printable(how)));
                        }
                    }
                    send(ssh, &Request::Heartbeat).await?;
                }
            }
        }
    }

    async fn report_death(&self, oracle: bool, id: u32) {
        let role = if oracle { Role::Oracle } else { Role::Party };
        let process = Process { role, id, host: Some(self.share.member_name()) };
        // A run that is over no longer takes events.
        let _ = self.events.send_timeout(Event::Exited(process), HEARTBEAT).await;
    }

    fn announce(&self, warning: Option<String>) {
        if let Some(warning) = warning {
            (self.remark)(&format!("warning: host {}: {}", self.share.host, printable(&warning)));
        }
        let _ = self.ready.try_send(());
    }
}

async fn next_reply(ssh: &mut Ssh) -> Result<Reply, Trouble> {
    let reply = timeout(LOGIN_TIMEOUT, ssh.reply()).await;
    reply.map_err(|_| Trouble::Silent(LOGIN_TIMEOUT))?.ok_or(Trouble::Ended)
}

async fn send(ssh: &mut Ssh, request: &Request) -> Result<(), Trouble> {
    let line = serde_json::to_string(request).map_err(|error| Trouble::Other(error.to_string()))?;
    write(ssh, (line + "\n").as_bytes()).await
}

async fn write(ssh: &mut Ssh, bytes: &[u8]) -> Result<(), Trouble> {
    let written = timeout(PATIENCE, ssh.write(bytes)).await;
    written.map_err(|_| Trouble::Silent(PATIENCE))?.map_err(|_| Trouble::Ended)
}
