//! Hosts in network namespaces, with firewalls. It needs root, iproute2 and nftables.
//!
//! The hosts share a bridge, which has a namespace of its own. So the machine's own network is
//! never touched, no host has a route out, and several labs can run at once.

use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::process::{Pid, Signal, kill_process};

use crate::tap::Tap;

/// A set of hosts, numbered from 0. Dropping it removes the hosts, and kills their processes.
pub struct Lab {
    name: String,
    hosts: usize,
}

impl Lab {
    pub fn new(hosts: usize) -> Self {
        static LABS: AtomicUsize = AtomicUsize::new(0);
        let name = format!("qle-{}-{}", std::process::id(), LABS.fetch_add(1, Ordering::Relaxed));
        let lab = Self { name, hosts };
        let switch = lab.switch();
        ip(&format!("netns add {switch}"));
        ip(&format!("-n {switch} link add name br0 up type bridge"));
        for host in 0..hosts {
            let (name, address) = (lab.namespace(host), lab.address(host));
            ip(&format!("netns add {name}"));
            ip(&format!("-n {switch} link add port{host} type veth peer name eth0 netns {name}"));
            ip(&format!("-n {switch} link set port{host} master br0 up"));
            ip(&format!("-n {name} address add {address}/24 dev eth0"));
            ip(&format!("-n {name} link set eth0 up"));
            ip(&format!("-n {name} link set lo up"));
            // Second addresses lie behind a router that does not exist, so connecting to one hangs.
            ip(&format!("-n {name} neighbour add 10.0.0.254 lladdr 02:00:00:00:00:fe dev eth0"));
            ip(&format!("-n {name} route add 10.9.0.0/24 via 10.0.0.254"));
            lab.nft(host, TABLE);
        }
        lab
    }

    /// Returns a host's address. Host 0 is 10.0.0.1.
    pub fn address(&self, host: usize) -> String {
        assert!(host < self.hosts);
        format!("10.0.0.{}", host + 1)
    }

    /// Gives `host` another address, as a VPN would, which no other host can reach.
    pub fn add_unreachable_address(&self, host: usize) -> String {
        let address = format!("10.9.0.{}", host + 1);
        ip(&format!("-n {} address add {address}/32 dev eth0", self.namespace(host)));
        address
    }

    /// Returns a command that runs `program` on `host`, with its output piped. The child's id is
    /// the program's own.
    pub fn command(&self, host: usize, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.namespace(host)]).arg(program);
        command.current_dir(env!("CARGO_MANIFEST_DIR")).env_remove("QLE_LOG");
        command.env("SHELL", "/bin/sh");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Returns a command that runs `qle` on `host`, with the words of `line` as its arguments.
    pub fn qle(&self, host: usize, line: &str) -> Command {
        let mut command = self.command(host, env!("CARGO_BIN_EXE_qle"));
        command.args(line.split_whitespace());
        command
    }

    /// Starts to record the packets to and from `host`.
    pub fn tap(&self, host: usize) -> Tap {
        Tap::start(self.command(host, "tcpdump"), "eth0")
    }

    /// The ids of the live processes on `host`.
    pub fn processes(&self, host: usize) -> Vec<u32> {
        let ids = ip(&format!("netns pids {}", self.namespace(host)));
        ids.lines().map(|id| id.parse().unwrap()).collect()
    }

    /// Drops incoming connections to `host`, as a laptop's firewall does. The host can still
    /// connect out.
    pub fn accept_no_connections(&self, host: usize) {
        self.rule(host, "input", "tcp flags & (syn | ack) == syn drop");
    }

    /// Lets `host` exchange packets with `coordinator` alone, as on Wi-Fi with client isolation.
    pub fn reach_only(&self, host: usize, coordinator: usize) {
        let address = self.address(coordinator);
        self.rule(host, "input", &format!("ip saddr != {address} drop"));
        self.rule(host, "input", "meta nfproto ipv6 drop");
    }

    /// Packets between the two are lost.
    pub fn cut_by_drop(&self, one: usize, other: usize) {
        self.cut(one, other, "drop");
    }

    /// Packets between the two are answered by a TCP reset.
    pub fn cut_by_reset(&self, one: usize, other: usize) {
        self.cut(one, other, RESET);
    }

    /// Makes `host` answer every packet with a TCP reset.
    pub fn reset_connections(&self, host: usize) {
        self.rule(host, "input", RESET);
    }

    /// Drops every packet to and from `host` without closing a connection, as when a laptop's lid
    /// closes.
    pub fn vanish(&self, host: usize) {
        self.nft(host, "add rule inet lab input drop; add rule inet lab output drop");
    }

    /// Takes away the rules of `host`. A cut has a rule at each end.
    pub fn clear(&self, host: usize) {
        self.nft(host, &format!("flush table inet lab; {TABLE}"));
    }

    fn cut(&self, one: usize, other: usize, action: &str) {
        for (host, peer) in [(one, other), (other, one)] {
            self.rule(host, "input", &format!("ip saddr {} {action}", self.address(peer)));
        }
    }

    fn rule(&self, host: usize, chain: &str, rule: &str) {
        self.nft(host, &format!("add rule inet lab {chain} {rule}"));
    }

    fn nft(&self, host: usize, script: &str) {
        output_of(self.command(host, "nft").arg(script));
    }

    fn namespace(&self, host: usize) -> String {
        format!("{}-{host}", self.name)
    }

    fn switch(&self) -> String {
        format!("{}-switch", self.name)
    }
}

impl Drop for Lab {
    /// Cleanup must not panic: a test may be failing, or the lab half built.
    fn drop(&mut self) {
        for name in (0..self.hosts).map(|host| self.namespace(host)).chain([self.switch()]) {
            let netns = |verb| Command::new("ip").args(["netns", verb, &name]).output();
            let ids = netns("pids").map(|output| output.stdout).unwrap_or_default();
            for id in String::from_utf8_lossy(&ids).lines() {
                if let Some(process) = id.parse().ok().and_then(Pid::from_raw) {
                    let _ = kill_process(process, Signal::KILL);
                }
            }
            let _ = netns("delete");
        }
    }
}

/// The base nftables rules, under which a host can always reach itself.
const TABLE: &str = "add table inet lab; \
    add chain inet lab input { type filter hook input priority 0; }; \
    add chain inet lab output { type filter hook output priority 0; }; \
    add rule inet lab input iif lo accept; \
    add rule inet lab output oif lo accept";

/// The rule that answers packets with a TCP reset. A reset itself is let in, or the end that sent
/// first would never receive it.
const RESET: &str = "tcp flags & rst == 0 reject with tcp reset";

fn ip(line: &str) -> String {
    output_of(Command::new("ip").args(line.split_whitespace()))
}

fn output_of(command: &mut Command) -> String {
    match command.output() {
        Ok(output) if output.status.success() => String::from_utf8(output.stdout).unwrap(),
        failure => panic!("a lab needs root, iproute2 and nftables: {command:?}: {failure:?}"),
    }
}
