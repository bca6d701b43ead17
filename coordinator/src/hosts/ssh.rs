//! One ssh process: its input, the host's replies, and its other output.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use qle_text::shortened;
use tokio::io::{
    AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader, DuplexStream, WriteHalf,
};
use tokio::process::{Child, ChildStdin, Command};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::messages::{MARK, Reply, TUNNEL_CHUNK_BYTES};

/// The default ssh command. It requests no terminal, because a terminal would garble the binary.
/// The timeouts make ssh report a problem itself, shortly before the launcher gives up.
const DEFAULT: &str =
    "ssh -T -o ConnectTimeout=15 -o ServerAliveInterval=3 -o ServerAliveCountMax=2";

const MAX_LINE_BYTES: u64 = 2 * TUNNEL_CHUNK_BYTES as u64 + 4096;
const MAX_SHOWN_LENGTH: usize = 400;
const LINES_KEPT: usize = 16;

const VERSION_TIMEOUT: Duration = Duration::from_secs(5);

/// How long to keep reading ssh's output. A shared connection's master can hold the pipes open
/// after ssh has ended.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct SshCommand(Vec<String>);

impl SshCommand {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let words = shlex::split(text).filter(|words| !words.is_empty());
        words.map(Self).ok_or("the command is empty, or has a quote that is not closed")
    }

    pub(super) fn name(&self) -> &str {
        &self.0[0]
    }

    /// The major and minor version, if the command is OpenSSH's client.
    pub(super) async fn openssh_version(&self) -> Option<(u32, u32)> {
        Path::new(self.name()).file_stem().filter(|stem| *stem == "ssh")?;
        let asked =
            Command::new(self.name()).arg("-V").stdin(Stdio::null()).kill_on_drop(true).output();
        parse_version(&String::from_utf8_lossy(
            &timeout(VERSION_TIMEOUT, asked).await.ok()?.ok()?.stderr,
        ))
    }

    /// Puts options before the user's own. For an option that is given twice, ssh takes the first.
    pub(super) fn add_options(&mut self, options: &[&str]) {
        self.0.splice(1..1, options.iter().map(|&option| option.into()));
    }

    /// Returns the command that starts `sh` on the host. Every login shell interprets `sh` the same
    /// way.
    pub(super) fn for_host(&self, host: &str) -> Command {
        let mut command = Command::new(self.name());
        command.args(&self.0[1..]).args([host, "sh"]);
        command
    }
}

impl Default for SshCommand {
    fn default() -> Self {
        Self(DEFAULT.split(' ').map(String::from).collect())
    }
}

/// Reads `OpenSSH_9.2p1 …` or `OpenSSH_for_Windows_8.1p1 …`.
fn parse_version(text: &str) -> Option<(u32, u32)> {
    let (_, rest) = text.split_once("OpenSSH_")?;
    let mut numbers = rest.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

type StderrLines = Arc<Mutex<VecDeque<String>>>;

pub struct Ssh {
    child: Child,
    input: Option<ChildStdin>,
    replies: mpsc::Receiver<Reply>,
    readers: JoinSet<()>,
    words: StderrLines,
}

impl Ssh {
    /// Starts ssh. It stays in the launcher's process group, because otherwise it could not ask for
    /// a passphrase. The bytes of the host's tunnel go to `tunnel`.
    pub fn start(
        mut command: Command,
        host: &str,
        tunnel: WriteHalf<DuplexStream>,
    ) -> io::Result<Self> {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true)
            .spawn()?;
        let (sender, replies) = mpsc::channel(16);
        let (words, mut readers) = (StderrLines::default(), JoinSet::new());
        if let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) {
            readers.spawn(read(stdout, host.into(), Some((sender, tunnel)), words.clone()));
            readers.spawn(read(stderr, host.into(), None, words.clone()));
        }
        Ok(Self { input: child.stdin.take(), child, replies, readers, words })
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

    /// Removes and returns the last lines of output that were not replies.
    pub fn take_stderr(&self) -> VecDeque<String> {
        std::mem::take(&mut self.words.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

async fn read(
    pipe: impl AsyncRead + Unpin,
    host: String,
    mut replies: Option<(mpsc::Sender<Reply>, WriteHalf<DuplexStream>)>,
    words: StderrLines,
) {
    let (mut pipe, mut bytes) = (BufReader::new(pipe), Vec::new());
    while let Ok(1..) = (&mut pipe).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await {
        let text = String::from_utf8_lossy(&bytes);
        let line = text.trim();
        let reply = line.strip_prefix(MARK).and_then(|json| serde_json::from_str(json).ok());
        if let (Some(reply), Some((replies, tunnel))) = (reply, &mut replies) {
            if let Reply::Tunnel(text) = reply {
                // These bytes bypass the queue, whose reader may itself be writing to the host.
                let _ = tunnel.write_all(&hex::decode(text).unwrap_or_default()).await;
                let _ = replies.try_send(Reply::Heartbeat);
            } else {
                let _ = replies.send(reply).await;
            }
        } else if !line.is_empty() {
            let line = shortened(line, MAX_SHOWN_LENGTH);
            tracing::debug!(host, "{line}");
            let mut words = words.lock().unwrap_or_else(PoisonError::into_inner);
            if words.len() == LINES_KEPT {
                words.pop_front();
            }
            words.push_back(line);
        }
        bytes.clear();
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
