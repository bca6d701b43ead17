//! The oracle as a process: gRPC in front, and the state machine on a thread of its own.

use std::sync::Mutex;
use std::time::Duration;

use qle_proto::membership::{Invitation, MemberError, Membership, Role, take_part};
use qle_proto::transport::{self, MAX_MESSAGE_BYTES, Replies};
use qle_proto::wire::oracle_server::{self, OracleServer};
use qle_proto::wire::{order, update};
use qle_proto::{Seat, wire};
use tokio::sync::{mpsc, watch};
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use crate::{Oracle, Seeded};

/// A full queue holds the parties back until the oracle has caught up.
const BATCH_QUEUE: usize = 64;
const NOTICE_QUEUE: usize = 4096;

/// Joins a coordinator as its oracle, and serves one run.
pub async fn serve(invitation: &Invitation) -> Result<(), MemberError> {
    take_part(invitation, Role::Oracle, work).await
}

async fn work(Membership { listener, mut coordinator }: Membership) -> Result<(), String> {
    let Some(order::Kind::Oracle(assignment)) = coordinator.next_order().await else {
        return Err("the coordinator sent no assignment for an oracle".into());
    };
    tracing::info!(parties = assignment.seats.len(), "the oracle has its assignment");
    let interval = Duration::from_millis(assignment.report_interval_ms.max(1).into());

    let (batches, submitted) = mpsc::channel(BATCH_QUEUE);
    let channel = |_| mpsc::channel(NOTICE_QUEUE);
    let (notices, unclaimed): (Vec<_>, Vec<_>) = assignment.seats.iter().map(channel).unzip();
    let desk = Desk {
        secrets: assignment.seats.iter().map(|seat| seat.secret.clone()).collect(),
        unclaimed: Mutex::new(unclaimed.into_iter().map(Some).collect()),
        batches,
    };
    let service = OracleServer::new(desk).max_decoding_message_size(MAX_MESSAGE_BYTES);
    transport::serve(listener, Routes::new(service));

    // A long computation must not keep the process from noticing that the run is over.
    let (publish, mut reports) = watch::channel(wire::OracleReport::default());
    std::thread::Builder::new()
        .spawn(move || compute(&assignment, submitted, &notices, &publish))
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    coordinator.tell(update::Kind::Ready(wire::Signal {})).await;

    loop {
        let woken = tokio::time::timeout(interval, reports.changed()).await;
        if matches!(woken, Ok(Err(_))) {
            return Err("the computation ended unexpectedly".into());
        }
        let report = reports.borrow().clone();
        coordinator.tell(update::Kind::Oracle(report)).await;
    }
}

fn compute(
    assignment: &wire::OracleAssignment,
    mut submitted: mpsc::Receiver<(Seat, wire::Batch)>,
    notices: &[mpsc::Sender<wire::Notice>],
    publish: &watch::Sender<wire::OracleReport>,
) {
    let mut oracle = Oracle::new(assignment, Seeded::assigned(assignment));
    while let Some((seat, batch)) = submitted.blocking_recv() {
        oracle.submit_batch(seat, batch);
        for (seat, notice) in oracle.notices() {
            // A party that has gone, or has stopped reading, is the coordinator's to name.
            let _ = notices[seat.index()].try_send(notice.into());
        }
        // Only the end is worth waking the reporter for.
        publish.send_if_modified(|report| {
            let ended_now = report.ending != oracle.report().ending;
            report.clone_from(oracle.report());
            ended_now
        });
    }
}

/// Where the parties attach.
struct Desk {
    secrets: Vec<String>,
    /// Each seat's notices, until its party has called.
    unclaimed: Mutex<Vec<Option<mpsc::Receiver<wire::Notice>>>>,
    batches: mpsc::Sender<(Seat, wire::Batch)>,
}

#[tonic::async_trait]
impl oracle_server::Oracle for Desk {
    type AttachStream = Replies<wire::Notice>;

    async fn attach(
        &self,
        request: Request<Streaming<wire::Batch>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let index = transport::identify(&request, &self.secrets)
            .ok_or_else(|| Status::unauthenticated("that secret belongs to no seat"))?;
        let notices = self.unclaimed.lock().ok().and_then(|mut seats| seats[index].take());
        let notices = notices.ok_or_else(|| Status::already_exists("that seat is taken"))?;

        let (mut inbound, batches) = (request.into_inner(), self.batches.clone());
        tokio::spawn(async move {
            while let Ok(Some(batch)) = inbound.message().await {
                if batches.send((Seat::from_index(index), batch)).await.is_err() {
                    break;
                }
            }
        });
        Ok(transport::reply(notices))
    }
}
