//! Processes that a test starts by hand, and follows through their output.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use crate::harness::{Outcome, command};

const DEADLINE: Duration = Duration::from_secs(60);

/// A running process, which is killed when this is dropped.
pub struct Running {
    child: Option<Child>,
    lines: Receiver<String>,
    pub received: String,
}

impl Running {
    pub fn start(line: &str) -> Self {
        Self::spawn(&mut command(line))
    }

    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (said, lines) = mpsc::channel();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        std::thread::spawn(move || stderr.lines().try_for_each(|line| said.send(line.unwrap())));
        Self { child: Some(child), lines, received: String::new() }
    }

    pub fn id(&self) -> u32 {
        self.child.as_ref().unwrap().id()
    }

    /// The next line of its standard error that holds `words`.
    #[track_caller]
    pub fn says(&mut self, words: &str) -> String {
        loop {
            let Ok(line) = self.lines.recv_timeout(DEADLINE) else {
                panic!("no {words:?} in {}", self.received)
            };
            self.received += &format!("{line}\n");
            if line.contains(words) {
                return line;
            }
        }
    }

    /// Waits for a coordinator's join line, and returns it as flags. The token comes last.
    #[track_caller]
    pub fn join_flags(&mut self) -> String {
        let line = self.says("qle party");
        let (token, flags) = line.split_once("qle party").unwrap();
        format!("{flags} {}", token.trim().replace("QLE_TOKEN=", "--token "))
    }

    pub fn end(mut self) -> Outcome {
        let outcome = Outcome::from(self.child.take().unwrap().wait_with_output().unwrap());
        Outcome {
            stderr: self.lines.iter().fold(self.received.clone(), |all, line| all + &line + "\n"),
            ..outcome
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

/// Waits until something holds that no output announces.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened: {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// A coordinator, and the flags of its join line.
pub fn coordinator(flags: &str) -> (Running, String) {
    let listen = if flags.contains("--listen") { "" } else { "--listen 127.0.0.1:0" };
    let mut coordinator = Running::start(&format!("coordinator --json {listen} {flags}"));
    let join = coordinator.join_flags();
    (coordinator, join)
}

/// The value of a flag among those of a join line.
#[track_caller]
pub fn value_in<'a>(join: &'a str, flag: &str) -> &'a str {
    join.split_whitespace().skip_while(|&word| word != flag).nth(1).unwrap()
}

/// The oracle, and then the parties.
pub fn members(parties: usize, join: &str) -> Vec<Running> {
    let roles = ["oracle"].into_iter().chain(vec!["party"; parties]);
    roles.map(|role| Running::start(&format!("{role} {join}"))).collect()
}

/// An address on loopback that nothing listens on. Each test gives its own `host`, from 2 up, so
/// that no other socket of these tests can take the port.
#[cfg(target_os = "linux")]
pub fn vacant_address(host: u8) -> String {
    std::net::TcpListener::bind((std::net::Ipv4Addr::new(127, 0, 0, host), 0))
        .unwrap()
        .local_addr()
        .unwrap()
        .to_string()
}
