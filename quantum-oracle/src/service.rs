//! The oracle as a process: gRPC in front, and the state machine on a thread of its own.

use std::sync::Arc;
use std::time::Duration;

use qle_proto::wire::oracle_server::{self, OracleServer};
use qle_proto::wire::{order, update};
use qle_proto::{Seat, wire};
use qle_transport::admission::{self, Claims};
use qle_transport::membership::{
    CoordinatorStream, JoinOptions, MemberError, Role, UpdateSender, take_part,
};
use qle_transport::resume::{Connection, ResumableStream};
use qle_transport::server::Replies;
use qle_transport::{MAX_MESSAGE_BYTES, server};
use tokio::sync::{SetOnce, mpsc, watch};
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use crate::{Oracle, Seeded};

/// A full queue holds the parties back until the oracle has caught up.
const BATCH_QUEUE: usize = 64;
const NOTICE_QUEUE: usize = 4096;

enum Input {
    Batch(Seat, wire::Batch),
    Noise(Vec<wire::Noise>),
}

/// Joins a coordinator as its oracle, and serves one run.
pub async fn serve(options: &JoinOptions) -> Result<wire::Stop, MemberError> {
    let seats = Arc::<SetOnce<Seats>>::default();
    let service =
        OracleServer::new(Service(Arc::clone(&seats))).max_decoding_message_size(MAX_MESSAGE_BYTES);
    take_part(options, Role::Oracle, Routes::new(service), async |coordinator| {
        work(coordinator, &seats).await
    })
    .await
}

async fn work(mut coordinator: CoordinatorStream, seats: &SetOnce<Seats>) -> Result<(), String> {
    let Some(order::Kind::Oracle(assignment)) = coordinator.next_order().await else {
        return Err("the coordinator sent no assignment for an oracle".into());
    };
    tracing::info!(parties = assignment.seats.len(), "the oracle has its assignment");
    let interval = Duration::from_millis(assignment.report_interval_ms.max(1).into());

    let (batches, submitted) = mpsc::channel(BATCH_QUEUE);
    let open_stream = |index| {
        let ((notices, outbound), (calls, answered)) =
            (mpsc::channel(NOTICE_QUEUE), mpsc::channel(1));
        let stream = ResumableStream::new(outbound, batches.clone(), move |batch| {
            Input::Batch(Seat::from_index(index), batch)
        });
        tokio::spawn(stream.answer(answered, || async {}));
        (notices, calls)
    };
    let (notices, streams): (Vec<_>, Vec<_>) = (0..assignment.seats.len()).map(open_stream).unzip();
    let secrets = assignment.seats.iter().map(|seat| seat.secret.clone()).collect();
    let _ = seats.set(Seats { claims: Claims::new("seat", secrets), streams });

    // A long computation must not keep the process from noticing that the run is over.
    let (publish, mut reports) = watch::channel(wire::OracleReport::default());
    let observer = coordinator.sender();
    std::thread::Builder::new()
        .spawn(move || compute(&assignment, submitted, &notices, &observer, &publish))
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    coordinator.tell(update::Kind::Ready(wire::Signal {})).await;

    loop {
        tokio::select! {
            woken = tokio::time::timeout(interval, reports.changed()) => {
                woken.unwrap_or(Ok(())).map_err(|_| "the computation ended unexpectedly")?;
            }
            Some(order::Kind::OracleFaults(faults)) = coordinator.next_order() => {
                drop(batches.send(Input::Noise(faults.noise)).await);
            }
        }
        let report = reports.borrow().clone();
        coordinator.tell_if_heard(update::Kind::Oracle(report));
    }
}

fn compute(
    assignment: &wire::OracleAssignment,
    mut submitted: mpsc::Receiver<Input>,
    notices: &[mpsc::Sender<wire::Notice>],
    observer: &UpdateSender,
    publish: &watch::Sender<wire::OracleReport>,
) {
    let chance = Seeded::new(assignment.seed, assignment.outcomes()).following(&assignment.branch);
    let mut oracle = Oracle::new(assignment, chance);
    while let Some(input) = submitted.blocking_recv() {
        match input {
            Input::Batch(seat, batch) => oracle.submit_batch(seat, batch),
            Input::Noise(noise) => oracle.set_noise(noise),
        }
        for (seat, notice) in oracle.notices() {
            // A party that has gone, or has stopped reading, is the coordinator's to name.
            let _ = notices[seat.index()].try_send(notice.into());
        }
        if let Some(events) = oracle.take_events() {
            observer.tell_from_thread(update::Kind::Events(events));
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
struct Seats {
    claims: Claims,
    streams: Vec<mpsc::Sender<Connection<wire::Notice, Streaming<wire::Batch>>>>,
}

struct Service(Arc<SetOnce<Seats>>);

#[tonic::async_trait]
impl oracle_server::Oracle for Service {
    type AttachStream = Replies<wire::Notice>;

    async fn attach(
        &self,
        request: Request<Streaming<wire::Batch>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let seats = server::once_assigned(&self.0).await?;
        let seat = seats.claims.admit(&request)?;
        let (sender, notices) = mpsc::channel(NOTICE_QUEUE);
        let resumable = admission::session(&request).is_some();
        let connection = Connection { sender, inbound: request.into_inner(), resumable };
        seats.streams[seat]
            .send(connection)
            .await
            .map_err(|_| Status::unavailable("the run is over"))?;
        Ok(server::reply(notices))
    }
}
