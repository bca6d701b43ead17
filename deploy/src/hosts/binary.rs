//! The launcher's own binary, and the script that finds or stores it on a host.

use std::env::consts::{ARCH, OS};
use std::io;
use std::path::Path;

use ring::digest::{SHA256, digest};

use super::messages::SILENCE;

pub struct Binary {
    pub bytes: Vec<u8>,
    script: String,
}

impl Binary {
    pub fn read(path: &Path) -> io::Result<Self> {
        let bytes = std::fs::read(path)?;
        let script = format!(
            "version={} build={} size={} platform='{}' max_idle={}\n{}",
            version(),
            hex::encode(&digest(&SHA256, &bytes).as_ref()[..16]),
            bytes.len(),
            platform(),
            SILENCE.as_secs(),
            include_str!("bootstrap.sh"),
        );
        Ok(Self { bytes, script })
    }

    /// The bootstrap script, for the standard input of a host's `sh`.
    pub fn script(&self, reports_cores: bool) -> String {
        format!("reports_cores={reports_cores} {}", self.script)
    }
}

/// What `qle on-host --version` prints. A host's own qle serves only if it prints the same.
pub fn version() -> String {
    format!("{}+protocol.{}", env!("CARGO_PKG_VERSION"), qle_proto::VERSION)
}

/// Returns this machine's platform, as `uname -sm` prints it.
fn platform() -> String {
    match (OS, ARCH) {
        ("linux", "powerpc64") if cfg!(target_endian = "little") => "Linux ppc64le".into(),
        ("linux", _) => format!("Linux {ARCH}"),
        ("macos", "aarch64") => "Darwin arm64".into(),
        ("macos", _) => format!("Darwin {ARCH}"),
        _ => format!("{OS} {ARCH}"),
    }
}
