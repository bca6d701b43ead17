//! The messages that a launcher and a host exchange over ssh, one per line.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use qle_transport::membership::MAX_NAME_LENGTH;
use serde::{Deserialize, Serialize};

/// The prefix that distinguishes a host's replies from what its login shell prints. `bootstrap.sh`
/// writes it too.
pub const MARK: &str = "@qle ";

pub const HEARTBEAT: Duration = Duration::from_secs(1);

/// A host that receives nothing for this long stops its members.
pub const SILENCE: Duration = Duration::from_secs(10);

/// The maximum number of tunnel bytes in one line.
pub const TUNNEL_CHUNK_BYTES: usize = 16 << 10;

/// How a host's members reach the coordinator.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Route {
    Direct,
    /// Through the ssh connection.
    Tunnel,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Prepare(Share),
    /// Every host is ready.
    Start,
    Heartbeat,
    /// The next bytes of the tunnel, in hexadecimal.
    Tunnel(String),
}

/// One host's part of a run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Share {
    /// The host, as written in the host file.
    pub host: String,
    pub parties: usize,
    /// The seat of the host's first party. Its other parties take the following seats.
    pub first_seat: usize,
    pub oracle: bool,
    /// The command, and its folder on the launcher.
    pub program: Option<(String, PathBuf)>,
    pub listening: SocketAddr,
    /// Where else to try the launcher, if it listens on all its addresses.
    pub addresses: Vec<SocketAddr>,
    pub token: String,
    pub pin: String,
}

impl Share {
    /// Returns the name that this host's members use. A long name is truncated, and marked as such.
    pub fn member_name(&self) -> String {
        qle_text::shortened(&self.host, MAX_NAME_LENGTH - 1)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply {
    /// How many processor cores the host has. The shell says this first, if it is asked.
    Cores(usize),
    /// The shell waits for the binary.
    Copy,
    /// `qle on-host` runs, and waits for its share.
    Hello,
    /// The host is ready to start its members.
    Ready {
        warning: Option<String>,
        /// How the members will reach the coordinator.
        route: Route,
    },
    /// The next bytes of the tunnel, in hexadecimal.
    Tunnel(String),
    /// A member has failed. The text says how.
    Exited(String),
    /// A member was killed, or has dropped out of the run.
    Died {
        oracle: bool,
        process_id: u32,
    },
    Heartbeat,
}
