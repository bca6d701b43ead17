//! Records what crosses a network interface. It needs root and tcpdump.

use std::process::{Command, Stdio};

use rustix::process::Signal;
use tempfile::TempDir;

use crate::processes::signal;
use crate::running::Running;

/// The length of every token, secret and ticket, in hexadecimal digits.
const SECRET_LENGTH: usize = 32;

pub struct Tap {
    tcpdump: Running,
    folder: TempDir,
}

impl Tap {
    /// `tcpdump` is a command for that program, in the namespace that has the interface.
    pub fn start(mut tcpdump: Command, interface: &str) -> Self {
        let folder = TempDir::new().unwrap();
        tcpdump.args([
            "-n",
            "--immediate-mode",
            "-U",
            "-B",
            "65536",
            "-Z",
            "root",
            "-i",
            interface,
            "-w",
        ]);
        tcpdump.arg(folder.path().join("bytes")).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut tcpdump = Running::spawn(&mut tcpdump);
        tcpdump.says("listening on");
        Self { tcpdump, folder }
    }

    /// Asserts whether gRPC crossed the interface in clear text, with secrets in it. A token is not
    /// looked for by itself, because HTTP/2 compresses the header that holds it.
    #[track_caller]
    pub fn assert_leaks(self, leaks: bool) {
        signal(self.tcpdump.id(), Signal::INT);
        self.tcpdump.end();
        let bytes = std::fs::read(self.folder.path().join("bytes")).unwrap();
        let has = |wanted: &[u8]| bytes.windows(wanted.len()).any(|found| found == wanted);
        let has_secret =
            bytes.split(|byte| !byte.is_ascii_hexdigit()).any(|run| run.len() >= SECRET_LENGTH);
        assert_eq!([has(b"PRI * HTTP/2"), has_secret], [leaks; 2]);
        assert!(leaks || has(b"\x16\x03\x03"), "the tap saw no TLS handshake");
    }
}
