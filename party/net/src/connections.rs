//! Opens and tracks a party's connections to its neighbours and to the oracle. All are opened
//! before the run starts.

use std::time::Duration;

use qle_proto::wire::{self, update};
use qle_transport::membership::CoordinatorStream;
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior};

use super::links::{Links, Service};
use super::outages::{CONNECTION_BROKE, Connection, Outages};
use super::{Event, oracle_client};

const EVENT_QUEUE: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(250);

/// How long to wait before showing the user an outage. A connection that can be made at all has
/// been made by then.
const REPORT_OUTAGE_AFTER: Duration = Duration::from_secs(3);

pub(crate) enum Change {
    Opened(usize),
    Broken(usize),
}

pub(crate) struct Connections {
    pub links: Links,
    pub oracle: mpsc::Sender<wire::Batch>,
    /// Whether the oracle has answered.
    is_attached: bool,
    outages: Outages,
}

impl Connections {
    /// Opens all connections, and returns them with the queue of their events. Until all are open,
    /// failures are reported to the coordinator, which enforces the deadline.
    pub async fn make(
        assignment: &wire::PartyAssignment,
        service: &Service,
        coordinator: &CoordinatorStream,
        remark: fn(&str),
    ) -> Result<(Self, mpsc::Receiver<Event>), String> {
        // Time out early, so that the coordinator learns which address failed before it gives up on
        // the run.
        let timeout = Duration::from_millis(assignment.timeout_ms).mul_f64(0.8);
        let (events, mut inbound) = mpsc::channel(EVENT_QUEUE + assignment.links.len());
        let dialer = &coordinator.dialer;
        let mut all = Self {
            links: Links::connect(service, dialer, &assignment.links, timeout, &events),
            oracle: oracle_client::attach(assignment, dialer.clone(), timeout, events),
            is_attached: false,
            outages: Outages::default(),
        };
        let mut reports = tokio::time::interval_at(Instant::now() + REPORT_EVERY / 4, REPORT_EVERY);
        reports.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut complaint = Some(Instant::now() + REPORT_OUTAGE_AFTER);
        while !(all.is_attached && all.links.all_open()) {
            tokio::select! {
                Some(event) = inbound.recv() => {
                    if let Some(Change::Broken(link)) = all.handle(event)? {
                        all.links.dial(link);
                    }
                }
                now = reports.tick() => {
                    coordinator.send_if_connected(all.report(wire::PartyReport::default()));
                    if complaint.take_if(|due| *due <= now).is_some() {
                        all.outages.in_words().for_each(|line| remark(&line));
                    }
                }
            }
        }
        Ok((all, inbound))
    }

    pub fn handle(&mut self, event: Event) -> Result<Option<Change>, String> {
        match event {
            Event::Opened(link, socket) => {
                self.outages.made(Connection::Link(link), socket.route);
                self.links.open(link, socket);
                return Ok(Some(Change::Opened(link)));
            }
            Event::Closed(link, id) => {
                return Ok(self.links.close(link, id).then_some(Change::Broken(link)));
            }
            Event::Attached(route) => {
                self.outages.made(Connection::Oracle, route);
                self.is_attached = true;
            }
            Event::TooLarge(to, too_large) => return Err(too_large.in_words(to.peer())),
            Event::Unreachable(Connection::Link(link), _) if self.links.is_open(link) => {}
            Event::Unreachable(connection, cause) => self.outages.failed(connection, cause),
            Event::Packet(..) | Event::Notice(_) => {}
        }
        Ok(None)
    }

    pub fn redial(&mut self, link: usize) {
        if !self.links.is_open(link) {
            self.outages.failed(Connection::Link(link), CONNECTION_BROKE.into());
        }
        self.links.dial(link);
    }

    /// Gives up a link whose neighbour is dead.
    pub fn abandon(&mut self, link: usize) {
        self.links.abandon(link);
        self.outages.abandon(Connection::Link(link));
    }

    pub fn report(&self, mut report: wire::PartyReport) -> update::Kind {
        self.outages.add_to(&mut report);
        update::Kind::Party(report)
    }
}
