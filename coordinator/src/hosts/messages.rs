//! What a launcher and a host say to each other over ssh, a line at a time.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use qle_transport::membership::MAX_NAME_LENGTH;
use serde::{Deserialize, Serialize};

/// Sets a host's lines apart from what its login shell prints. `bootstrap.sh` writes it too.
pub const MARK: &str = "@qle ";

pub const HEARTBEAT: Duration = Duration::from_secs(1);

/// A host that hears nothing for this long ends its members.
pub const SILENCE: Duration = Duration::from_secs(10);

/// The most bytes of the tunnel in one line.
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
    /// As the host file has it.
    pub host: String,
    pub parties: usize,
    /// The seat of its first party. The others follow.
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
    /// What its members call themselves. The end of a long name is cut off, with a mark for that.
    pub fn member_name(&self) -> String {
        qle_text::shortened(&self.host, MAX_NAME_LENGTH - 1)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply {
    /// The shell waits for the binary.
    Copy,
    /// `qle on-host` runs, and waits for its share.
    Hello,
    /// It can start its members.
    Ready {
        warning: Option<String>,
        /// How they will reach the coordinator. A host of an earlier release does not say.
        route: Option<Route>,
    },
    /// The next bytes of the tunnel, in hexadecimal.
    Tunnel(String),
    /// A member has failed, as this says.
    Exited(String),
    /// A member was killed, or has dropped out of the run.
    Died {
        oracle: bool,
        process_id: u32,
    },
    Heartbeat,
}
