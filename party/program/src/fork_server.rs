//! Starts the copies of a Python program by forking one interpreter, which saves nearly all of
//! their start-up time.
//!
//! The first copy is started as usual, and is offered a socket. If its helper finds that the
//! program has done nothing but import libraries, the helper leaves a server behind that connects
//! to that socket. For each later copy the server gets three pipes and a socket. It forks, reports
//! the exit status on that socket, and ends the copy's process group when the socket closes. Until
//! a server has connected, copies start afresh.

use std::io::{self, IoSlice, PipeReader, PipeWriter, Read};
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use qle_text::Invocation;
use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};

use super::scratch::Scratch;

const SEND_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Default)]
enum State {
    #[default]
    Unoffered,
    /// The folder holds the socket.
    Offered(UnixListener, #[expect(dead_code, reason = "it is removed when dropped")] Scratch),
    Connected(UnixStream),
    Unavailable,
}

/// The fork server of one command. The server and all its copies exit when this value is dropped or
/// this process dies.
#[derive(Default)]
pub struct ForkServer(Mutex<State>);

/// How a copy is to be started.
pub(crate) enum Start {
    Forked(Forked, (PipeWriter, PipeReader, PipeReader)),
    /// Start a new process. The first copy gets the text that offers it the socket.
    Fresh(Option<String>),
}

impl ForkServer {
    pub(crate) fn start(&self, invocation: &Invocation) -> Start {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let State::Offered(listener, _) = &*state
            && let Ok((server, _)) = listener.accept()
        {
            let ready =
                server.set_nonblocking(false).and(server.set_write_timeout(Some(SEND_TIMEOUT)));
            *state = ready.map_or(State::Unavailable, |()| State::Connected(server));
        }
        match &*state {
            State::Unoffered if starts_python(invocation) => {
                let (offered, text) = listen(invocation).ok().unzip();
                *state = offered.unwrap_or(State::Unavailable);
                Start::Fresh(text)
            }
            State::Connected(server) => fork(server).unwrap_or(Start::Fresh(None)),
            _ => Start::Fresh(None),
        }
    }
}

/// Whether the command is Python itself. A fork would skip whatever a wrapper does.
fn starts_python(invocation: &Invocation) -> bool {
    let name = invocation.words.first().and_then(|word| Path::new(word).file_name()?.to_str());
    name.is_some_and(|name| name.starts_with("python") || name.ends_with(".py"))
}

/// Returns the new state, and the offer: its version, this process's id, and the socket's path. A
/// helper ignores an offer of another version, and its copies then start afresh.
fn listen(invocation: &Invocation) -> io::Result<(State, String)> {
    let folder = Scratch::new()?;
    let path = std::path::absolute(folder.path().join("fork"))?;
    let listener = UnixListener::bind(&path)?;
    listener.set_nonblocking(true)?;
    if invocation.user().is_some() {
        folder.open_to_others()?;
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o666))?;
    }
    Ok((State::Offered(listener, folder), format!("2/{}:{}", std::process::id(), path.display())))
}

fn fork(server: &UnixStream) -> io::Result<Start> {
    let (their_input, input) = io::pipe()?;
    let (output, their_output) = io::pipe()?;
    let (errors, their_errors) = io::pipe()?;
    let (watch, their_watch) = UnixStream::pair()?;
    watch.set_nonblocking(true)?;
    let theirs =
        [their_input.as_fd(), their_output.as_fd(), their_errors.as_fd(), their_watch.as_fd()];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(4))];
    let mut message = SendAncillaryBuffer::new(&mut space);
    message.push(SendAncillaryMessage::ScmRights(&theirs));
    sendmsg(server, &[IoSlice::new(b"f")], &mut message, SendFlags::empty())?;
    Ok(Start::Forked(Forked { watch, status: None }, (input, output, errors)))
}

/// A copy that the server has forked. Dropping this value kills the copy and all that it has
/// started.
pub(crate) struct Forked {
    watch: UnixStream,
    status: Option<ExitStatus>,
}

impl Forked {
    /// The exit status, or `None` while the copy runs.
    pub fn status(&mut self) -> Option<ExitStatus> {
        /// The status of a process that was killed, which is reported if the server is gone.
        const KILLED: u16 = 9;
        let mut bytes = [0; 2];
        if self.status.is_none()
            && let Ok(length) = self.watch.read(&mut bytes)
        {
            let raw = if length == 2 { u16::from_be_bytes(bytes) } else { KILLED };
            self.status = Some(ExitStatus::from_raw(raw.into()));
        }
        self.status
    }
}
