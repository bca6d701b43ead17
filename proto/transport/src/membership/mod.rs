//! Taking part in a coordinator's run, as a party or as the oracle.

mod joining;

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use qle_proto::wire::{self, order, update};
use tokio::sync::{SetOnce, mpsc};
use tokio::time::MissedTickBehavior;
use tonic::service::Routes;

use self::joining::Connector;
use crate::dialer::Dialer;
use crate::resume::ResumableStream;
use crate::size::{TooLarge, fit};

const QUEUE: usize = 64;

/// How long a member that is leaving waits for its `Leaving` update to be sent.
const LEAVING: Duration = Duration::from_millis(500);

/// The coordinator ends a stalled run at its timeout. A member waits this much longer to be
/// notified.
const PAST_TIMEOUT: Duration = Duration::from_secs(2);

pub const MAX_NAME_LENGTH: usize = 40;

/// Returns a member's name as it is shown, or why the name is invalid.
pub fn check_name(name: &str) -> Result<String, String> {
    let name = qle_text::printable(name).trim().to_owned();
    match name.chars().count() {
        ..=MAX_NAME_LENGTH => Ok(name),
        length => {
            Err(format!("a name may have {MAX_NAME_LENGTH} characters, and this has {length}"))
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Party,
    Oracle,
}

/// Where a coordinator is, what admits a process to it, and where that process can be reached.
pub struct JoinOptions {
    pub coordinator: wire::Peer,
    pub token: String,
    /// Whether the user lets secrets leave loopback without TLS.
    pub allows_clear_text: bool,
    pub has_program: bool,
    /// The member's name, for the observer. It may be empty.
    pub name: String,
    /// Where the member runs, for the observer. It may be empty.
    pub location: String,
    pub seat: Option<u32>,
    /// Whether the member waits for the next run if this run has no place for it.
    pub stays: bool,
    pub listen: Option<SocketAddr>,
    /// The address that other members should connect to. The port may be left out if it is the
    /// listening port.
    pub advertise: Option<String>,
    /// How long to try to join. `None` in a process that `qle run` has started, because `qle run`
    /// also ends that process.
    pub wait: Option<Duration>,
    /// Reports the progress of joining to the user of this process.
    pub remark: fn(&str),
    /// Set when the user interrupts the process.
    pub interrupted: SetOnce<()>,
}

#[derive(Debug, thiserror::Error)]
pub enum MemberError {
    #[error("cannot join the coordinator at {address}: {source}")]
    Join { address: String, source: io::Error },
    #[error("cannot listen on {address}: {source}\n  try: another port, with --listen")]
    Listen { address: SocketAddr, source: io::Error },
    #[error("lost the coordinator before the run was over: {0}")]
    Abandoned(String),
    #[error("{0}")]
    Failed(String),
    #[error("interrupted before the end")]
    Interrupted,
    #[error("dropped out of the run, by an injected crash")]
    Crashed,
}

/// Why a member's work ends before the coordinator ends the run.
pub enum WorkEnd {
    /// The work has failed, and this cause is sent to the coordinator.
    Failed(String),
    /// A crash is injected. The member drops its connections, without notifying the coordinator.
    Crashed,
}

impl<T: Into<String>> From<T> for WorkEnd {
    fn from(cause: T) -> Self {
        Self::Failed(cause.into())
    }
}

/// A member's stream to and from the coordinator.
pub struct CoordinatorStream {
    updates: mpsc::Sender<wire::Update>,
    orders: mpsc::Receiver<order::Kind>,
    pub dialer: Dialer,
}

/// Sends updates to the coordinator from a thread outside the runtime.
pub struct UpdateSender(mpsc::Sender<wire::Update>);

impl UpdateSender {
    pub fn send_from_thread(&self, update: update::Kind) {
        fit(update).into_iter().for_each(|part| drop(self.0.blocking_send(part)));
    }
}

impl CoordinatorStream {
    pub fn sender(&self) -> UpdateSender {
        UpdateSender(self.updates.clone())
    }

    pub async fn send(&self, update: update::Kind) {
        // If the coordinator is gone, `take_part` detects that.
        for part in fit(update) {
            let _ = self.updates.send(part).await;
        }
    }

    /// Sends a report that a later one will replace. While the coordinator is unreachable, the
    /// report is dropped, so that the work is not blocked.
    pub fn send_if_connected(&self, update: update::Kind) {
        if self.updates.capacity() > QUEUE / 2 {
            fit(update).into_iter().for_each(|part| drop(self.updates.try_send(part)));
        }
    }

    /// Waits for the next order. The wait has no timeout here, because the coordinator stops a run
    /// that makes no progress.
    pub async fn next_order(&mut self) -> Option<order::Kind> {
        self.orders.recv().await
    }
}

type Delivery = Result<wire::Order, TooLarge>;

/// The state that `listen`, `keep_connected` and `count_silence` share.
#[derive(Default)]
struct JoinState {
    /// The run's timeout, once there is an assignment.
    timeout: Cell<Option<Duration>>,
    /// How long the coordinator waits for a member whose stream has closed.
    grace: Cell<Duration>,
    silence: Cell<Duration>,
    leaving: Cell<bool>,
    /// Why the last connection attempt failed.
    trouble: RefCell<Option<io::Error>>,
}

/// Joins, serves `routes`, and does `work` until the coordinator ends the run. If the work fails,
/// the cause is sent to the coordinator.
pub async fn take_part(
    options: &JoinOptions,
    role: Role,
    routes: Routes,
    work: impl AsyncFnOnce(CoordinatorStream) -> Result<Infallible, WorkEnd>,
) -> Result<wire::Stop, MemberError> {
    let ((updates, outbound), (deliveries, mut inbound)) =
        (mpsc::channel(QUEUE), mpsc::channel(QUEUE));
    let (forward, orders) = mpsc::channel(QUEUE);
    let state = JoinState::default();
    let stream = ResumableStream::new(outbound, deliveries, std::convert::identity);
    let connector = Connector::new(options, role, routes)?;
    let dialer = Dialer::new(options.coordinator.clone(), connector.server.clone());

    let mut failure = None;
    let working = async {
        let coordinator =
            CoordinatorStream { updates: updates.clone(), orders, dialer: dialer.clone() };
        let Err(WorkEnd::Failed(cause)) = work(coordinator).await else {
            return Err(MemberError::Crashed);
        };
        failure = Some(cause.clone());
        let _ = updates.send(update::Kind::Failure(cause).into()).await;
        std::future::pending().await
    };
    let mut in_touch = pin!(connector.keep_connected(stream, &state));
    let ending = tokio::select! {
        biased;
        Some(ending) = listen(&mut inbound, &forward, &state, &dialer) => ending,
        _ = options.interrupted.wait() => Err(MemberError::Interrupted),
        error = &mut in_touch => Err(error),
        Some(error) = count_silence(options, &state) => Err(error),
        crashed = working => crashed,
    };
    let leaves = matches!(ending, Ok(_) | Err(MemberError::Interrupted));
    if leaves && updates.try_send(update::Kind::Leaving(wire::Signal {}).into()).is_ok() {
        state.leaving.set(true);
        // `inbound` is still open here: an order that found it closed would end the stream at once.
        let _ = tokio::time::timeout(LEAVING, in_touch).await;
    }
    failure.map_or(ending, |cause| Err(MemberError::Failed(cause)))
}

async fn listen(
    inbound: &mut mpsc::Receiver<Delivery>,
    forward: &mpsc::Sender<order::Kind>,
    state: &JoinState,
    dialer: &Dialer,
) -> Option<Result<wire::Stop, MemberError>> {
    loop {
        let order = match inbound.recv().await? {
            Ok(order) => order.kind,
            Err(large) => return Some(Err(MemberError::Failed(large.in_words("the coordinator")))),
        };
        state.silence.take();
        if let Some(
            order::Kind::Party(wire::PartyAssignment { timeout_ms, grace_ms, .. })
            | order::Kind::Oracle(wire::OracleAssignment { timeout_ms, grace_ms, .. }),
        ) = order
        {
            state.timeout.set(Some(Duration::from_millis(timeout_ms)));
            state.grace.set(Duration::from_millis(grace_ms));
        }
        match order {
            Some(order::Kind::Stop(stop)) => return Some(Ok(stop)),
            Some(order::Kind::Moved(moved)) => dialer.record(moved),
            Some(order::Kind::RelayTicket(ticket)) => dialer.answer_at_relay(ticket),
            Some(order::Kind::Heartbeat(_)) | None => {}
            Some(order) => drop(forward.send(order).await),
        }
    }
}

/// Returns an error once the coordinator has been silent for too long. It counts ticks rather than
/// reading the clock, so that a pause of this process does not count as silence.
async fn count_silence(options: &JoinOptions, state: &JoinState) -> Option<MemberError> {
    const TICK: Duration = Duration::from_millis(250);
    let wait = options.wait?;
    let timeout =
        || state.timeout.get().map_or(wait, |timeout| timeout.saturating_add(PAST_TIMEOUT));
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    while state.silence.replace(state.silence.get() + TICK) <= timeout() {
        ticks.tick().await;
    }
    let trouble = state.trouble.take().map_or(String::new(), |error| format!(" ({error})"));
    let cause = format!("nothing was received from it for {} s{trouble}", timeout().as_secs_f64());
    Some(match state.timeout.get() {
        Some(_) => MemberError::Abandoned(cause),
        None => MemberError::Join {
            address: options.coordinator.address.clone(),
            source: io::Error::other(format!(
                "{cause}\n  try: checking the address and the firewall, or a longer --wait"
            )),
        },
    })
}
