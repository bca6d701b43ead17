//! The oracle as a process: gRPC in front, and the state machine on a thread of its own.
//!
//! This crate may use the oracle, the protocol and `qle-transport`.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use qle_grpc::oracle_server::{self, OracleServer};
use qle_proto::batches;
use qle_proto::ops::{Notice, Op};
use qle_proto::wire::oracle_report::Ending;
use qle_proto::wire::{order, update};
use qle_proto::{Round, Seat, wire};
use qle_quantum_oracle::{Oracle, Seeded, Watchdog, Workload};
use qle_transport::admission::{self, Claims};
use qle_transport::membership::{
    CoordinatorStream, JoinOptions, MemberError, Role, UpdateSender, WorkEnd, take_part,
};
use qle_transport::resume::{Connection, ResumableStream};
use qle_transport::server::Replies;
use qle_transport::{MAX_MESSAGE_BYTES, TooLarge, server};
use tokio::sync::{SetOnce, mpsc, oneshot, watch};
use tokio::time::MissedTickBehavior;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

/// The capacity of the queue of batches. A full queue blocks the parties until the oracle has
/// caught up.
const BATCH_QUEUE: usize = 64;
const NOTICE_QUEUE: usize = 4096;

const ENDED: &str = "the computation ended unexpectedly";

enum Input {
    Batch(Seat, Result<wire::Batch, TooLarge>),
    /// The assignment again, with the current faults.
    Faults(wire::OracleAssignment),
    Allow(Round),
    Death(Seat),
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

async fn work(
    mut coordinator: CoordinatorStream,
    seats: &SetOnce<Seats>,
) -> Result<Infallible, WorkEnd> {
    let Some(order::Kind::Oracle(assignment)) = coordinator.next_order().await else {
        return Err("the coordinator sent no assignment for an oracle".into());
    };
    let parties = assignment.seats.len();
    tracing::info!(parties, "the oracle has its assignment");
    let interval = Duration::from_millis(assignment.report_interval_ms.max(1).into());

    let (batches, submitted) = mpsc::channel(BATCH_QUEUE);
    let open_stream = |index| {
        let ((notices, outbound), (connections, answered)) =
            (mpsc::channel(NOTICE_QUEUE), mpsc::channel(1));
        let stream = ResumableStream::new(outbound, batches.clone(), move |batch| {
            Input::Batch(Seat::from_index(index), batch)
        });
        tokio::spawn(stream.answer(answered, || async {}));
        (notices, connections)
    };
    let (notices, streams): (Vec<_>, Vec<_>) = (0..parties).map(open_stream).unzip();
    let secrets = assignment.seats.iter().map(|seat| seat.secret.clone()).collect();
    let _ = seats.set(Seats { claims: Claims::new("seat", secrets), streams });

    // A long computation must not keep the process from noticing that the run is over.
    let (publish, mut reports) = watch::channel(wire::OracleReport::default());
    let observer = coordinator.sender();
    let (hand_over, watchdog) = oneshot::channel();
    let start = move || {
        let random =
            Seeded::new(assignment.seed, assignment.outcomes()).following(&assignment.branch);
        let oracle = Oracle::new(&assignment, random);
        let _ = hand_over.send(oracle.watchdog());
        compute(oracle, submitted, &notices, &observer, &publish);
    };
    std::thread::Builder::new()
        .spawn(start)
        .map_err(|error| format!("cannot start a thread: {error}"))?;
    let mut watchdog: Watchdog = watchdog.await.map_err(|_| ENDED)?;
    coordinator.send(update::Kind::Ready(wire::Signal {})).await;

    let (mut ticks, mut workload) = (tokio::time::interval(interval), Workload::Light);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut new_faults, mut new_allowance) = (None, None);
    let mut deaths = BTreeSet::new();
    loop {
        tokio::select! {
            // The queue may be full for as long as an operation takes, and the ticks must go on.
            Ok(place) = batches.reserve(), if new_faults.is_some() || new_allowance.is_some() => {
                // Faults go first, so that they act on the round that is allowed after them.
                if let Some(input) = new_faults.take().or_else(|| new_allowance.take()) {
                    place.send(input);
                }
            }
            Ok(place) = batches.reserve(), if !deaths.is_empty() => {
                if let Some(seat) = deaths.pop_first() {
                    place.send(Input::Death(seat));
                }
            }
            _ = ticks.tick() => workload = watchdog.tick(interval),
            woken = reports.changed() => woken.map_err(|_| ENDED)?,
            // Every order is followed by a report, which is all that `Report` asks for.
            Some(order) = coordinator.next_order() => match order {
                order::Kind::OracleFaults(faults) => {
                    new_faults = Some(Input::Faults(faults));
                }
                order::Kind::Allow(round) => new_allowance = Some(Input::Allow(Round(round))),
                order::Kind::DeadSeat(seat) if (seat as usize) < parties => {
                    deaths.insert(Seat(seat));
                }
                _ => {}
            },
        }
        let report = with_workload(reports.borrow().clone(), &workload);
        coordinator.send_if_connected(update::Kind::Oracle(report));
    }
}

fn with_workload(mut report: wire::OracleReport, workload: &Workload) -> wire::OracleReport {
    match workload {
        Workload::Busy { time, work } if report.ending.is_none() => {
            (report.busy_ms, report.work) = (time.as_millis() as u64, work.clone());
        }
        Workload::Overdue(cause) => {
            report.ending.get_or_insert_with(|| Ending::Exhausted(cause.clone()));
        }
        _ => {}
    }
    report
}

fn compute(
    mut oracle: Oracle<Seeded>,
    mut submitted: mpsc::Receiver<Input>,
    notices: &[mpsc::Sender<wire::Notice>],
    observer: &UpdateSender,
    publish: &watch::Sender<wire::OracleReport>,
) {
    while let Some(input) = submitted.blocking_recv() {
        match input {
            Input::Batch(seat, batch) => match decode(batch) {
                Ok(ops) => oracle.submit(seat, ops),
                Err(cause) => oracle.refuse_batch(seat, cause),
            },
            Input::Faults(wire::OracleAssignment { noise, crashes, healed, .. }) => {
                oracle.set_noise(noise);
                oracle.set_crashes(&crashes);
                oracle.heal(healed);
            }
            Input::Allow(round) => oracle.allow(round),
            Input::Death(seat) => oracle.submit(seat, vec![Op::Crash]),
        }
        for (seat, notice) in oracle.notices() {
            // A later notice replaces this one, which must not take the place of an answer.
            if matches!(notice, Notice::Asleep(_))
                && notices[seat.index()].capacity() < NOTICE_QUEUE / 2
            {
                continue;
            }
            // The error is ignored: the coordinator reports a party that has disconnected or
            // stopped reading.
            let _ = notices[seat.index()].try_send(notice.into());
        }
        if let Some(events) = oracle.take_events() {
            observer.send_from_thread(update::Kind::Events(events));
        }
        // Wake the reporting task only when the run has ended.
        publish.send_if_modified(|report| {
            let ended_now = report.ending != oracle.report().ending;
            report.clone_from(oracle.report());
            ended_now
        });
    }
}

fn decode(batch: Result<wire::Batch, TooLarge>) -> Result<Vec<Op>, String> {
    let batch = batch.map_err(|too_large| too_large.in_words("it"))?;
    batches::decode(batch).map_err(|cause| cause.to_string())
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
