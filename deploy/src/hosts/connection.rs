//! The launcher's side of one host: logs in, copies the binary, starts the members and exchanges
//! heartbeats.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use qle_coordinator::{ExitReporter, Process, REAP_TIMEOUT};
use qle_text::printable;
use qle_transport::membership::Role;
use qle_transport::{address, tunnel};
use tokio::io::{AsyncReadExt, DuplexStream, ReadHalf};
use tokio::sync::{SemaphorePermit, mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior, timeout};

use super::binary::Binary;
use super::file::Slots;
use super::logins::{self, Logins};
use super::messages::{HEARTBEAT, Reply, Request, Route, SILENCE, Share, TUNNEL_CHUNK_BYTES};
use super::seating::Seating;
use super::ssh::Ssh;
use super::transcript::Transcript;

/// Long enough to approve a push, or to type a passphrase where ssh asks for it by itself.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(60);

/// How often the launcher looks for new output during a login.
const LOGIN_TICK: Duration = Duration::from_millis(100);

/// How long the launcher waits for a host to take the script or a part of the binary. The host times
/// out first, since its error has more detail.
const COPY_TIMEOUT: Duration = SILENCE.saturating_add(Duration::from_secs(2));

/// How long a host may leave the heartbeats unanswered.
const REPLY_TIMEOUT: Duration = Duration::from_secs(8);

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
    /// The host's share, whose seats come from `seating`.
    pub share: Share,
    /// The host's position among the run's hosts.
    pub index: usize,
    pub slots: Slots,
    pub seating: Arc<Seating>,
    pub binary: Arc<Binary>,
    pub logins: Arc<Logins>,
    /// Notified once, when this host is ready to start.
    pub ready: mpsc::Sender<()>,
    /// Changes when the members are to start, and closes when the run is over.
    pub started: watch::Receiver<()>,
    /// The channel that notifies the coordinator of a member's death.
    pub exits: ExitReporter,
    pub remark: fn(&str),
}

impl Connection {
    /// Serves the host until the run is over. Returns an error if anything fails on this host.
    pub async fn hold(self) -> Result<(), String> {
        let free = tokio::select! {
            biased;
            () = self.run_ends() => return Ok(()),
            free = self.seating.free_after(self.index) => free,
        };
        let seats = match self.slots {
            Slots::Listed(slots) => Some(self.seating.take(slots)),
            Slots::Cores if free == 0 => Some(self.seating.take(0)),
            Slots::Cores => None,
        };
        if free == 0 {
            // A spare host is not contacted.
            let _ = self.ready.try_send(());
            self.run_ends().await;
            return Ok(());
        }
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
            match self.attempt(&mut slot, seats.clone()).await {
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
    /// succeeded. A host that has no `seats` yet takes one for each core.
    async fn attempt(
        &self,
        slot: &mut Option<SemaphorePermit<'_>>,
        seats: Option<Range<usize>>,
    ) -> Result<(), Failure> {
        let (host, name) = (&self.share.host, self.logins.program_name());
        let (tunnel, over_ssh) = tokio::io::duplex(4 * TUNNEL_CHUNK_BYTES);
        let (to_host, from_host) = tokio::io::split(over_ssh);
        let transcript = Arc::new(Transcript::new(host));
        let login = self.logins.prompts.register(&transcript);
        let command = self.logins.command(host, login).await;
        let began = Instant::now();
        let mut ssh = Ssh::start(command, transcript, from_host).map_err(|error| {
            let advice = "installing OpenSSH's client, or another --ssh";
            let message = format!("cannot start `{name}`: {error}\n  try: {advice}");
            Failure { message, was_dropped: false }
        })?;
        let pipe = TunnelPipe { tunnel, to_host };
        let error = tokio::select! {
            biased;
            () = self.run_ends() => None,
            Err(error) = self.exchange_messages(&mut ssh, slot, seats, pipe) => Some(error),
        };
        let elapsed = began.elapsed();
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
        let mut lines = ssh.transcript.take_last();
        let has_prompted = self.logins.prompts.has_prompted(login);
        let was_dropped = !logged_in && logins::was_dropped(&lines, elapsed, has_prompted);
        if !logged_in && !lines.iter().any(|line| line.starts_with("try:")) {
            lines.push(format!("try: logging in to {host} by hand"));
        }
        let heading = format!("host {host}: {cause}");
        let message = lines.iter().fold(heading, |all, line| all + "\n  " + line);
        Err(Failure { message, was_dropped })
    }

    async fn exchange_messages(
        &self,
        ssh: &mut Ssh,
        slot: &mut Option<SemaphorePermit<'_>>,
        seats: Option<Range<usize>>,
        pipe: TunnelPipe,
    ) -> Result<Infallible, HostError> {
        let out_of_turn = || HostError::Other("its qle answers out of turn".into());
        write(ssh, self.binary.script(seats.is_none()).as_bytes(), COPY_TIMEOUT).await?;
        let mut reply = self.first_reply(ssh).await?;
        *slot = None;
        let seats = match (seats, &reply) {
            (Some(seats), _) => seats,
            (None, &Reply::Cores(cores @ 1..)) => {
                tracing::info!(host = self.share.host, cores, "one slot for each core");
                let seats = self.seating.take(cores);
                reply = next_reply(ssh).await?;
                seats
            }
            (None, _) => return Err(out_of_turn()),
        };
        for _ in 0..MAX_COPIES {
            let Reply::Copy = reply else { break };
            tracing::info!(host = self.share.host, "copying qle");
            for chunk in self.binary.bytes.chunks(CHUNK_BYTES) {
                write(ssh, chunk, COPY_TIMEOUT).await?;
            }
            reply = next_reply(ssh).await?;
        }
        let Reply::Hello = reply else { return Err(out_of_turn()) };
        // A banner says nothing about a later failure.
        ssh.transcript.take_last();
        let share = Share { first_seat: seats.start, parties: seats.len(), ..self.share.clone() };
        send(ssh, &Request::Prepare(share)).await?;
        self.keep_connected(ssh, pipe).await
    }

    /// Waits for the reply that ends the login, and shows what a slow login prints. Time spent
    /// waiting for the user to answer a prompt does not count.
    async fn first_reply(&self, ssh: &mut Ssh) -> Result<Reply, HostError> {
        let began = Instant::now();
        let mut silence = Duration::ZERO;
        while silence < LOGIN_TIMEOUT {
            match timeout(LOGIN_TICK, ssh.reply()).await {
                Ok(reply) => return reply.ok_or(HostError::Ended),
                Err(_) if self.logins.prompts.is_open() => {}
                Err(_) => silence += LOGIN_TICK,
            }
            if self.logins.should_show_output(began.elapsed()) {
                for line in ssh.transcript.take_unshown() {
                    (self.remark)(&line);
                }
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
                            if let Some(pipe) = unused.take_if(|_| route == Route::Tunnel) {
                                tracing::info!(host = self.share.host, "tunnelling through ssh");
                                let coordinator = address::from_this_machine(self.share.listening);
                                tunnel.spawn(tunnel::serve_exit(pipe, coordinator));
                            }
                            self.announce(warning);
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
                    if silence >= REPLY_TIMEOUT {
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
        let _ = tokio::time::timeout(HEARTBEAT, self.exits.report(process)).await;
    }

    fn announce(&self, warning: Option<String>) {
        if let Some(warning) = warning {
            (self.remark)(&format!("warning: host {}: {}", self.share.host, printable(&warning)));
        }
        let _ = self.ready.try_send(());
    }
}

/// Waits for the next reply of the bootstrap script. The end of the binary may still be in transit.
async fn next_reply(ssh: &mut Ssh) -> Result<Reply, HostError> {
    let reply = timeout(LOGIN_TIMEOUT, ssh.reply()).await;
    reply.map_err(|_| HostError::Silent(LOGIN_TIMEOUT))?.ok_or(HostError::Ended)
}

async fn send(ssh: &mut Ssh, request: &Request) -> Result<(), HostError> {
    let line =
        serde_json::to_string(request).map_err(|error| HostError::Other(error.to_string()))?;
    write(ssh, (line + "\n").as_bytes(), REPLY_TIMEOUT).await
}

async fn write(ssh: &mut Ssh, bytes: &[u8], limit: Duration) -> Result<(), HostError> {
    let written = timeout(limit, ssh.write(bytes)).await;
    written.map_err(|_| HostError::Silent(limit))?.map_err(|_| HostError::Ended)
}
