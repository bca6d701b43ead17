//! Calling the coordinator, again and again, and telling it where this process can be called.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use qle_proto::wire::coordinator_client::CoordinatorClient;
use qle_proto::wire::{self, order, update};
use tokio::sync::mpsc;
use tonic::Streaming;
use tonic::service::Routes;

use super::{JoinOptions, JoinState, MemberError, Role};
use crate::client::{self, REDIAL_TIMEOUT};
use crate::resume::{Connection, ResumableStream};
use crate::tls::Identity;
use crate::{MAX_MESSAGE_BYTES, address, server};

/// A machine that is starting a thousand parties is slow to answer.
const CALL_TIMEOUT: Duration = Duration::from_secs(30);
const REDIAL_PAUSE: Duration = Duration::from_millis(200);

type Orders = Connection<wire::Update, Streaming<wire::Order>>;

pub(super) struct Caller<'a> {
    options: &'a JoinOptions,
    role: Role,
    routes: Routes,
    identity: Option<Identity>,
    listening: Option<SocketAddr>,
}

impl<'a> Caller<'a> {
    pub fn new(options: &'a JoinOptions, role: Role, routes: Routes) -> Result<Self, MemberError> {
        let identity = (!options.coordinator.pin.is_empty()).then(Identity::draw).transpose();
        let identity = identity
            .map_err(|error| MemberError::Failed(format!("cannot make a certificate: {error}")))?;
        let mut caller = Self { options, role, routes, identity, listening: None };
        options.listen.map(|address| caller.listen_once(address)).transpose()?;
        Ok(caller)
    }

    /// Returns only when calling again is of no use.
    pub async fn keep_in_touch(
        mut self,
        mut stream: ResumableStream<
            wire::Update,
            Option<order::Kind>,
            impl Fn(wire::Order) -> Option<order::Kind>,
        >,
        state: &JoinState,
    ) -> MemberError {
        let JoinOptions { coordinator: wire::Peer { address, .. }, remark, wait, .. } =
            self.options;
        loop {
            let resuming = state.timeout.get().is_some();
            match self.call(resuming).await {
                Ok(connection) => {
                    state.trouble.take();
                    if !resuming {
                        stream.start_afresh();
                        remark("joined; the run begins when everyone has");
                    }
                    stream.carry(connection).await;
                    if state.leaving.get() {
                        return MemberError::Abandoned("it has hung up".into());
                    }
                }
                Err(MemberError::Join { source, .. })
                    if resuming
                        && matches!(
                            source.kind(),
                            ErrorKind::ConnectionRefused | ErrorKind::PermissionDenied
                        ) =>
                {
                    return MemberError::Abandoned(source.to_string());
                }
                Err(MemberError::Join { source, .. })
                    if wait.is_some() && source.kind() != ErrorKind::PermissionDenied =>
                {
                    let news = format!("waiting for the coordinator at {address}: {source}");
                    if state.trouble.replace(Some(source)).is_none() {
                        remark(&news);
                    }
                }
                Err(error) => return error,
            }
            tokio::time::sleep(REDIAL_PAUSE).await;
        }
    }

    async fn call(&mut self, resuming: bool) -> Result<Orders, MemberError> {
        let JoinOptions { coordinator, token, advertise, .. } = self.options;
        let failed = |source| MemberError::Join { address: coordinator.address.clone(), source };
        let timeout = if resuming { REDIAL_TIMEOUT } else { CALL_TIMEOUT };
        let (channel, local) = client::dial(coordinator, timeout).await.map_err(failed)?;

        // The interface that reaches the coordinator is the likeliest to reach the others. Its
        // address can change, so beyond loopback the port is open on all.
        let listening = self.listen_once((widened(local.ip()), 0).into())?;
        let own = if listening.ip().is_unspecified() {
            SocketAddr::new(local.ip(), listening.port())
        } else {
            listening
        };
        let address =
            advertise.as_ref().map_or(own.to_string(), |host| address::with_port(host, own.port()));
        let peer = wire::Peer {
            address,
            pin: self.identity.as_ref().map(Identity::pin).unwrap_or_default(),
        };
        let hello = wire::Hello {
            peer: Some(peer),
            process_id: std::process::id(),
            resuming,
            has_program: self.options.has_program,
        };

        let opening = crate::within(timeout, async {
            // The call returns only once the coordinator has answered the hello, so that is queued first.
            let (sender, outbound) = mpsc::channel(1);
            sender.try_send(update::Kind::Hello(hello).into()).map_err(io::Error::other)?;
            let request = client::call(token, outbound)?;
            let mut client =
                CoordinatorClient::new(channel).max_decoding_message_size(4 * MAX_MESSAGE_BYTES);
            let response = match self.role {
                Role::Party => client.join_as_party(request).await,
                Role::Oracle => client.join_as_oracle(request).await,
            };
            Ok(Connection {
                sender,
                inbound: response.map_err(client::refused)?.into_inner(),
                resumable: true,
            })
        });
        opening.await.map_err(failed)
    }

    fn listen_once(&mut self, address: SocketAddr) -> Result<SocketAddr, MemberError> {
        let start = || {
            let listener = server::listen(address)?;
            let bound = listener.local_addr()?;
            server::serve(listener, self.routes.clone(), self.identity.as_ref()).map(|()| bound)
        };
        let bound = self
            .listening
            .map_or_else(start, Ok)
            .map_err(|source| MemberError::Listen { address, source })?;
        Ok(*self.listening.insert(bound))
    }
}

fn widened(address: IpAddr) -> IpAddr {
    match address {
        _ if address.is_loopback() => address,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    }
}
