//! A party's stream to the oracle, which resumes after a break.

use std::time::Duration;

use qle_grpc::oracle_client::OracleClient;
use qle_proto::wire;
use qle_transport::dialer::{Dialer, Route, Target};
use qle_transport::resume::{Connection, ResumableStream};
use qle_transport::{MAX_MESSAGE_BYTES, client};
use tokio::sync::mpsc;

use super::Event;
use super::outages::CONNECTION_BROKE;
use super::outages::Connection::Oracle;

const BATCH_QUEUE: usize = 4;
const REDIAL_PAUSE: Duration = Duration::from_millis(50);

/// Starts connecting to the oracle. Notices go to `events`. The caller puts batches into the
/// returned queue.
pub(crate) fn attach(
    assignment: &wire::PartyAssignment,
    dialer: Dialer,
    timeout: Duration,
    events: mpsc::Sender<Event>,
) -> mpsc::Sender<wire::Batch> {
    let secret = assignment.oracle_secret.clone();
    let mut target = Target {
        peer: assignment.oracle.clone().unwrap_or_default(),
        relay_ticket: assignment.oracle_relay_ticket.clone(),
        answers: false,
        timeout,
    };
    let (batches, outbound) = mpsc::channel(BATCH_QUEUE);
    let mut stream = ResumableStream::new(outbound, events.clone(), |notice| match notice {
        Ok(notice) => Event::Notice(notice),
        Err(too_large) => Event::TooLarge(Oracle, too_large),
    });
    // Retry for ever. If the oracle stays unreachable, the coordinator reports that and ends this
    // process.
    tokio::spawn(async move {
        let open = |channel| async {
            let mut client =
                OracleClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
            let (sender, outbound) = mpsc::channel(1);
            let response = client.attach(client::request(&secret, outbound)?).await;
            let inbound = response.map_err(client::refused)?.into_inner();
            Ok(Connection { sender, inbound, resumable: true })
        };
        let failed = |cause| drop(events.try_send(Event::Unreachable(Oracle, cause)));
        let mut last = Route::Direct;
        while let Some((connection, route)) =
            dialer.keep_connecting(&target, last, std::future::pending(), &failed, &open).await
        {
            drop(events.send(Event::Attached(route)).await);
            stream.carry(connection).await;
            failed(CONNECTION_BROKE.into());
            (last, target.timeout) = (route, client::REDIAL_TIMEOUT);
            tokio::time::sleep(REDIAL_PAUSE).await;
        }
    });
    batches
}
