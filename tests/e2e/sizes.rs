//! Data above the message size limit is sent in parts, or ends the run with an error.

use qle_grpc::coordinator_client::CoordinatorClient;
use qle_grpc::link_client::LinkClient;
use qle_grpc::oracle_client::OracleClient;
use qle_proto::wire::{self, order, update};
use qle_transport::{MAX_MESSAGE_BYTES, client};
use tokio::sync::mpsc;
use tonic::Streaming;

use crate::admission::{address_in, call, dial};
use crate::harness::*;
use crate::running::*;

const LIMIT: &str = "is larger than the limit of 16 MiB";

/// Runs a shell script as the only party, over TCP.
fn run_alone(script: &str, flags: &str) -> tempfile::TempDir {
    let end = r#"echo '{"op":"done","output":7}'"#;
    let folder = folder_with(&[("p.sh", &format!("read start\n{script}\n{end}\n"))]);
    let mut run = command(&format!("run --json --topology path:1 {flags}"));
    let output = run.args(["--program", "sh p.sh"]).current_dir(folder.path()).output();
    assert_eq!(Outcome::from(output.unwrap()).json(0)["verdict"], "completed");
    folder
}

#[test]
fn gates_with_18_mb_of_controls_reach_the_oracle() {
    // The handle of this control takes three bytes. The allocations fill whole batches.
    let script = r#"seq -f '{"op":"allocate","qubit":%g}' 0 10239
        controls=$(yes 9000 | head -n 3000 | paste -s -d ,)
        yes '{"op":"not","target":0,"ones":['$controls']}' | head -n 2000"#;
    run_alone(script, "");
}

#[test]
fn a_round_with_18_mb_of_events_is_traced_whole() {
    let script = format!(r#"yes '{{"op":"step","label":"{}"}}' | head -n 23000"#, "𝄞".repeat(200));
    let folder = run_alone(&script, "--trace t.jsonl");
    let trace = std::fs::read_to_string(folder.path().join("t.jsonl")).unwrap();
    assert_eq!(trace.lines().filter(|line| line.contains('𝄞')).count(), 23_000);
}

/// Party 0 of two, played by the test.
struct Client {
    coordinator: Running,
    assignment: wire::PartyAssignment,
    updates: mpsc::Sender<wire::Update>,
    _orders: Streaming<wire::Order>,
    _members: Vec<Running>,
}

impl Client {
    async fn join() -> Self {
        let (coordinator, join) = coordinator("--topology path:2");
        let peer = wire::Peer { address: vacant_address(60), ..Default::default() };
        let hello = wire::Hello { peer: Some(peer), seat: Some(0), ..Default::default() };
        let (updates, outbound) = mpsc::channel(2);
        updates.send(update::Kind::Hello(hello).into()).await.unwrap();
        let mut client = CoordinatorClient::new(dial(address_in(&join)).await);
        let request = qle_transport::client::request(value_in(&join, "--token"), outbound).unwrap();
        let mut orders = client.join_as_party(request).await.unwrap().into_inner();
        let _members = members(1, &join);
        loop {
            if let Some(order::Kind::Party(assignment)) =
                orders.message().await.unwrap().unwrap().kind
            {
                return Self { coordinator, assignment, updates, _orders: orders, _members };
            }
        }
    }

    /// Reports that this party is ready, and opens its link. The run then begins.
    async fn connect_to_neighbour(&self, first: wire::Packet) -> Streaming<wire::Packet> {
        self.updates.send(update::Kind::Ready(wire::Signal {}).into()).await.unwrap();
        let link = &self.assignment.links[0];
        let mut client = LinkClient::new(dial(&link.peer.as_ref().unwrap().address).await);
        client.open(call(first, &[("qle-secret", &link.secret)])).await.unwrap().into_inner()
    }

    /// Waits for the coordinator to exit. The async runtime keeps sending meanwhile.
    async fn end(self) -> Outcome {
        tokio::task::spawn_blocking(|| self.coordinator.end()).await.unwrap()
    }
}

#[tokio::test]
async fn a_batch_that_is_too_large_is_refused_and_its_sender_named() {
    let client = Client::join().await;
    let _link = client.connect_to_neighbour(wire::Packet::default()).await;
    let wire::PartyAssignment { oracle, oracle_secret, .. } = &client.assignment;
    let mut oracle = OracleClient::new(dial(&oracle.as_ref().unwrap().address).await);
    let (batches, outbound) = mpsc::channel(1);
    let _notices = oracle.attach(client::request(oracle_secret, outbound).unwrap()).await.unwrap();
    let batch = wire::Batch { packed: vec![9; MAX_MESSAGE_BYTES], ..Default::default() };
    batches.send(batch).await.unwrap();
    let report = client.end().await.json(1);
    assert_eq!(report["verdict"], "aborted");
    assert_mentions(report["reason"].as_str().unwrap(), &["party 0", LIMIT]);
}

#[tokio::test]
async fn a_packet_that_is_too_large_ends_the_run() {
    let client = Client::join().await;
    let frame = wire::Frame { payload: vec![7; MAX_MESSAGE_BYTES], ..Default::default() };
    let _link = client
        .connect_to_neighbour(wire::Packet { frame: Some(frame), ..Default::default() })
        .await;
    let outcome = client.end().await;
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    assert_mentions(&outcome.stderr, &[&format!("party 1: a message from a neighbour {LIMIT}")]);
}

#[tokio::test]
async fn an_update_that_is_too_large_ends_the_run() {
    let client = Client::join().await;
    client.updates.send(update::Kind::Remark("x".repeat(MAX_MESSAGE_BYTES)).into()).await.unwrap();
    let outcome = client.end().await;
    assert_eq!(outcome.code, Some(3), "{outcome:?}");
    assert_mentions(&outcome.stderr, &[&format!("party 0: a message from it {LIMIT}")]);
}
