//! A run in a lab, with a host for the coordinator, one for the oracle and one for each party.

use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::harness::*;
use crate::lab::Lab;
use crate::running::Running;

pub const COORDINATOR: usize = 0;
pub const ORACLE: usize = 1;
const NAMES: [&str; 6] = ["ada", "bob", "cleo", "dev", "eve", "finn"];

/// The host of the party in `seat`.
pub fn host(seat: usize) -> usize {
    seat + 2
}

/// Runs `test` twice at once: with `--tls=off`, and with no flag.
pub fn with_and_without_tls(test: impl Fn(&str) + Sync) {
    std::thread::scope(|scope| {
        for (name, flag) in [("without TLS", "--tls=off"), ("with TLS", "")] {
            let (thread, test) = (std::thread::Builder::new().name(name.into()), &test);
            thread.spawn_scoped(scope, move || test(flag)).unwrap();
        }
    });
}

#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Waits for the process to end. Unlike `Running::end`, this fails the test if it never does.
#[track_caller]
pub fn end(process: Running) -> Outcome {
    let path = format!("/proc/{}/stat", process.id());
    let is_zombie = || std::fs::read_to_string(&path).unwrap().contains(") Z ");
    wait_until(&format!("the process ends that said {:?}", process.received), is_zombie);
    process.end()
}

pub struct Run {
    pub coordinator: Running,
    pub oracle: Option<Running>,
    /// In the order of joining, which is that of the seats.
    pub parties: Vec<Running>,
    /// The flags of the join line.
    pub join: String,
    pub lab: Lab,
    scenario: String,
    seats: usize,
}

impl Run {
    /// Starts the coordinator alone. `flags` must not change the report, but for `runtime`.
    pub fn new(seats: usize, scenario: &str, flags: &str) -> Self {
        Self::with_summary(seats, scenario, &format!("{flags} --json"))
    }

    pub fn with_summary(seats: usize, scenario: &str, flags: &str) -> Self {
        // One host more, for a party that replaces another.
        let lab = Lab::new(host(seats) + 1);
        let line = format!("coordinator --listen 0.0.0.0:7400 {scenario} {flags}");
        let mut coordinator = Running::spawn(&mut lab.qle(COORDINATOR, &line));
        let join = coordinator.join_flags();
        let scenario = scenario.into();
        Self { coordinator, oracle: None, parties: Vec::new(), join, lab, scenario, seats }
    }

    /// Starts a member, and returns once it has joined.
    pub fn admit(&mut self, mut member: Command) -> Running {
        let member = Running::spawn(&mut member);
        self.coordinator.says("joined from");
        member
    }

    pub fn add_oracle(&mut self, flags: &str) {
        let oracle = self.lab.qle(ORACLE, &format!("oracle {} {flags}", self.join));
        self.oracle = Some(self.admit(oracle));
    }

    /// Fills the next seat.
    pub fn add_party(&mut self, flags: &str) {
        let seat = self.parties.len();
        let line = format!("party {} --name {} {flags}", self.join, NAMES[seat]);
        self.add_party_by(self.lab.qle(host(seat), &line));
    }

    pub fn add_party_by(&mut self, mut command: Command) {
        let party = Running::spawn(&mut command);
        let seat = format!("party {} ", self.parties.len());
        while !self.coordinator.says("joined from").contains(&seat) {}
        self.parties.push(party);
    }

    /// Fills the seats that are left.
    pub fn add_parties(&mut self) {
        while self.parties.len() < self.seats {
            self.add_party("");
        }
    }

    pub fn add_all(&mut self) {
        self.add_oracle("");
        self.add_parties();
    }

    /// Returns once the first phase is over, so that every connection is in use.
    pub fn reach_mid_run(&mut self) {
        self.add_all();
        self.coordinator.says("round 1 begins");
        self.parties[0].says("phase 1:");
    }

    /// Lets every member reach the coordinator's host, and no other.
    pub fn isolate_members(&self) {
        (ORACLE..host(self.seats)).for_each(|member| self.lab.reach_only(member, COORDINATOR));
    }

    /// How a reason names the party in `seat`.
    pub fn party(&self, seat: usize) -> String {
        format!("party {seat} ({}) at {}", NAMES[seat], self.lab.address(host(seat)))
    }

    /// Asserts that all end well, with the report of `--in-process`. Returns its `runtime`.
    #[track_caller]
    pub fn assert_elects(self) -> Value {
        let report = end(self.coordinator).json(0);
        let expected = qle(&format!("run --json --in-process {}", self.scenario)).json(0);
        assert_eq!(without_runtime(report.clone()), without_runtime(expected));
        for (seat, member) in self.parties.into_iter().chain(self.oracle).map(end).enumerate() {
            assert!(member.code == Some(0) && member.stdout.contains("elected"), "{member:?}");
            let leads = report["leaders"][0] == seat;
            assert_eq!(member.stdout.contains("is the leader"), leads, "{seat}: {member:?}");
        }
        report["runtime"].clone()
    }

    /// Asserts the verdict, and that its reason holds `words` and names no party but `suspects`.
    #[track_caller]
    pub fn assert_fails(self, verdict: &str, words: &str, suspects: &[usize]) -> String {
        let report = end(self.coordinator).json(1);
        let reason = report["reason"].as_str().unwrap();
        assert_eq!(report["verdict"], verdict, "{reason}");
        assert_mentions(reason, &[words]);
        for seat in (0..self.seats).filter(|seat| !suspects.contains(seat)) {
            let name = format!("({})", NAMES[seat]);
            assert_omits(reason, &[&format!("party {seat}"), &name, &self.lab.address(host(seat))]);
        }
        reason.into()
    }
}

#[track_caller]
pub fn assert_omits(text: &str, words: &[&str]) {
    for word in words {
        assert!(!text.contains(word), "{word:?} in {text:?}");
    }
}
