//! A party's stream to the oracle.

use std::time::Duration;

use qle_proto::transport::{self, MAX_MESSAGE_BYTES};
use qle_proto::wire::{self, oracle_client::OracleClient};
use tokio::sync::mpsc;

use super::Event;

const BATCH_QUEUE: usize = 8;

/// Opens the stream. Notices go to `events`; batches go into the returned queue.
pub(super) async fn attach(
    assignment: &wire::PartyAssignment,
    events: &mpsc::Sender<Event>,
) -> Result<mpsc::Sender<wire::Batch>, String> {
    let address = &assignment.oracle_address;
    let timeout = Duration::from_millis(assignment.timeout_ms);
    let (batches, outbound) = mpsc::channel(BATCH_QUEUE);
    let opening = transport::within(timeout, async {
        let (channel, _) = transport::dial(address, timeout).await?;
        let mut client = OracleClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let request = transport::call(&assignment.oracle_secret, outbound)?;
        client.attach(request).await.map_err(transport::refused)
    });
    let unreachable = |error| format!("cannot reach the oracle at {address}: {error}");
    let mut inbound = opening.await.map_err(unreachable)?.into_inner();

    let events = events.clone();
    tokio::spawn(async move {
        while let Ok(Some(notice)) = inbound.message().await
            && let Ok(notice) = notice.try_into()
            && events.send(Event::Notice(notice)).await.is_ok()
        {}
    });
    Ok(batches)
}
