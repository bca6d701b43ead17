//! Who is admitted, and what an unauthenticated client can do to a run.

use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;

use qle_grpc::coordinator_client::CoordinatorClient;
use qle_grpc::link_client::LinkClient;
use qle_grpc::oracle_client::OracleClient;
use qle_proto::wire::{self, order, update};
use qle_transport::client;
use tokio_stream::StreamExt;
use tonic::transport::Channel;
use tonic::{Code, Request};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::by_hand::assert_elects;
use crate::harness::*;
use crate::running::*;

pub async fn dial(address: &str) -> Channel {
    let peer = wire::Peer { address: address.into(), ..Default::default() };
    client::dial(&peer, Duration::from_secs(30)).await.unwrap().0
}

/// A stream that sends `first` and stays open.
pub fn call<T>(
    first: T,
    headers: &[(&'static str, &str)],
) -> Request<impl tokio_stream::Stream<Item = T> + use<T>> {
    let mut request = Request::new(tokio_stream::once(first).chain(tokio_stream::pending()));
    for (name, value) in headers {
        request.metadata_mut().insert(*name, value.parse().unwrap());
    }
    request
}

fn hello() -> wire::Update {
    let peer = wire::Peer { address: vacant_address(6), ..Default::default() };
    update::Kind::Hello(wire::Hello { peer: Some(peer), ..Default::default() }).into()
}

pub fn address_in(join: &str) -> &str {
    value_in(join, "--coordinator")
}

#[test]
fn a_wrong_token_or_certificate_is_refused_by_name_and_no_secret_is_shown() {
    let folder = folder_with(&[("token", "open-sesame\r\n")]);
    let (file, trace) = (folder.path().join("token"), folder.path().join("trace"));
    let scenario = "--topology ring:2 --seed 1";
    let line = format!(
        "coordinator --listen 127.0.0.1:0 --json --tls {scenario} --token-file {} --trace {}",
        file.display(),
        trace.display()
    );
    let mut secured = Running::spawn(command(&line).env("QLE_LOG", "trace"));
    let join = secured.join_flags();
    let address = address_in(&join);
    qle(&format!("party {join}")).assert_error(3, &["token is missing"]);
    qle(&format!("oracle {join} --token guess")).assert_error(3, &["token is wrong"]);
    qle(&format!("party --coordinator {address} --token open-sesame"))
        .assert_error(3, &["uses TLS", "--pin"]);
    qle(&format!("party --coordinator {address} --pin {}", "0".repeat(64)))
        .assert_error(3, &["certificate is not the pinned one"]);
    let (_plain, plain_join) = coordinator("");
    qle(&format!("party {plain_join} --pin 00")).assert_error(3, &["does not speak TLS"]);

    let _members = members(2, &format!("{join} --token open-sesame"));
    let outcome = secured.end();
    assert_eq!(outcome.json(0)["verdict"], "elected");
    assert!(
        !(outcome.stdout + &outcome.stderr + &std::fs::read_to_string(trace).unwrap())
            .contains("sesame")
    );
}

#[tokio::test]
async fn a_stolen_seat_and_another_protocol_are_refused_by_name() {
    let (_coordinator, join) = coordinator("--topology ring:1");
    let _oracle = members(0, &join);
    let mut client = CoordinatorClient::new(dial(address_in(&join)).await);
    for (version, advice) in [
        ("1", "upgrading qle on this member"),
        ("999", "upgrading qle on the coordinator"),
        ("two", "no such header"),
    ] {
        let refusal = client.join_as_party(call(hello(), &[("qle-protocol", version)])).await;
        assert_mentions(refusal.unwrap_err().message(), &[advice, &qle_proto::VERSION.to_string()]);
    }

    let admitted = call(hello(), &[("qle-secret", value_in(&join, "--token"))]);
    let mut orders = client.join_as_party(admitted).await.unwrap().into_inner();
    let assignment = loop {
        if let Some(order::Kind::Party(assignment)) = orders.message().await.unwrap().unwrap().kind
        {
            break assignment;
        }
    };
    let mut oracle = OracleClient::new(dial(&assignment.oracle.unwrap().address).await);
    let mut attach =
        async |secret| oracle.attach(call(wire::Batch::default(), &[("qle-secret", secret)])).await;
    assert_mentions(attach("guess").await.unwrap_err().message(), &["belongs to no seat"]);
    let _owner = attach(&assignment.oracle_secret).await.unwrap();
    assert_mentions(
        attach(&assignment.oracle_secret).await.unwrap_err().message(),
        &["seat is taken"],
    );
}

#[tokio::test]
async fn garbage_oversized_messages_and_idle_connections_change_nothing() {
    let scenario = "--topology ring:3 --seed 9";
    let (mut coordinator, join) =
        coordinator(&format!("{scenario} --token t --fault pause:party=0,round=3,ms=4000"));
    let all = members(3, &format!("{join} --token t"));
    let mut addresses = vec![address_in(&join).to_owned()];
    for _ in 0..4 {
        addresses.push(
            coordinator
                .says("joined from")
                .split("from ")
                .nth(1)
                .unwrap()
                .split(": ")
                .next()
                .unwrap()
                .into(),
        );
    }

    let mut idle = Vec::new();
    for address in &addresses {
        let preface = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
        for bytes in [
            &b""[..],
            b"\x16\x03",
            b"GET / HTTP/1.1\r\n\r\n",
            preface,
            &[&preface[..], &[0xff; 999]].concat(),
        ] {
            for _ in 0..20 {
                let mut outsider = TcpStream::connect(address).unwrap();
                outsider.write_all(bytes).unwrap();
                idle.push(outsider);
            }
        }
        let health =
            HealthClient::new(dial(address).await).check(HealthCheckRequest::default()).await;
        assert_eq!(health.unwrap().into_inner().status(), ServingStatus::Serving);
        let frame = wire::Frame { payload: vec![7; 20 << 20], ..Default::default() };
        let huge = call(
            wire::Packet { frame: Some(frame), ..Default::default() },
            &[("qle-secret", "guess")],
        );
        let refusal = LinkClient::new(dial(address).await).open(huge).await.unwrap_err();
        assert!(
            [Code::Unauthenticated, Code::Unimplemented].contains(&refusal.code()),
            "{refusal}"
        );
    }
    let huge = call(update::Kind::Failure("x".repeat(20 << 20)).into(), &[("qle-secret", "t")]);
    let refusal = CoordinatorClient::new(dial(&addresses[0]).await).join_as_party(huge).await;
    assert_eq!(refusal.unwrap_err().code(), Code::InvalidArgument);
    assert_elects(coordinator, all, scenario);
}
