//! A party's stream to the oracle, which resumes after a break.

use std::io;
use std::time::Duration;

use qle_proto::resume::{Connection, Line};
use qle_proto::transport::{self, MAX_MESSAGE_BYTES};
use qle_proto::wire::{self, oracle_client::OracleClient};
use tokio::sync::mpsc;
use tonic::Streaming;

use super::{Event, REDIAL_TIMEOUT};

const BATCH_QUEUE: usize = 4;
const REDIAL_PAUSE: Duration = Duration::from_millis(50);

/// Opens the stream. Notices go to `events`; batches go into the returned queue.
pub(super) async fn attach(
    assignment: &wire::PartyAssignment,
    timeout: Duration,
    events: &mpsc::Sender<Event>,
) -> Result<mpsc::Sender<wire::Batch>, String> {
    let (address, secret) = (assignment.oracle_address.clone(), assignment.oracle_secret.clone());
    let unreachable = |error| format!("cannot reach the oracle at {address}: {error}");
    let mut attempt = Ok(call(&address, &secret, timeout).await.map_err(unreachable)?);

    let (batches, outbound) = mpsc::channel(BATCH_QUEUE);
    let mut line = Line::new(outbound, events.clone(), Event::Notice);
    // An oracle that stays away is the coordinator's to name, and it then ends this process.
    tokio::spawn(async move {
        loop {
            if let Ok(connection) = attempt {
                line.carry(connection).await;
            }
            tokio::time::sleep(REDIAL_PAUSE).await;
            attempt = call(&address, &secret, REDIAL_TIMEOUT).await;
        }
    });
    Ok(batches)
}

async fn call(
    address: &str,
    secret: &str,
    timeout: Duration,
) -> io::Result<Connection<wire::Batch, Streaming<wire::Notice>>> {
    transport::within(timeout, async {
        let (channel, _) = transport::dial(address, timeout).await?;
        let mut client = OracleClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let (sender, outbound) = mpsc::channel(1);
        let response = client.attach(transport::call(secret, outbound)?).await;
        Ok(Connection {
            sender,
            inbound: response.map_err(transport::refused)?.into_inner(),
            resumable: true,
        })
    })
    .await
}
