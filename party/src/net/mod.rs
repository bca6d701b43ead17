//! A party as a process: drives its party from gRPC streams and a real clock.

mod links;
mod oracle_client;

use std::cell::Cell;
use std::io;
use std::time::Duration;

use qle_proto::Round;
use qle_proto::wire::{self, order, update};
use qle_transport::membership::{CoordinatorStream, JoinOptions, MemberError, Role, take_part};
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior};

use self::links::{Links, Service, Socket};
use crate::{Effect, Invocation, Party, Program, assignment};

const EVENT_QUEUE: usize = 1024;

/// How long a party that is to crash waits for the coordinator to have its last report.
const CRASH_GRACE: Duration = Duration::from_secs(1);

/// As a shell reports a process that was killed.
const CRASHED: i32 = 137;

/// What the tasks that read the streams pass to the party.
enum Event {
    Packet(usize, wire::Packet),
    Notice(wire::Notice),
    Opened(usize, Socket),
    Closed(usize, u64),
    Unreachable(usize),
}

/// Joins a coordinator as a party, and takes part in one run. Returns how the run ended, and the
/// party's own output if it has one.
pub async fn join(
    options: &JoinOptions,
    program: Option<&Invocation>,
) -> Result<(wire::Stop, Option<wire::PartyOutput>), MemberError> {
    let (service, output) = (Service::default(), Cell::new(None));
    let work = async |coordinator| work(coordinator, options, program, &service, &output).await;
    Ok((take_part(options, Role::Party, service.routes(), work).await?, output.take()))
}

fn unreachable(whom: &str, peer: Option<&wire::Peer>, error: &io::Error) -> String {
    let address = peer.map_or("no address", |peer| &peer.address);
    format!(
        "cannot reach {whom} at {address}: {error}\n  try: opening that port in the firewall there, or starting that process with --listen and an --advertise address that the others can reach"
    )
}

async fn work(
    mut coordinator: CoordinatorStream,
    options: &JoinOptions,
    program: Option<&Invocation>,
    service: &Service,
    output: &Cell<Option<wire::PartyOutput>>,
) -> Result<(), String> {
    let Some(order::Kind::Party(assignment)) = coordinator.next_order().await else {
        return Err("the coordinator sent no assignment for a party".into());
    };
    // Only the person who started this party can have named a program.
    let program = program
        .map(|invocation| Program::new(invocation, Duration::from_millis(assignment.timeout_ms)));

    tracing::info!(brief = ?assignment.brief, "a party has its assignment");

    // The coordinator should hear which address failed before it gives the run up.
    let timeout = Duration::from_millis(assignment.timeout_ms).mul_f64(0.8);
    let (events, inbound) = mpsc::channel(EVENT_QUEUE + assignment.links.len());
    let (links, oracle) = tokio::try_join!(
        Links::connect(service, &coordinator.directory, &assignment.links, timeout, &events),
        oracle_client::attach(&assignment, coordinator.directory.clone(), timeout, &events),
    )?;
    coordinator.tell(update::Kind::Ready(wire::Signal {})).await;
    let Some(order::Kind::Start(_)) = coordinator.next_order().await else {
        return Err("the coordinator gave no signal to start".into());
    };

    let builtin;
    let party = match &program {
        Some(program) => Party::start(&assignment, program)?,
        None => {
            builtin = assignment::builtin(&assignment.job.clone().unwrap_or_default())?;
            Party::start(&assignment, &builtin)?
        }
    };
    let driver = Driver {
        party,
        links,
        oracle,
        coordinator,
        output,
        remark: options.remark,
        began: Instant::now(),
    };
    driver.run(inbound, Duration::from_millis(assignment.report_interval_ms.max(1).into())).await
}

struct Driver<'a> {
    party: Party<'a>,
    links: Links,
    oracle: mpsc::Sender<wire::Batch>,
    coordinator: CoordinatorStream,
    output: &'a Cell<Option<wire::PartyOutput>>,
    remark: fn(&str),
    began: Instant,
}

impl Driver<'_> {
    /// Goes on until the coordinator ends the run.
    async fn run(
        mut self,
        mut inbound: mpsc::Receiver<Event>,
        interval: Duration,
    ) -> Result<(), String> {
        let mut reports = tokio::time::interval(interval);
        reports.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut woken_by = None;
        loop {
            let now = self.began.elapsed();
            let mut events =
                woken_by.take().into_iter().chain(std::iter::from_fn(|| inbound.try_recv().ok()));
            events.try_for_each(|event| self.handle(event, now))?;
            self.carry_out(now).await;

            let deadline =
                self.party.deadline().and_then(|deadline| self.began.checked_add(deadline));
            let alarm = async {
                tokio::time::sleep_until(deadline?).await;
                Some(())
            };
            tokio::select! {
                event = inbound.recv() => woken_by = event,
                Some(()) = alarm => self.party.tick(self.began.elapsed()),
                _ = reports.tick() => self.report().await,
                Some(order) = self.coordinator.next_order() => self.obey(order),
            }
        }
    }

    fn handle(&mut self, event: Event, now: Duration) -> Result<(), String> {
        match event {
            Event::Packet(link, packet) => self.party.receive(link, packet, now),
            Event::Notice(notice) => {
                self.party.hear(notice.try_into().map_err(|error| format!("{error}"))?, now)
            }
            Event::Opened(link, socket) => {
                if self.links.open(link, socket) {
                    self.party.connected(link, now);
                }
            }
            Event::Closed(link, id) if !self.links.close(link, id) => {}
            Event::Closed(link, _) | Event::Unreachable(link) => self.party.disconnected(link, now),
        }
        Ok(())
    }

    async fn carry_out(&mut self, now: Duration) {
        while let Some(effect) = self.party.next_effect() {
            match effect {
                Effect::Transmit(link, packet) => {
                    if self.links.transmit(link, packet).is_err() {
                        self.party.disconnected(link, now);
                    }
                }
                Effect::Dial(link) => self.links.dial(link),
                Effect::HangUp(link) => self.links.hang_up(link),
                Effect::Submit(ops) => {
                    let operations = ops.into_iter().map(Into::into).collect();
                    drop(self.oracle.send(wire::Batch { operations, ..Default::default() }).await);
                }
                Effect::Remark(line) => {
                    (self.remark)(&line);
                    self.coordinator.tell(update::Kind::Remark(line)).await;
                }
                Effect::Halt => {
                    if let Some(wire::party_report::Ending::Output(output)) =
                        self.party.report().ending
                    {
                        self.output.set(Some(output));
                    }
                    self.report().await;
                }
                Effect::Crash => {
                    self.report().await;
                    let _ = tokio::time::timeout(CRASH_GRACE, self.coordinator.next_order()).await;
                    std::process::exit(CRASHED);
                }
            }
        }
        self.tell_events().await;
    }

    fn obey(&mut self, order: order::Kind) {
        match order {
            order::Kind::Crash(_) => std::process::exit(CRASHED),
            order::Kind::Allow(round) => self.party.permit(Round(round), self.began.elapsed()),
            order::Kind::PartyFaults(assignment) => {
                self.party.rearm(&assignment, self.began.elapsed())
            }
            _ => {}
        }
    }

    async fn tell_events(&mut self) {
        if let Some(events) = self.party.take_events() {
            self.coordinator.tell(update::Kind::Events(events)).await;
        }
    }

    async fn report(&mut self) {
        self.tell_events().await;
        self.coordinator.tell(update::Kind::Party(self.party.report())).await;
    }
}
