//! A party as a process: drives the state machine from its gRPC streams.

mod links;
mod oracle_client;

use std::time::Duration;

use qle_proto::Port;
use qle_proto::membership::{Invitation, MemberError, Membership, Role, take_part};
use qle_proto::ops::Notice;
use qle_proto::wire::{self, order, update};
use tokio::sync::mpsc;
use tokio::time::MissedTickBehavior;

use crate::{Action, Party, brief};

const EVENT_QUEUE: usize = 1024;

/// What the tasks that read the streams pass to the party.
enum Event {
    Frame(Port, wire::Frame),
    Notice(Notice),
}

/// Joins a coordinator as a party, and takes part in one run.
pub async fn join(invitation: &Invitation) -> Result<(), MemberError> {
    take_part(invitation, Role::Party, work).await
}

async fn work(Membership { listener, mut coordinator }: Membership) -> Result<(), String> {
    let Some(order::Kind::Party(assignment)) = coordinator.next_order().await else {
        return Err("the coordinator sent no assignment for a party".into());
    };
    let knowledge = brief::knowledge(&assignment.brief.unwrap_or_default());
    let job = assignment.job.clone().unwrap_or_default();
    let algorithm = brief::builtin(&job)?;
    tracing::info!(?knowledge, "a party has its assignment");

    let (events, mut inbound) = mpsc::channel(EVENT_QUEUE);
    let (out_ports, oracle) = tokio::try_join!(
        links::connect(listener, &assignment, knowledge.ports, &events),
        oracle_client::attach(&assignment, &events),
    )?;
    coordinator.tell(update::Kind::Ready(wire::Signal {})).await;
    let Some(order::Kind::Start(_)) = coordinator.next_order().await else {
        return Err("the coordinator gave no signal to start".into());
    };

    let mut party = Party::start(knowledge, &algorithm, job.max_rounds);
    let interval = Duration::from_millis(assignment.report_interval_ms.max(1).into());
    let mut reports = tokio::time::interval(interval);
    reports.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        // A send fails when the other process has died. Naming it is the coordinator's job, so
        // this party just goes on waiting.
        while let Some(action) = party.next_action() {
            match action {
                Action::Send(port, frame) => drop(out_ports[port.index()].send(frame).await),
                Action::Submit(ops) => {
                    let operations = ops.into_iter().map(Into::into).collect();
                    drop(oracle.send(wire::Batch { operations }).await);
                }
                Action::Halt => coordinator.tell(update::Kind::Party(party.report())).await,
            }
        }
        tokio::select! {
            Some(event) = inbound.recv() => match event {
                Event::Frame(port, frame) => party.receive(port, frame),
                Event::Notice(notice) => party.hear(notice),
            },
            _ = reports.tick() => coordinator.tell(update::Kind::Party(party.report())).await,
        }
    }
}
