//! Shows the questions of many ssh processes on one terminal, one at a time.
//!
//! Each ssh runs a symlink to this binary as its `SSH_ASKPASS`. That process passes the question to
//! the launcher through a socket in a private folder. A passphrase is asked for once, and kept only
//! in memory.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use qle_transport::within;
use rustix::termios::{self, LocalModes, OptionalActions, Termios};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::oneshot;

use super::prompts::{LOGIN_VARIABLE, Prompts};

/// The name of the symlink. The binary acts as askpass when it is started under this name.
const LINK: &str = "qle-askpass";

const SOCKET: &str = "socket";
const MAX_MESSAGE_BYTES: u64 = 16 << 10;
const QUESTION_TIMEOUT: Duration = Duration::from_secs(5);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Serialize, Deserialize)]
struct Question {
    prompt: String,
    /// ssh's `SSH_ASKPASS_PROMPT`: `confirm`, `none` for a mere notice, or nothing.
    kind: String,
    /// The id of the ssh process that asks.
    asker: u32,
    /// The number of the login that the question belongs to.
    login: Option<usize>,
}

impl Question {
    fn is_secret(&self) -> bool {
        self.is_passphrase()
            || (self.kind != "confirm"
                && !self.prompt.contains("(yes/no")
                && !self.prompt.contains("type 'yes'"))
    }

    fn is_passphrase(&self) -> bool {
        self.prompt.starts_with("Enter passphrase for key")
    }

    /// Whether the answer can be reused. A key's passphrase and the answer about a fingerprint stay
    /// valid, but a password may be valid only once.
    fn is_repeatable(&self) -> bool {
        self.is_passphrase() || self.prompt.starts_with("The authenticity of host")
    }
}

/// The launcher's side. Its folder is removed when it is dropped.
pub struct Askpass {
    folder: TempDir,
    listener: UnixListener,
    terminal: File,
    /// For each prompt, the cached answer and the ssh processes that have received it.
    known: HashMap<String, (String, Vec<u32>)>,
}

/// Opens the terminal that controls this process, on which ssh would ask.
pub fn open_terminal() -> io::Result<File> {
    File::options().read(true).write(true).open("/dev/tty")
}

impl Askpass {
    /// Creates the private folder, the symlink and the socket. `qle` is the path of this binary.
    pub fn new(qle: &Path, terminal: File) -> io::Result<Self> {
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        let folder = tempfile::Builder::new().prefix("qle").permissions(private).tempdir()?;
        std::os::unix::fs::symlink(qle, folder.path().join(LINK))?;
        let listener = UnixListener::bind(folder.path().join(SOCKET))?;
        Ok(Self { folder, listener, terminal, known: HashMap::new() })
    }

    /// The value for `SSH_ASKPASS`.
    pub fn program(&self) -> PathBuf {
        self.folder.path().join(LINK)
    }

    /// Answers questions in turn. Returns if the user does not answer, and all later questions then
    /// fail.
    pub async fn serve(mut self, prompts: &Prompts) {
        while let Ok((mut socket, _)) = self.listener.accept().await {
            let Ok(question) = within(QUESTION_TIMEOUT, read_question(&mut socket)).await else {
                continue;
            };
            let Ok(answer) = self.answer(question, prompts).await else { return };
            let _ = within(QUESTION_TIMEOUT, socket.write_all(answer.as_bytes())).await;
        }
    }

    async fn answer(&mut self, question: Question, prompts: &Prompts) -> io::Result<String> {
        // An ssh that asks again has found the answer wrong.
        if let Some((answer, askers)) = self.known.get_mut(&question.prompt)
            && !askers.contains(&question.asker)
        {
            askers.push(question.asker);
            return Ok(answer.clone());
        }
        let introduction = prompts.open(question.login);
        let answer = within(ANSWER_TIMEOUT, ask(&self.terminal, &introduction, &question)).await;
        prompts.close();
        let answer = answer?;
        if question.is_repeatable() {
            self.known.insert(question.prompt, (answer.clone(), vec![question.asker]));
        }
        Ok(answer)
    }
}

async fn read_question(socket: &mut UnixStream) -> io::Result<Question> {
    let mut bytes = Vec::new();
    socket.take(MAX_MESSAGE_BYTES).read_to_end(&mut bytes).await?;
    Ok(serde_json::from_slice(&bytes)?)
}

/// Shows a question below its introduction, and returns the line that is typed, with its newline.
async fn ask(
    mut terminal: &File,
    introduction: &[String],
    question: &Question,
) -> io::Result<String> {
    for line in introduction {
        writeln!(terminal, "{line}")?;
    }
    let prompt = Vec::from_iter(question.prompt.split('\n').map(qle_text::printable)).join("\n");
    if question.kind == "none" {
        return writeln!(terminal, "{prompt}").map(|()| "\n".into());
    }
    let _hidden = question.is_secret().then(|| HiddenInput::new(terminal)).transpose()?;
    terminal.write_all(prompt.as_bytes())?;
    let (input, (sender, receiver)) = (terminal.try_clone()?, oneshot::channel());
    // macOS cannot poll a terminal, so a thread reads it.
    std::thread::Builder::new().spawn(move || {
        let mut line = String::new();
        let read = BufReader::new(input.take(MAX_MESSAGE_BYTES)).read_line(&mut line);
        sender.send(read.map(|_| line))
    })?;
    let line = receiver.await.map_err(io::Error::other)??;
    if line.is_empty() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(line) }
}

/// Keeps a terminal from showing what is typed, until it is dropped.
struct HiddenInput<'a> {
    terminal: &'a File,
    before: Termios,
}

impl<'a> HiddenInput<'a> {
    fn new(terminal: &'a File) -> io::Result<Self> {
        let before = termios::tcgetattr(terminal)?;
        let mut hidden = before.clone();
        hidden.local_modes.remove(LocalModes::ECHO);
        termios::tcsetattr(terminal, OptionalActions::Flush, &hidden)?;
        Ok(Self { terminal, before })
    }
}

impl Drop for HiddenInput<'_> {
    fn drop(&mut self) {
        // The flush keeps half a passphrase from reaching the shell after Ctrl-C.
        let _ = termios::tcsetattr(self.terminal, OptionalActions::Flush, &self.before);
        let _ = writeln!(self.terminal);
    }
}

/// If ssh has started this process to ask a question, passes that on and returns the exit status.
pub fn act_as_askpass() -> Option<ExitCode> {
    let mut arguments = std::env::args_os();
    let link = PathBuf::from(arguments.next()?);
    link.file_name().filter(|name| *name == LINK)?;
    let question = Question {
        prompt: arguments.next().unwrap_or_default().to_string_lossy().into(),
        kind: std::env::var("SSH_ASKPASS_PROMPT").unwrap_or_default(),
        asker: std::os::unix::process::parent_id(),
        login: std::env::var(LOGIN_VARIABLE).ok().and_then(|number| number.parse().ok()),
    };
    let relay = || -> io::Result<u64> {
        let mut socket = std::os::unix::net::UnixStream::connect(link.with_file_name(SOCKET))?;
        socket.write_all(&serde_json::to_vec(&question)?)?;
        socket.shutdown(Shutdown::Write)?;
        io::copy(&mut socket, &mut io::stdout())
    };
    Some(if matches!(relay(), Ok(1..)) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
