//! Feeds a party from its streams and a real clock, and performs the party's effects.

use std::cell::Cell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::time::Duration;

use prost::Message;
use qle_party::{Effect, Party};
use qle_program::Program;
use qle_proto::ops::Notice;
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, order, update};
use qle_proto::{Port, Round, batches};
use qle_transport::membership::{CoordinatorStream, WorkEnd};
use qle_transport::{MAX_MESSAGE_BYTES, TooLarge};
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior};

use super::Event;
use super::connections::{Change, Connections};
use super::outages::Connection;
use super::phases::PhaseLines;

/// How long a party that is to crash waits for the coordinator to receive its last report.
const CRASH_GRACE: Duration = Duration::from_secs(1);

const EXIT_POLL: Duration = Duration::from_millis(2);

pub(crate) struct Driver<'a> {
    pub party: Party<'a>,
    pub program: Option<&'a Program<'a>>,
    pub connections: Connections,
    /// Batches that do not fit in the oracle's queue yet. Later effects wait behind them. The party
    /// keeps reporting meanwhile, so that it can say why it is waiting.
    pub unsent: VecDeque<wire::Batch>,
    pub coordinator: CoordinatorStream,
    pub ending: &'a Cell<Option<Ending>>,
    pub remark: fn(&str),
    pub phases: PhaseLines,
    pub began: Instant,
    /// Whether the party has yielded, and has not been told to proceed.
    pub may_proceed: bool,
}

impl Driver<'_> {
    /// Drives the party until the coordinator ends the run.
    pub async fn run(
        mut self,
        mut inbound: mpsc::Receiver<Event>,
        interval: Duration,
    ) -> Result<Infallible, WorkEnd> {
        let mut reports = tokio::time::interval(interval);
        reports.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut exit_polls = tokio::time::interval(EXIT_POLL);
        exit_polls.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (oracle, mut woken_by) = (self.connections.oracle.clone(), None);
        loop {
            let now = self.began.elapsed();
            let mut events =
                woken_by.take().into_iter().chain(std::iter::from_fn(|| inbound.try_recv().ok()));
            events.try_for_each(|event| self.handle(event, now))?;
            self.carry_out(now).await?;

            let deadline =
                self.party.deadline().and_then(|deadline| self.began.checked_add(deadline));
            let alarm = async {
                tokio::time::sleep_until(deadline?).await;
                Some(())
            };
            tokio::select! {
                event = inbound.recv() => woken_by = event,
                // The party may block on its program, so the streams first get their turn to send.
                () = tokio::task::yield_now(), if self.may_proceed && self.unsent.is_empty() => {
                    self.may_proceed = false;
                    self.party.proceed(self.began.elapsed());
                }
                Some(()) = alarm, if self.unsent.is_empty() => self.party.tick(self.began.elapsed()),
                Ok(room) = oracle.reserve(), if !self.unsent.is_empty() => {
                    room.send(self.unsent.pop_front().unwrap_or_default());
                }
                _ = exit_polls.tick(), if self.is_exiting() => self.poll_exit().await,
                _ = reports.tick() => self.coordinator.send_if_connected(self.progress()),
                Some(order) = self.coordinator.next_order() => self.execute(order)?,
            }
        }
    }

    fn handle(&mut self, event: Event, now: Duration) -> Result<(), String> {
        match event {
            Event::Packet(link, packet) => self.party.receive(link, packet, now),
            Event::Notice(notice) => {
                let notice = notice.try_into().map_err(|error| format!("{error}"))?;
                if let Notice::Measured(bits) = &notice {
                    self.phases.measured(bits);
                }
                self.party.receive_notice(notice, now)
            }
            event => match self.connections.handle(event)? {
                Some(Change::Opened(link)) => self.party.connected(link, now),
                Some(Change::Broken(link)) => self.party.disconnected(link, now),
                None => {}
            },
        }
        Ok(())
    }

    async fn carry_out(&mut self, now: Duration) -> Result<(), WorkEnd> {
        while self.unsent.is_empty()
            && let Some(effect) = self.party.next_effect()
        {
            match effect {
                Effect::Transmit(link, packet) => {
                    TooLarge::check(packet.encoded_len(), MAX_MESSAGE_BYTES)
                        .map_err(|too_large| too_large.in_words(Connection::Link(link).peer()))?;
                    if self.connections.links.transmit(link, packet).is_err() {
                        self.party.disconnected(link, now);
                    }
                }
                Effect::Dial(link) => self.connections.redial(link),
                Effect::Disconnect(link) => self.connections.links.disconnect(link),
                Effect::Submit(ops) => self.unsent.extend(batches::encode(&ops)),
                Effect::Remark(line) => self.pass_on(line).await,
                Effect::History(record) => {
                    self.coordinator.send(update::Kind::Record(record)).await
                }
                Effect::Yield => self.may_proceed = true,
                Effect::PhaseEnded { eligible } => (self.remark)(&self.phases.ended(eligible)),
                Effect::Halt => {
                    match self.party.report().ending {
                        Some(Ending::Crashed(crashed)) => {
                            let round = crashed.round;
                            (self.remark)(&format!("crashed in round {round}; the others go on"));
                            self.ending.set(Some(Ending::Crashed(crashed)));
                        }
                        ending => self.ending.set(ending),
                    }
                    self.report().await;
                }
                Effect::Crash => {
                    self.report().await;
                    let _ = tokio::time::timeout(CRASH_GRACE, self.coordinator.next_order()).await;
                    return Err(WorkEnd::Crashed);
                }
            }
        }
        self.send_events().await;
        Ok(())
    }

    fn execute(&mut self, order: order::Kind) -> Result<(), WorkEnd> {
        match order {
            order::Kind::Crash(_) => return Err(WorkEnd::Crashed),
            order::Kind::DeadLink(number) => {
                self.connections.abandon(Port(number).index());
                self.party.lose_neighbour(Port(number).index(), self.began.elapsed());
            }
            order::Kind::Report(_) => self.coordinator.send_if_connected(self.progress()),
            order::Kind::Allow(round) => self.party.permit(Round(round), self.began.elapsed()),
            order::Kind::PartyFaults(assignment) => {
                self.party.rearm(&assignment, self.began.elapsed())
            }
            _ => {}
        }
        Ok(())
    }

    async fn send_events(&mut self) {
        if let Some(events) = self.party.take_events() {
            self.coordinator.send(update::Kind::Events(events)).await;
        }
    }

    async fn report(&mut self) {
        self.send_events().await;
        self.coordinator.send(self.progress()).await;
    }

    fn progress(&self) -> update::Kind {
        let mut report = self.party.report();
        // Withhold the ending while the program is exiting. Reporting it would end the run, and the
        // program with it.
        report.ending.take_if(|_| self.is_exiting());
        report.mishaps.get_or_insert_default().in_scheduled_wait =
            self.party.scheduled_until() > self.began.elapsed();
        self.connections.report(report)
    }

    fn is_exiting(&self) -> bool {
        self.program.is_some_and(Program::is_exiting)
    }

    async fn poll_exit(&mut self) {
        for (_, line) in self.program.map(Program::poll_exits).unwrap_or_default() {
            self.pass_on(line).await;
        }
        if !self.is_exiting() {
            self.report().await;
        }
    }

    async fn pass_on(&self, line: String) {
        (self.remark)(&line);
        self.coordinator.send(update::Kind::Remark(line)).await;
    }
}
