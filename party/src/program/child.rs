//! A program's process: its three pipes, each with a bound, and its end.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{self, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::Invocation;

/// A container's name, and the index that Kubernetes gives a party's pod.
const IDENTIFYING_VARIABLES: [&str; 2] = ["HOSTNAME", "JOB_COMPLETION_INDEX"];

pub(super) const LONGEST_LINE: usize = 4 << 20;

/// Tells the Python helper, as it is imported, that this process is a party and no notebook.
const PARTY_VARIABLE: &str = "ANONYMOUS_PARTY";

const LONGEST_REMARK: usize = 1000;

/// Lines of standard error beyond these, between two waits, are dropped.
const MOST_REMARKS: usize = 200;

/// How long a program that has gone wrong gets to exit by itself, and to say why.
const EXIT_GRACE: Duration = Duration::from_millis(300);

pub(super) struct Child {
    process: process::Child,
    /// Kills the program and all that it has started once this process lets go of it, or dies.
    guardian: Option<process::Child>,
    /// Does the same on Windows.
    #[cfg(windows)]
    _job: Option<win32job::Job>,
    input: Option<SyncSender<String>>,
    output: Receiver<Vec<u8>>,
    remarks: Receiver<Vec<u8>>,
}

impl Child {
    pub fn start(invocation: &Invocation, is_party: bool) -> io::Result<Self> {
        let (name, arguments) =
            invocation.words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
        // Windows would look for a relative path from this process's folder, not the program's.
        let mut command = match cfg!(windows) && name.contains(['/', '\\']) {
            true => Command::new(std::path::absolute(invocation.folder.join(name))?),
            false => Command::new(name),
        };
        command.args(arguments).current_dir(Path::new(".").join(&invocation.folder));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // These hold the run's secrets and addresses, and in a container a name of its own.
        for (name, _) in std::env::vars_os() {
            if IDENTIFYING_VARIABLES.iter().any(|known| name == *known)
                || name.as_encoded_bytes().starts_with(b"QLE_")
            {
                command.env_remove(name);
            }
        }
        if is_party {
            command.env(PARTY_VARIABLE, "1");
        }
        let mut guardian = guard(&mut command);
        let process = command.spawn().inspect_err(|_| dismiss(&mut guardian))?;

        let ((input, to_write), (written, output), (remarked, remarks)) = (
            mpsc::sync_channel::<String>(1),
            mpsc::sync_channel(16),
            mpsc::sync_channel(MOST_REMARKS),
        );
        let mut child = Self {
            #[cfg(windows)]
            _job: put_in_job(&process),
            process,
            guardian,
            input: Some(input),
            output,
            remarks,
        };
        let pipes = child
            .process
            .stdin
            .take()
            .zip(child.process.stdout.take())
            .zip(child.process.stderr.take());
        let ((mut stdin, stdout), stderr) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        thread::Builder::new()
            .spawn(move || to_write.iter().try_for_each(|line| stdin.write_all(line.as_bytes())))?;
        thread::Builder::new()
            .spawn(move || lines(stdout, LONGEST_LINE).try_for_each(|line| written.send(line)))?;
        thread::Builder::new().spawn(move || {
            lines(stderr, LONGEST_REMARK).for_each(|line| drop(remarked.try_send(line)))
        })?;
        Ok(child)
    }

    /// Never waits. A program that has stopped reading is found out by what it does next.
    pub fn tell(&self, line: String) {
        self.input.iter().for_each(|input| drop(input.try_send(line.clone() + "\n")));
    }

    pub fn next_line(&self, deadline: Instant) -> Result<Vec<u8>, RecvTimeoutError> {
        let left =
            deadline.checked_duration_since(Instant::now()).ok_or(RecvTimeoutError::Timeout)?;
        self.output.recv_timeout(left)
    }

    pub fn remarks(&self) -> impl Iterator<Item = String> {
        self.remarks.try_iter().take(MOST_REMARKS).map(remark)
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    /// So that writing does not hold it up.
    pub fn discard_output(&self) {
        self.output.try_iter().take(MOST_REMARKS).for_each(drop);
    }

    /// `None` while it runs.
    pub fn status(&mut self) -> Option<process::ExitStatus> {
        self.process.try_wait().ok().flatten()
    }

    /// Closes its input, and returns its last remarks, and its exit status if it ends by itself.
    pub fn finish(mut self) -> (Vec<String>, Option<process::ExitStatus>) {
        self.close_input();
        let deadline = Instant::now() + EXIT_GRACE;
        let next =
            || self.remarks.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok();
        let remarks = std::iter::from_fn(next).take(MOST_REMARKS).map(remark).collect();
        while matches!(self.process.try_wait(), Ok(None)) && Instant::now() < deadline {
            thread::sleep(Duration::from_micros(200));
        }
        (remarks, self.status())
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        dismiss(&mut self.guardian);
    }
}

fn remark(line: Vec<u8>) -> String {
    qle_text::printable(String::from_utf8_lossy(&line).trim_end())
}

/// A line that is longer comes in pieces.
fn lines(pipe: impl Read, longest: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut reader = BufReader::new(pipe);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        reader
            .by_ref()
            .take(longest as u64)
            .read_until(b'\n', &mut line)
            .ok()
            .filter(|&length| length > 0)
            .map(|_| line)
    })
}

/// Puts the command in the process group of a shell that kills that group when its input ends.
#[cfg(unix)]
fn guard(command: &mut Command) -> Option<process::Child> {
    use std::os::unix::process::CommandExt;
    let mut shell = Command::new("/bin/sh");
    shell
        .args(["-c", "read _; kill -9 0"])
        .env_clear()
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let guardian = shell.process_group(0).spawn().ok()?;
    command.process_group(guardian.id() as i32);
    Some(guardian)
}

/// Keeps Ctrl-C from the program, as its process group does on Unix.
#[cfg(windows)]
fn guard(command: &mut Command) -> Option<process::Child> {
    use std::os::windows::process::CommandExt;
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
    None
}

/// The system kills all that is in the job when its handle closes, however this process ends.
#[cfg(windows)]
fn put_in_job(process: &process::Child) -> Option<win32job::Job> {
    use std::os::windows::io::AsRawHandle;
    let mut limits = win32job::ExtendedLimitInfo::new();
    let job = win32job::Job::create_with_limit_info(limits.limit_kill_on_job_close()).ok()?;
    job.assign_process(process.as_raw_handle() as isize).ok()?;
    Some(job)
}

/// Waiting closes its input first.
fn dismiss(guardian: &mut Option<process::Child>) {
    let _ = guardian.as_mut().map(process::Child::wait);
}
