//! A coordinator that listens, and holds runs with whoever joins it.

use std::net::SocketAddr;
use std::time::Duration;

use qle_proto::wire::{self, order, update};
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario, capacity};
use qle_transport::server;
use qle_transport::tls::Identity;
use tokio::sync::mpsc;

use crate::Steering;
use crate::session::{self, Event, Members, Session};

const EVENT_QUEUE: usize = 1024;

/// How long the members get to hear the verdict.
const LEAVING: Duration = Duration::from_secs(2);

pub struct Coordinator {
    address: SocketAddr,
    events: mpsc::Receiver<Event>,
    pub(crate) reporter: mpsc::Sender<Event>,
    members: Members,
    stop: wire::Stop,
}

impl Coordinator {
    /// An empty token admits everyone. It must be called inside a runtime.
    pub fn listen(
        address: SocketAddr,
        token: &str,
        identity: Option<&Identity>,
    ) -> Result<Self, RunError> {
        let (reporter, events) = mpsc::channel(EVENT_QUEUE);
        let serving = server::listen(address).and_then(|listener| {
            let bound = listener.local_addr()?;
            server::serve(listener, session::routes(token.into(), reporter.clone()), identity)
                .map(|()| bound)
        });
        let address = serving.map_err(|error| {
            RunError::System(format!(
                "cannot listen on {address}: {error}\n  try: another address or port"
            ))
        })?;
        Ok(Self {
            address,
            events,
            reporter,
            members: Members::new(0),
            stop: wire::Stop::default(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Waits up to `wait` for each member that is started by hand, and runs the scenario. There is
    /// no report if `cancelled` comes first. The members stay until they are dismissed.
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
        let result =
            Session::new(scenario, &mut self.events, &mut self.members, observer, steering, wait)
                .run(cancelled)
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
            Err(error) => wire::Stop { reason: error.to_string(), ..Default::default() },
        };
        result
    }

    /// Tells the members how the run ended, and waits briefly for them to leave.
    pub async fn dismiss(&mut self) {
        self.members.order_all(&order::Kind::Stop(self.stop.clone()));
        let parting = async {
            // After a success everyone is alive, so one whose stream is broken is on its way back.
            let awaited = |members: &Members| {
                members.everyone().any(|entry| self.stop.success || entry.broken.is_none())
            };
            while awaited(&self.members)
                && let Some(event) = self.events.recv().await
            {
                match event {
                    Event::Said(id, Some(update::Kind::Leaving(_))) => {
                        drop(self.members.remove(id))
                    }
                    Event::Broke(id) if !self.stop.success => drop(self.members.remove(id)),
                    _ => {}
                }
            }
        };
        let _ = tokio::time::timeout(LEAVING, parting).await;
        self.members = Members::new(0);
    }
}
