//! A party's stream to the oracle, which resumes after a break.

use std::io;
use std::time::Duration;

use qle_proto::wire;
use qle_proto::wire::oracle_client::OracleClient;
use qle_transport::MAX_MESSAGE_BYTES;
use qle_transport::client::{self, Directory, REDIAL_TIMEOUT};
use qle_transport::resume::{Connection, ResumableStream};
use tokio::sync::mpsc;
use tonic::Streaming;

use super::{Event, unreachable};

const BATCH_QUEUE: usize = 4;
const REDIAL_PAUSE: Duration = Duration::from_millis(50);

/// Opens the stream. Notices go to `events`; batches go into the returned queue.
pub(super) async fn attach(
    assignment: &wire::PartyAssignment,
    directory: Directory,
    timeout: Duration,
    events: &mpsc::Sender<Event>,
) -> Result<mpsc::Sender<wire::Batch>, String> {
    let (oracle, secret) =
        (assignment.oracle.clone().unwrap_or_default(), assignment.oracle_secret.clone());
    let first = call(&directory, &oracle, &secret, timeout).await;
    let mut attempt = Ok(first.map_err(|error| unreachable("the oracle", Some(&oracle), &error))?);

    let (batches, outbound) = mpsc::channel(BATCH_QUEUE);
    let mut stream = ResumableStream::new(outbound, events.clone(), Event::Notice);
    // An oracle that stays away is the coordinator's to name, and it then ends this process.
    tokio::spawn(async move {
        loop {
            if let Ok(connection) = attempt {
                stream.carry(connection).await;
            }
            tokio::time::sleep(REDIAL_PAUSE).await;
            attempt = call(&directory, &oracle, &secret, REDIAL_TIMEOUT).await;
        }
    });
    Ok(batches)
}

async fn call(
    directory: &Directory,
    oracle: &wire::Peer,
    secret: &str,
    timeout: Duration,
) -> io::Result<Connection<wire::Batch, Streaming<wire::Notice>>> {
    qle_transport::within(timeout, async {
        let channel = directory.dial(oracle, timeout).await?;
        let mut client = OracleClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let (sender, outbound) = mpsc::channel(1);
        let response = client.attach(client::call(secret, outbound)?).await;
        Ok(Connection {
            sender,
            inbound: response.map_err(client::refused)?.into_inner(),
            resumable: true,
        })
    })
    .await
}
