//! One ssh process: its input, the host's replies, and its other output.

use std::io;
use std::path::Path;
use std::process::{ExitStatus, Output, Stdio};
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader, DuplexStream, WriteHalf};
use tokio::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::messages::{MARK, Reply, TUNNEL_CHUNK_BYTES};
use super::transcript::Transcript;

/// The default ssh command. It requests no terminal, because a terminal would garble the binary.
/// ssh limits each step of a login to its keep-alive interval times the count, so that product is
/// above the launcher's own limit. The launcher's heartbeats notice a dead host.
const DEFAULT: &str = "ssh -T -o ServerAliveInterval=15 -o ServerAliveCountMax=5";

/// The default command's limit on reaching a host directly.
const DIRECT_TIMEOUT: &str = "ConnectTimeout=15";

/// The same behind a jump host. There ssh counts the whole login to the jump host against this
/// limit, with its prompts and approvals, so the limit is left to the launcher.
const PROXIED_TIMEOUT: &str = "ConnectTimeout=86400";

const MAX_LINE_BYTES: u64 = 2 * TUNNEL_CHUNK_BYTES as u64 + 4096;

/// How long ssh has to print its version or its configuration.
const QUERY_TIMEOUT: Duration = Duration::from_secs(5);

/// How long to keep reading ssh's output. A shared connection's master can hold the pipes open
/// after ssh has ended.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct SshCommand {
    words: Vec<String>,
    is_default: bool,
}

impl SshCommand {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let words = shlex::split(text).filter(|words| !words.is_empty());
        let words = words.ok_or("the command is empty, or has a quote that is not closed")?;
        Ok(Self { words, is_default: false })
    }

    pub(super) fn name(&self) -> &str {
        &self.words[0]
    }

    /// The major and minor version, if the command is OpenSSH's client.
    pub(super) async fn openssh_version(&self) -> Option<(u32, u32)> {
        Path::new(self.name()).file_stem().filter(|stem| *stem == "ssh")?;
        parse_version(&String::from_utf8_lossy(&self.query(&["-V"]).await?.stderr))
    }

    /// Whether ssh's configuration has it connect to the host with no jump host or other proxy.
    async fn connects_directly(&self, host: &str) -> bool {
        let output = self.query(&["-G", host]).await.filter(|output| output.status.success());
        let is_proxy =
            |line: &str| line.starts_with("proxyjump ") || line.starts_with("proxycommand ");
        output.is_some_and(|output| !String::from_utf8_lossy(&output.stdout).lines().any(is_proxy))
    }

    async fn query(&self, arguments: &[&str]) -> Option<Output> {
        let mut command = Command::new(self.name());
        command.args(arguments).stdin(Stdio::null()).kill_on_drop(true);
        timeout(QUERY_TIMEOUT, command.output()).await.ok()?.ok()
    }

    /// Puts options before the user's own. For an option that is given twice, ssh takes the first.
    pub(super) fn add_options(&mut self, options: &[&str]) {
        self.words.splice(1..1, options.iter().map(|&option| option.into()));
    }

    /// Returns the command that starts `sh` on the host. Every login shell interprets `sh` the same
    /// way.
    pub(super) async fn for_host(&self, host: &str) -> Command {
        let mut command = Command::new(self.name());
        command.args(&self.words[1..]);
        if self.is_default {
            let is_direct = self.connects_directly(host).await;
            command.args(["-o", if is_direct { DIRECT_TIMEOUT } else { PROXIED_TIMEOUT }]);
        }
        command.args([host, "sh"]);
        command
    }
}

impl Default for SshCommand {
    fn default() -> Self {
        Self { words: DEFAULT.split(' ').map(String::from).collect(), is_default: true }
    }
}

/// Reads `OpenSSH_9.2p1 …` or `OpenSSH_for_Windows_8.1p1 …`.
fn parse_version(text: &str) -> Option<(u32, u32)> {
    let (_, rest) = text.split_once("OpenSSH_")?;
    let mut numbers = rest.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

pub struct Ssh {
    child: Child,
    input: Option<ChildStdin>,
    replies: mpsc::Receiver<Reply>,
    readers: JoinSet<()>,
    pub transcript: Arc<Transcript>,
}

impl Ssh {
    /// Starts ssh. It stays in the launcher's process group, because otherwise it could not ask for
    /// a passphrase. The bytes of the host's tunnel go to `tunnel`.
    pub fn start(
        mut command: Command,
        transcript: Arc<Transcript>,
        tunnel: WriteHalf<DuplexStream>,
    ) -> io::Result<Self> {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true)
            .spawn()?;
        let (sender, replies) = mpsc::channel(16);
        let mut readers = JoinSet::new();
        if let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) {
            readers.spawn(read_replies(stdout, sender, tunnel, transcript.clone()));
            readers.spawn(read_stderr(stderr, transcript.clone()));
        }
        Ok(Self { input: child.stdin.take(), child, replies, readers, transcript })
    }

    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.input.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(bytes).await
    }

    /// Waits for the host's next reply. Returns `None` once ssh has ended.
    pub async fn reply(&mut self) -> Option<Reply> {
        tokio::select! {
            biased;
            reply = self.replies.recv() => reply,
            _ = self.child.wait() => None,
        }
    }

    /// Closes the input, which ends everything on the host. Returns ssh's exit status, or `None` if
    /// ssh had to be killed.
    pub async fn close(&mut self, grace: Duration) -> Option<ExitStatus> {
        self.input = None;
        self.replies.close();
        let status = timeout(grace, self.child.wait()).await.ok().and_then(Result::ok);
        let _ = self.child.start_kill();
        let reading = async { while self.readers.join_next().await.is_some() {} };
        let _ = timeout(DRAIN_TIMEOUT, reading).await;
        status
    }
}

async fn read_replies(
    pipe: ChildStdout,
    replies: mpsc::Sender<Reply>,
    mut tunnel: WriteHalf<DuplexStream>,
    transcript: Arc<Transcript>,
) {
    let (mut pipe, mut bytes) = (BufReader::new(pipe), Vec::new());
    while let Ok(1..) = (&mut pipe).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await {
        let line = String::from_utf8_lossy(&bytes);
        match line.trim().strip_prefix(MARK).and_then(|json| serde_json::from_str(json).ok()) {
            Some(Reply::Tunnel(text)) => {
                // These bytes bypass the queue, whose reader may itself be writing to the host.
                let _ = tunnel.write_all(&hex::decode(text).unwrap_or_default()).await;
                let _ = replies.try_send(Reply::Heartbeat);
            }
            Some(reply) => drop(replies.send(reply).await),
            None => transcript.add_line(&line),
        }
        bytes.clear();
    }
}

async fn read_stderr(mut pipe: ChildStderr, transcript: Arc<Transcript>) {
    let mut chunk = vec![0; 16 << 10];
    while let Ok(length @ 1..) = pipe.read(&mut chunk).await {
        transcript.add_bytes(&chunk[..length]);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_version_is_read_on_each_system() {
        let texts = [
            "OpenSSH_10.0p2 Debian-7",
            "OpenSSH_for_Windows_8.1p1, LibreSSL 3.0.2",
            "Dropbear v2022.83",
        ];
        assert_eq!(texts.map(super::parse_version), [Some((10, 0)), Some((8, 1)), None]);
    }
}
