//! A coordinator that listens on a port, and runs scenarios with the members that join it.

use std::net::{Ipv4Addr, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use qle_local::capacity;
use qle_proto::wire::{self, order, update};
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario};
use qle_transport::address;
use qle_transport::join_code::JoinCode;
use qle_transport::relay::Relay;
use qle_transport::secret::draw_secret;
use qle_transport::server::{Probe, Server};
use qle_transport::tls::Identity;
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};

use crate::session::{self, Admission, Event, Members, Process, Reach, Session};
use crate::{Lobby, Steering};

const EVENT_QUEUE: usize = 1024;

/// How long the members have to receive the verdict and leave.
const LEAVING: Duration = Duration::from_secs(2);

struct ClassEntrance {
    code: Arc<JoinCode>,
    browsers: mpsc::Sender<TcpStream>,
    /// The channel to the lobby, which receives every event before the session does.
    arrivals: mpsc::Sender<Event>,
}

/// Notifies a coordinator when a process that a launcher has started exits.
#[derive(Clone)]
pub struct ExitReporter(mpsc::Sender<Event>);

impl ExitReporter {
    /// Reports the exit. This waits while the coordinator's queue of events is full.
    pub async fn report(&self, process: Process) {
        drop(self.0.send(Event::Exited(process)).await);
    }
}

pub struct Coordinator {
    address: SocketAddr,
    token: String,
    pin: String,
    events: mpsc::Receiver<Event>,
    reporter: mpsc::Sender<Event>,
    members: Members,
    /// Whether everyone has joined the current run.
    gathered: watch::Sender<bool>,
    stop: wire::Stop,
    /// The relay. It has no tickets unless `relays` is set.
    relay: Relay,
    relays: bool,
    on_loopback: bool,
}

impl Coordinator {
    /// Starts listening on `address`. This must be called inside a Tokio runtime.
    pub fn listen(
        address: SocketAddr,
        token: &str,
        identity: Option<&Identity>,
    ) -> Result<Self, RunError> {
        Self::start(address, token, identity, Probe::Ping, None)
    }

    /// Starts listening on loopback, for members that this process starts on its own machine.
    pub(crate) fn on_loopback(token: &str, identity: Option<&Identity>) -> Result<Self, RunError> {
        Self::start((Ipv4Addr::LOCALHOST, 0).into(), token, identity, Probe::None, None)
    }

    /// Starts a coordinator for a class, with a relay. Its port also accepts browsers, and parties
    /// that present `code`. Those parties wait in the lobby until they are seated. The port is open
    /// on loopback too, for the teacher's browser.
    pub fn for_class(
        address: SocketAddr,
        identity: Option<&Identity>,
        code: Arc<JoinCode>,
        browsers: mpsc::Sender<TcpStream>,
    ) -> Result<(Self, Lobby), RunError> {
        let (arrivals, arriving) = mpsc::channel(EVENT_QUEUE);
        let class = Some(ClassEntrance { code, browsers, arrivals });
        let coordinator = Self::start(address, &draw_secret(), identity, Probe::Ping, class)?;
        let lobby = Lobby::new(arriving, coordinator.reporter.clone());
        Ok((coordinator.with_relay(true), lobby))
    }

    fn start(
        address: SocketAddr,
        token: &str,
        identity: Option<&Identity>,
        probe: Probe,
        class: Option<ClassEntrance>,
    ) -> Result<Self, RunError> {
        let ((reporter, events), relay) = (mpsc::channel(EVENT_QUEUE), Relay::default());
        let admission = Admission {
            token: token.into(),
            code: class.as_ref().map(|class| Arc::clone(&class.code)),
            public: !address.ip().is_loopback(),
        };
        let first_receiver = class.as_ref().map_or(&reporter, |class| &class.arrivals);
        let routes = session::routes(admission, first_receiver.clone());
        let serving = Server::start(routes, identity, probe).and_then(|server| {
            let needs_loopback = class.is_some();
            let browsers = class.map(|class| class.browsers);
            let server = server.with_relay(relay.clone()).with_browsers(browsers);
            let bound = server.listen(address)?;
            if needs_loopback && address::on_loopback(bound) != address::from_this_machine(bound) {
                server.listen(address::on_loopback(bound))?;
            }
            Ok(bound)
        });
        let address = serving.map_err(|error| {
            RunError::System(format!(
                "cannot listen on {address}: {error}\n  try: another address or port"
            ))
        })?;
        Ok(Self {
            address,
            token: token.into(),
            pin: identity.map(Identity::pin).unwrap_or_default(),
            events,
            reporter,
            members: Members::new(0),
            gathered: watch::Sender::new(false),
            stop: wire::Stop::default(),
            relay,
            relays: false,
            on_loopback: probe == Probe::None,
        })
    }

    /// Sets whether the coordinator relays the connections that cannot be made directly.
    pub fn with_relay(self, relays: bool) -> Self {
        Self { relays, ..self }
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn token(&self) -> &str {
        &self.token
    }

    pub fn exit_reporter(&self) -> ExitReporter {
        ExitReporter(self.reporter.clone())
    }

    /// Returns a channel that says whether everyone has joined the current run.
    pub fn gathered(&self) -> watch::Receiver<bool> {
        self.gathered.subscribe()
    }

    /// Returns the hash of the coordinator's certificate, which is empty without TLS.
    pub fn pin(&self) -> &str {
        &self.pin
    }

    /// Waits up to `wait` for each member that is started by hand, and runs the scenario. There is
    /// no report if `cancelled` completes first. The members stay until they are dismissed.
    pub async fn run(
        &mut self,
        scenario: &Scenario,
        observer: &mut dyn Observer,
        steering: Option<&dyn Steering>,
        wait: Option<Duration>,
        cancelled: impl Future<Output = ()>,
    ) -> Result<Option<Report>, RunError> {
        capacity::check_open_files(scenario)?;
        self.members = Members::new(scenario.topology.parties());
        self.gathered.send_replace(false);
        let reach = match (self.relays, self.on_loopback) {
            (true, _) => Reach::Relay(&self.relay),
            (_, true) => Reach::Loopback,
            _ => Reach::EitherEnd,
        };
        let result = Session::new(
            scenario,
            &mut self.events,
            &mut self.members,
            observer,
            steering,
            wait,
            reach,
        )
        .run(&self.gathered, pin!(cancelled))
        .await;
        self.stop = match &result {
            Ok(Some(report)) => wire::Stop {
                verdict: report.verdict.name().into(),
                success: report.verdict.is_success(),
                reason: report.reason.clone().unwrap_or_default(),
            },
            Ok(None) => wire::Stop {
                reason: "the coordinator was interrupted".into(),
                ..Default::default()
            },
            Err(error) => wire::Stop { reason: for_members(error), ..Default::default() },
        };
        result
    }

    /// Sends the run's result to the members, and waits briefly for them to leave.
    pub async fn dismiss(&mut self) {
        self.members.order_all(&order::Kind::Stop(self.stop.clone()));
        let leaving = async {
            // After a success every member is alive, so a member with a broken stream is
            // reconnecting.
            let awaited = |members: &Members| {
                members
                    .everyone()
                    .any(|entry| !entry.left && (self.stop.success || entry.broken.is_none()))
            };
            while awaited(&self.members)
                && let Some(event) = self.events.recv().await
            {
                match event {
                    Event::Update(id, Some(update::Kind::Leaving(_))) => {
                        drop(self.members.remove(id))
                    }
                    Event::Disconnected(id) if !self.stop.success => drop(self.members.remove(id)),
                    _ => {}
                }
            }
        };
        let _ = tokio::time::timeout(LEAVING, leaving).await;
        self.members = Members::new(0);
        self.relay.clear();
    }

    /// Drops the events received since the last run, such as the exits of its processes. A member
    /// that has asked to join in the meantime will retry.
    pub fn forget_events(&mut self) {
        while self.events.try_recv().is_ok() {}
    }
}

/// Formats an error for the members. A long list of connections is cut to its first lines and the
/// advice at its end.
fn for_members(error: &RunError) -> String {
    const MAX_LINES: usize = 24;
    let text = error.to_string();
    let mut lines: Vec<_> = text.lines().collect();
    if lines.len() > MAX_LINES {
        lines.splice(MAX_LINES - 3..lines.len() - 2, ["  …"]);
    }
    lines.join("\n")
}
