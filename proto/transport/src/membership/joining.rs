//! Connects and reconnects to the coordinator, and sends it the addresses on which this process
//! listens.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use qle_grpc::coordinator_client::CoordinatorClient;
use qle_proto::wire::{self, update};
use tokio::sync::mpsc;
use tonic::service::Routes;
use tonic::{Code, Status, Streaming};

use super::{Delivery, JoinOptions, JoinState, MemberError, PAST_TIMEOUT, Role};
use crate::client::{self, REDIAL_TIMEOUT};
use crate::join_line::COPYING_THE_PIN;
use crate::resume::{Connection, ResumableStream};
use crate::secret::WIDEN_HEADER;
use crate::server::{Probe, Server};
use crate::size::MAX_ORDER_BYTES;
use crate::tls::Identity;
use crate::{address, within};

/// The timeout for joining. It is long, because a machine that is starting a thousand parties is
/// slow to answer.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const REDIAL_PAUSE: Duration = Duration::from_millis(200);

/// During a run, a coordinator whose port refuses connections for this long counts as gone, unless
/// its own grace period is longer. A firewall that is being reloaded refuses connections too, but
/// not for as long.
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(10);

/// In a run, a connection that brings no heartbeat for this long is replaced. Not every operating
/// system would notice by itself that the connection is dead.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(5);

type Orders = Connection<wire::Update, Streaming<wire::Order>>;

pub(super) struct Connector<'a> {
    options: &'a JoinOptions,
    role: Role,
    pub server: Server,
    pin: String,
    listening: Option<SocketAddr>,
}

impl<'a> Connector<'a> {
    pub fn new(options: &'a JoinOptions, role: Role, routes: Routes) -> Result<Self, MemberError> {
        check_privacy(options, || address::is_loopback(&options.coordinator.address))?;
        // A member may reach its coordinator on loopback, through a tunnel, and its peers directly.
        let is_public = || address::is_public(options.listen, options.advertise.as_deref());
        let encrypts =
            !options.coordinator.pin.is_empty() || (!options.allows_clear_text && is_public());
        let start = || -> io::Result<_> {
            let identity = encrypts.then(Identity::draw).transpose()?;
            let pin = identity.as_ref().map(Identity::pin).unwrap_or_default();
            Ok((Server::start(routes, identity.as_ref(), Probe::Keepalive)?, pin))
        };
        let (server, pin) = start()
            .map_err(|error| MemberError::Failed(format!("cannot make a certificate: {error}")))?;
        let mut client = Self { options, role, server, pin, listening: None };
        options.listen.map(|address| client.listen(address)).transpose()?;
        Ok(client)
    }

    /// Keeps the stream to the coordinator connected. Returns only when reconnecting is of no use.
    pub async fn keep_connected(
        mut self,
        mut stream: ResumableStream<wire::Update, Delivery, impl Fn(Delivery) -> Delivery>,
        state: &JoinState,
    ) -> MemberError {
        let JoinOptions { coordinator: wire::Peer { address, .. }, remark, wait, .. } =
            self.options;
        let mut refused = Duration::ZERO;
        loop {
            let resuming = state.timeout.get().is_some();
            match self.connect(resuming).await {
                Ok(connection) => {
                    (_, refused) = (state.trouble.take(), Duration::ZERO);
                    if !resuming {
                        stream.start_afresh();
                        remark("joined; the run begins when everyone has");
                    }
                    tokio::select! {
                        _ = stream.carry(connection) => {}
                        () = wait_for_silence(state), if wait.is_some() => {}
                    }
                    if state.leaving.get() {
                        return MemberError::Abandoned("it has closed the connection".into());
                    }
                }
                Err(MemberError::Join { source, .. }) if resuming => {
                    if source.kind() == ErrorKind::ConnectionRefused {
                        refused += REDIAL_PAUSE;
                    }
                    let timeout = REFUSAL_TIMEOUT.max(state.grace.get() + PAST_TIMEOUT);
                    if source.kind() == ErrorKind::PermissionDenied || refused > timeout {
                        return MemberError::Abandoned(source.to_string());
                    }
                    wait_again(state, source, address, *remark);
                }
                Err(MemberError::Join { source, .. })
                    if wait.is_some() && source.kind() != ErrorKind::PermissionDenied =>
                {
                    wait_again(state, source, address, *remark)
                }
                Err(error) => return error,
            }
            tokio::time::sleep(REDIAL_PAUSE).await;
        }
    }

    async fn connect(&mut self, resuming: bool) -> Result<Orders, MemberError> {
        let JoinOptions { coordinator, stays, .. } = self.options;
        let failed = |source| MemberError::Join { address: coordinator.address.clone(), source };
        let timeout = if resuming { REDIAL_TIMEOUT } else { CONNECT_TIMEOUT };
        let (channel, local) = client::dial(coordinator, timeout).await.map_err(failed)?;
        // A name may have come to stand for another address since it was checked.
        check_privacy(self.options, || local.ip().to_canonical().is_loopback())?;
        let mut client = CoordinatorClient::new(channel).max_decoding_message_size(MAX_ORDER_BYTES);
        let mut widen = !local.ip().is_loopback();
        loop {
            let hello = self.hello(local.ip(), widen, resuming)?;
            let opening = self.open(&mut client, hello);
            match within(timeout, opening).await.map_err(failed)? {
                Ok(orders) => return Ok(orders),
                Err(status) if !widen && status.metadata().contains_key(WIDEN_HEADER) => {
                    (widen, self.listening) = (true, None)
                }
                Err(status) if *stays && status.code() == Code::ResourceExhausted => {
                    return Err(failed(io::Error::other(status.message())));
                }
                Err(status) => return Err(failed(client::refused(status))),
            }
        }
    }

    async fn open(
        &self,
        client: &mut CoordinatorClient<tonic::transport::Channel>,
        hello: wire::Hello,
    ) -> io::Result<Result<Orders, Status>> {
        // The call returns only once the coordinator has answered the hello, so the hello is queued
        // first.
        let (sender, outbound) = mpsc::channel(1);
        sender.try_send(update::Kind::Hello(hello).into()).map_err(io::Error::other)?;
        let request = client::request(&self.options.token, outbound)?;
        let response = match self.role {
            Role::Party => client.join_as_party(request).await,
            Role::Oracle => client.join_as_oracle(request).await,
        };
        Ok(response.map(|orders| Connection {
            sender,
            inbound: orders.into_inner(),
            resumable: true,
        }))
    }

    /// Builds the hello, and starts listening if necessary. `local` is the address by which this
    /// process reaches the coordinator, and so the likeliest one to work for the other members.
    /// That address can change, so a port that is not limited to loopback is opened on all
    /// interfaces.
    fn hello(
        &mut self,
        local: IpAddr,
        widen: bool,
        resuming: bool,
    ) -> Result<wire::Hello, MemberError> {
        let JoinOptions { advertise, listen, has_program, name, seat, .. } = self.options;
        let listening = match (self.listening, local) {
            (Some(address), _) => address,
            (None, _) if !widen => self.listen((local, 0).into())?,
            (None, IpAddr::V4(_)) => self.listen((Ipv4Addr::UNSPECIFIED, 0).into())?,
            (None, IpAddr::V6(_)) => self.listen((Ipv6Addr::UNSPECIFIED, 0).into())?,
        };
        let mut hosts = vec![listening.ip()];
        if listening.ip().is_unspecified() {
            hosts = [local].into_iter().chain(address::own(listening.is_ipv4())).collect();
        }
        let port = listening.port();
        let address = match advertise {
            Some(host) => address::with_port(host, port),
            None => SocketAddr::new(hosts[0], port).to_string(),
        };
        let mut others: Vec<_> = hosts.into_iter().filter(|host| !host.is_loopback()).collect();
        others.dedup();
        let others = others.into_iter().map(|host| SocketAddr::new(host, port).to_string());
        let other_addresses =
            others.filter(|other| *other != address).take(address::MAX_OTHER_ADDRESSES).collect();
        Ok(wire::Hello {
            peer: Some(wire::Peer { address, pin: self.pin.clone(), other_addresses }),
            process_id: std::process::id(),
            resuming,
            has_program: *has_program,
            name: name.clone(),
            location: self.options.location.clone(),
            seat: *seat,
            may_widen: !resuming && listen.is_none() && listening.ip().is_loopback(),
        })
    }

    fn listen(&mut self, address: SocketAddr) -> Result<SocketAddr, MemberError> {
        let bound = self.server.listen(address);
        Ok(*self.listening.insert(bound.map_err(|source| MemberError::Listen { address, source })?))
    }
}

/// Refuses to send the token to another machine without TLS, unless the user has allowed that.
fn check_privacy(
    options: &JoinOptions,
    is_loopback: impl FnOnce() -> bool,
) -> Result<(), MemberError> {
    if !options.coordinator.pin.is_empty() || options.allows_clear_text || is_loopback() {
        return Ok(());
    }
    let cause = format!(
        "without its pin, the token would cross the network in clear text\n  \
         try: {COPYING_THE_PIN}, or --tls=off if that line has it"
    );
    let source = io::Error::new(ErrorKind::PermissionDenied, cause);
    Err(MemberError::Join { address: options.coordinator.address.clone(), source })
}

/// Reports that the process is waiting for the coordinator: once, and not for each attempt.
fn wait_again(state: &JoinState, cause: io::Error, address: &str, remark: fn(&str)) {
    let news = format!("waiting for the coordinator at {address}: {cause}");
    if state.trouble.replace(Some(cause)).is_none() {
        remark(&news);
    }
}

/// Returns when the coordinator has been silent for too long during a run. Silence before the start
/// is ignored, because a new connection would lose the seat.
async fn wait_for_silence(state: &JoinState) {
    loop {
        tokio::time::sleep(SILENCE_TIMEOUT / 2).await;
        if state.timeout.get().is_some() && state.silence.get() > SILENCE_TIMEOUT {
            return;
        }
    }
}
