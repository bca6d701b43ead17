//! What is protected when no flag asks for it. `firewalls/tap.rs` listens on the wire itself.

use std::io::Read;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::process::Signal;

use crate::by_hand::assert_elects;
use crate::harness::*;
use crate::processes::signal;
use crate::running::*;

const PATH: &str = "--topology path:2 --seed 1";

#[test]
fn there_is_always_a_token() {
    for token in ["", "--token="] {
        let (_coordinator, join) = coordinator(token);
        assert_eq!(value_in(&join, "--token").len(), 32);
        qle(&format!("oracle --coordinator {}", value_in(&join, "--coordinator")))
            .assert_error(3, &["token is missing", "QLE_TOKEN"]);
    }
    let folder = folder_with(&[("token", "\n")]);
    qle_in(folder.path(), "coordinator --listen 127.0.0.1:0 --token-file token")
        .assert_error(2, &["file is empty"]);
}

#[test]
fn the_join_line_has_the_pin_wherever_a_connection_can_leave_loopback() {
    for (flags, has_pin, is_off) in [
        ("--listen 0.0.0.0:0", true, false),
        ("--advertise 192.0.2.1", true, false),
        ("--listen 0.0.0.0:0 --tls=off", false, true),
        ("--advertise localhost", false, false),
        ("--tls", true, false),
    ] {
        let (_coordinator, join) = coordinator(flags);
        assert_eq!(
            [join.contains("--pin"), join.contains("--tls=off")],
            [has_pin, is_off],
            "{flags}"
        );
    }
}

#[test]
fn the_join_line_runs_as_printed_with_the_token_in_no_argument() {
    let folder = Path::new(env!("CARGO_BIN_EXE_qle")).parent().unwrap();
    let line = format!("coordinator --json --listen 127.0.0.1:0 --tls --with-oracle {PATH}");
    let mut coordinator = Running::start(&line);
    let line = coordinator.says("qle party");
    assert!(line.trim().starts_with("QLE_TOKEN=") && !line.contains("--token"), "{line}");
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &line]).env("PATH", folder).stdout(Stdio::piped()).stderr(Stdio::piped());
    assert_elects(coordinator, vec![Running::spawn(&mut shell), Running::spawn(&mut shell)], PATH);

    let mut csh =
        Running::spawn(command("coordinator --listen 127.0.0.1:0").env("SHELL", "/bin/tcsh"));
    assert_mentions(&csh.says("qle party"), &["setenv QLE_TOKEN "]);
}

#[test]
fn a_member_that_demands_tls_is_told_to_copy_the_pin() {
    qle("party --coordinator 127.0.0.1:1 --tls").assert_error(2, &["copying --pin"]);
}

/// The first byte that a party sends to an oracle with these flags, under a coordinator on loopback.
fn first_byte_to_oracle(flags: &str) -> u8 {
    let (_coordinator, join) = coordinator("--topology path:1");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let advertised = listener.local_addr().unwrap();
    let _oracle = Running::start(&format!("oracle {join} --advertise {advertised} {flags}"));
    let _party = Running::start(&format!("party {join}"));
    listener.set_nonblocking(true).unwrap();
    let mut first = [0];
    eventually("the party connects", || {
        listener.accept().is_ok_and(|(mut party, _)| party.read_exact(&mut first).is_ok())
    });
    first[0]
}

#[test]
fn a_member_that_listens_beyond_loopback_uses_tls_under_a_coordinator_that_does_not() {
    const TLS_HANDSHAKE: u8 = 0x16;
    assert_eq!(first_byte_to_oracle("--listen 0.0.0.0:0"), TLS_HANDSHAKE);
    assert_eq!(first_byte_to_oracle("--listen 0.0.0.0:0 --tls=off"), b'P');
    let (coordinator, join) = coordinator(PATH);
    assert_elects(coordinator, members(2, &format!("{join} --listen 0.0.0.0:0")), PATH);
}

#[test]
fn the_teachers_browser_gets_a_private_file_and_no_token() {
    let folder = folder_with(&[("xdg-open", "#!/bin/sh\necho \"$@\" >\"$0.said\"\n")]);
    std::fs::set_permissions(folder.path().join("xdg-open"), PermissionsExt::from_mode(0o700))
        .unwrap();
    let mut class =
        Running::spawn(command("class --listen 127.0.0.1:0").env("PATH", folder.path()));
    let page = class.says("dashboard: ").replace("dashboard: ", "");
    let said = || std::fs::read_to_string(folder.path().join("xdg-open.said")).unwrap_or_default();
    eventually("the browser starts", || said().ends_with('\n'));
    let said = said();
    assert!(!said.contains(page.split_once("token=").unwrap().1), "{said}");
    let file = Path::new(said.trim());
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_mentions(&std::fs::read_to_string(file).unwrap(), &[&page]);
    signal(class.id(), Signal::INT);
    assert_eq!(class.end().code, Some(0));
    assert!(!file.exists());
}

#[test]
fn no_file_of_a_deployment_is_writable_by_others() {
    let folder = folder_with(&[]);
    let mut shell = Command::new("sh");
    let line = r#"umask 022 && "$0" deploy compose --out . --trace trace.jsonl"#;
    shell.args(["-c", line, env!("CARGO_BIN_EXE_qle")]).current_dir(folder.path());
    assert!(shell.output().unwrap().status.success());
    assert!(folder.path().join("trace.jsonl").exists());
    for file in std::fs::read_dir(folder.path()).unwrap().map(Result::unwrap) {
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o022, 0, "{file:?}");
    }
}
