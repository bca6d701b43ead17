//! The launcher's side of one host: logs in, copies the binary, starts the members and exchanges
//! heartbeats.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use qle_text::printable;
use qle_transport::membership::Role;
use qle_transport::{address, tunnel};
use tokio::io::{AsyncReadExt, DuplexStream, ReadHalf};
use tokio::sync::{SemaphorePermit, mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, timeout};

use super::binary::Binary;
use super::logins::{self, Logins};
use super::messages::{HEARTBEAT, Reply, Request, Route, SILENCE, Share, TUNNEL_CHUNK_BYTES};
use super::ssh::Ssh;
use crate::launch::REAP_TIMEOUT;
use crate::session::{Event, Process};

/// Long enough to type a passphrase where ssh asks for it by itself.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(60);

/// How long the launcher waits for a host. ssh and the host time out first, since their errors have
/// more detail.
const REPLY_TIMEOUT: Duration = SILENCE.saturating_add(Duration::from_secs(2));

/// How long to wait before reporting a member's exit. A member that fails also notifies the
/// coordinator, which gives the better error.
const EXIT_GRACE: Duration = Duration::from_secs(2);

const CHUNK_BYTES: usize = 64 << 10;

/// A host asks for the binary once for each folder that it tries.
const MAX_COPIES: usize = 4;

/// Both ends of the pipe that stands for the ssh connection in a host's tunnel.
struct TunnelPipe {
    /// The tunnel's own end, which is used if the host asks for it.
    tunnel: DuplexStream,
    to_host: ReadHalf<DuplexStream>,
}

/// A failed attempt to serve a host.
struct Failure {
    message: String,
    /// Whether the server has dropped the login, so that a retry may succeed.
    was_dropped: bool,
}

/// Why a host is given up.
enum HostError {
    Ended,
    Silent(Duration),
    Other(String),
}

pub struct Connection {
    pub share: Share,
    pub binary: Arc<Binary>,
    pub logins: Arc<Logins>,
    /// Notified once, when this host is ready to start.
    pub ready: mpsc::Sender<()>,
    /// Changes when the members are to start, and closes when the run is over.
    pub started: watch::Receiver<()>,
    /// The channel that notifies the coordinator of a member's death.
    pub events: mpsc::Sender<Event>,
    pub remark: fn(&str),
}

impl Connection {
    /// Serves the host until the run is over. Returns an error if anything fails on this host.
    pub async fn hold(self) -> Result<(), String> {
        let (mut retry, mut pause) = (0, Duration::ZERO);
        loop {
            let turn = async {
                tokio::time::sleep(pause).await;
                self.logins.slot().await
            };
            let mut slot = tokio::select! {
                biased;
                () = self.run_ends() => return Ok(()),
                slot = turn => slot,
            };
            match self.attempt(&mut slot).await {
                Err(failure) if failure.was_dropped && retry < logins::MAX_RETRIES => {
                    tracing::info!(host = self.share.host, "a login was dropped");
                    pause = self.logins.back_off(slot, retry);
                    retry += 1;
                }
                ending => return ending.map_err(|failure| failure.message),
            }
        }
    }

    async fn run_ends(&self) {
        let mut started = self.started.clone();
        while started.changed().await.is_ok() {}
    }

    /// Logs in once, and serves the host. The `slot` is given back as soon as the login has
    /// succeeded.
    async fn attempt(&self, slot: &mut Option<SemaphorePermit<'_>>) -> Result<(), Failure> {
        let (host, name) = (&self.share.host, self.logins.program_name());
        let (tunnel, over_ssh) = tokio::io::duplex(4 * TUNNEL_CHUNK_BYTES);
        let (to_host, from_host) = tokio::io::split(over_ssh);
        let answered = self.logins.prompts().answered;
        let mut ssh = Ssh::start(self.logins.command(host), host, from_host).map_err(|error| {
            let advice = "installing OpenSSH's client, or another --ssh";
            let message = format!("cannot start `{name}`: {error}\n  try: {advice}");
            Failure { message, was_dropped: false }
        })?;
        let error = tokio::select! {
            biased;
            () = self.run_ends() => None,
            Err(error) = self.exchange_messages(&mut ssh, slot, TunnelPipe { tunnel, to_host }) => Some(error),
        };
        let logged_in = slot.is_none();
        let waits = match error {
            None => logged_in,
            Some(HostError::Silent(_)) => false,
            Some(_) => true,
        };
        let status = ssh.close(if waits { REAP_TIMEOUT } else { Duration::ZERO }).await;
        let cause = match (error, status) {
            (None, None) if logged_in => format!(
                "it does not answer. What runs there ends by itself within {} s",
                SILENCE.as_secs()
            ),
            (None, _) => return Ok(()),
            (Some(HostError::Ended), Some(status)) => format!("`{name}` ended with {status}"),
            (Some(HostError::Ended), None) => format!("`{name}` closed the connection"),
            (Some(HostError::Silent(time)), _) => format!("no answer for {} s", time.as_secs()),
            (Some(HostError::Other(cause)), _) => cause,
        };
        let mut lines = ssh.take_stderr();
        let prompts = self.logins.prompts();
        let was_asked = prompts.is_open || prompts.answered > answered;
        let was_dropped = !logged_in && logins::was_dropped(&lines, was_asked);
        if !logged_in && !lines.iter().any(|line| line.starts_with("try:")) {
            lines.push_back(format!("try: logging in to {host} by hand"));
        }
        let heading = format!("host {host}: {cause}");
        let message = lines.iter().fold(heading, |all, line| all + "\n  " + line);
        Err(Failure { message, was_dropped })
    }

    async fn exchange_messages(
        &self,
        ssh: &mut Ssh,
        slot: &mut Option<SemaphorePermit<'_>>,
        pipe: TunnelPipe,
    ) -> Result<Infallible, HostError> {
        write(ssh, self.binary.script.as_bytes()).await?;
        let mut reply = self.next_reply(ssh).await?;
        *slot = None;
        for _ in 0..MAX_COPIES {
            let Reply::Copy = reply else { break };
            tracing::info!(host = self.share.host, "copying qle");
            for chunk in self.binary.bytes.chunks(CHUNK_BYTES) {
                write(ssh, chunk).await?;
            }
            reply = self.next_reply(ssh).await?;
        }
        let Reply::Hello = reply else {
            return Err(HostError::Other("its qle answers out of turn".into()));
        };
        // A banner says nothing about a later failure.
        ssh.take_stderr();
        send(ssh, &Request::Prepare(self.share.clone())).await?;
        self.keep_connected(ssh, pipe).await
    }

    /// Waits for a reply during the login. Time spent waiting for the user to answer a prompt does
    /// not count.
    async fn next_reply(&self, ssh: &mut Ssh) -> Result<Reply, HostError> {
        let mut silence = Duration::ZERO;
        while silence < LOGIN_TIMEOUT {
            match timeout(HEARTBEAT, ssh.reply()).await {
                Ok(reply) => return reply.ok_or(HostError::Ended),
                Err(_) if self.logins.prompts().is_open => {}
                Err(_) => silence += HEARTBEAT,
            }
        }
        Err(HostError::Silent(LOGIN_TIMEOUT))
    }

    /// Exchanges heartbeats, tunnel data and replies with the host until something fails. Silence
    /// is measured in ticks and not by the clock, so that a pause of the launcher does not count.
    async fn keep_connected(
        &self,
        ssh: &mut Ssh,
        pipe: TunnelPipe,
    ) -> Result<Infallible, HostError> {
        let (mut unused, mut to_host) = (Some(pipe.tunnel), pipe.to_host);
        let (mut tunnel, mut chunk) = (JoinSet::new(), vec![0; TUNNEL_CHUNK_BYTES]);
        let mut ticks = tokio::time::interval(HEARTBEAT);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut started = self.started.clone();
        let (mut silence, mut exit) = (Duration::ZERO, None);
        loop {
            tokio::select! {
                reply = ssh.reply() => {
                    silence = Duration::ZERO;
                    match reply.ok_or(HostError::Ended)? {
                        Reply::Ready { warning, route } => {
                            if let Some(pipe) = unused.take_if(|_| route == Some(Route::Tunnel)) {
                                tracing::info!(host = self.share.host, "tunnelling through ssh");
                                let coordinator = address::from_this_machine(self.share.listening);
                                tunnel.spawn(tunnel::serve_exit(pipe, coordinator));
                            }
                            self.announce(warning, route)?;
                        }
                        Reply::Exited(how) => drop(exit.get_or_insert((how, Duration::ZERO))),
                        Reply::Died { oracle, process_id } => self.report_death(oracle, process_id).await,
                        _ => {}
                    }
                }
                Ok(length @ 1..) = to_host.read(&mut chunk) => {
                    send(ssh, &Request::Tunnel(hex::encode(&chunk[..length]))).await?;
                }
                Some(_) = tunnel.join_next() => return Err(HostError::Other("its tunnel has closed".into())),
                Ok(()) = started.changed() => send(ssh, &Request::Start).await?,
                _ = ticks.tick() => {
                    silence += HEARTBEAT;
                    if silence > REPLY_TIMEOUT {
                        return Err(HostError::Silent(REPLY_TIMEOUT));
                    }
                    if let Some((how, since)) = &mut exit {
                        *since += HEARTBEAT;
                        if *since > EXIT_GRACE {
                            return Err(HostError::Other(printable(how)));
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

    fn announce(&self, warning: Option<String>, route: Option<Route>) -> Result<(), HostError> {
        // A host of an earlier release sends no route. Its parties would take the seats that the
        // parties of other hosts ask for.
        if route.is_none() {
            return Err(HostError::Other(
                "the qle on its PATH is of an earlier release\n  try: installing the launcher's version there".into(),
            ));
        }
        if let Some(warning) = warning {
            (self.remark)(&format!("warning: host {}: {}", self.share.host, printable(&warning)));
        }
        let _ = self.ready.try_send(());
        Ok(())
    }
}

async fn send(ssh: &mut Ssh, request: &Request) -> Result<(), HostError> {
    let line =
        serde_json::to_string(request).map_err(|error| HostError::Other(error.to_string()))?;
    write(ssh, (line + "\n").as_bytes()).await
}

async fn write(ssh: &mut Ssh, bytes: &[u8]) -> Result<(), HostError> {
    let written = timeout(REPLY_TIMEOUT, ssh.write(bytes)).await;
    written.map_err(|_| HostError::Silent(REPLY_TIMEOUT))?.map_err(|_| HostError::Ended)
}
