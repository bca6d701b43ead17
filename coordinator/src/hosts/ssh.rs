//! One ssh process: its input, the host's replies, and whatever else it says.

use std::collections::VecDeque;
use std::io;
use std::process::{ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use qle_text::shortened;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, Command};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::messages::{MARK, Reply};

/// No terminal, which would garble the binary. The limits have ssh itself say what is wrong,
/// shortly before the launcher gives up.
const DEFAULT: &str =
    "ssh -T -o ConnectTimeout=15 -o ServerAliveInterval=3 -o ServerAliveCountMax=2";

const LONGEST_LINE: u64 = 4096;
const LONGEST_SHOWN: usize = 400;
const LINES_KEPT: usize = 16;

/// A shared connection's master can hold the pipes open after ssh has ended.
const LAST_WORDS: Duration = Duration::from_millis(200);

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
}

impl Default for SshCommand {
    fn default() -> Self {
        Self(DEFAULT.split(' ').map(String::from).collect())
    }
}

type Words = Arc<Mutex<VecDeque<String>>>;

pub struct Ssh {
    child: Child,
    input: Option<ChildStdin>,
    replies: mpsc::Receiver<Reply>,
    readers: JoinSet<()>,
    words: Words,
}

impl Ssh {
    /// Starts `sh` on the host, a command that every login shell reads alike. ssh stays in the
    /// launcher's process group, or it could not ask for a passphrase.
    pub fn start(command: &SshCommand, host: &str) -> io::Result<Self> {
        let mut child = Command::new(command.name())
            .args(&command.0[1..])
            .args([host, "sh"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .kill_on_drop(true)
            .spawn()?;
        let (sender, replies) = mpsc::channel(16);
        let (words, mut readers) = (Words::default(), JoinSet::new());
        if let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) {
            readers.spawn(read(stdout, host.into(), Some(sender), words.clone()));
            readers.spawn(read(stderr, host.into(), None, words.clone()));
        }
        Ok(Self { input: child.stdin.take(), child, replies, readers, words })
    }

    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.input.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(bytes).await
    }

    /// `None` once ssh has ended.
    pub async fn reply(&mut self) -> Option<Reply> {
        tokio::select! {
            biased;
            reply = self.replies.recv() => reply,
            _ = self.child.wait() => None,
        }
    }

    /// Closes the input, which ends everything on the host. `None` if ssh had to be killed.
    pub async fn close(&mut self, patience: Duration) -> Option<ExitStatus> {
        self.input = None;
        self.replies.close();
        let status = timeout(patience, self.child.wait()).await.ok().and_then(Result::ok);
        let _ = self.child.start_kill();
        let reading = async { while self.readers.join_next().await.is_some() {} };
        let _ = timeout(LAST_WORDS, reading).await;
        status
    }

    /// The last lines that were no replies, which are then forgotten.
    pub fn take_words(&self) -> VecDeque<String> {
        std::mem::take(&mut self.words.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

async fn read(
    pipe: impl AsyncRead + Unpin,
    host: String,
    replies: Option<mpsc::Sender<Reply>>,
    words: Words,
) {
    let (mut pipe, mut bytes) = (BufReader::new(pipe), Vec::new());
    while let Ok(1..) = (&mut pipe).take(LONGEST_LINE).read_until(b'\n', &mut bytes).await {
        let text = String::from_utf8_lossy(&bytes);
        let line = text.trim();
        let reply = line.strip_prefix(MARK).and_then(|json| serde_json::from_str(json).ok());
        if let (Some(reply), Some(replies)) = (reply, &replies) {
            let _ = replies.send(reply).await;
        } else if !line.is_empty() {
            let line = shortened(line, LONGEST_SHOWN);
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
