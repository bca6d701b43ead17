//! Starts a program's process, and ends it with all that it has started.

use std::io::{self, Read};

use std::process::{self, Command, ExitStatus, Stdio};

use qle_text::Invocation;

#[cfg(unix)]
use super::fork_server::{Forked, Start};
use super::pipes::{Input, Output};
use super::{ForkServer, PythonWatch, command};

/// The environment variables that would identify a party: a container's name, and the index that
/// Kubernetes gives a party's pod.
const IDENTIFYING_VARIABLES: [&str; 2] = ["HOSTNAME", "JOB_COMPLETION_INDEX"];

/// The environment variable from which the Python helper learns, on import, that this process is a
/// party and not a notebook.
const PARTY_VARIABLE: &str = "ANONYMOUS_PARTY";

/// What a command is started as.
#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    /// A checker, or a worker.
    Helper,
    /// A party's program, with the server that may fork it.
    Party(Option<&'a ForkServer>),
}

/// A process's standard input, output and error.
type Streams = (Input, Output, Box<dyn Read + Send>);

pub(crate) enum Process {
    Fresh(Fresh),
    #[cfg(unix)]
    Forked(Forked),
}

impl Process {
    pub fn start(
        invocation: &Invocation,
        purpose: Purpose<'_>,
        watch: Option<&PythonWatch>,
    ) -> io::Result<(Self, Streams)> {
        let party = match purpose {
            Purpose::Helper => None,
            #[cfg(unix)]
            Purpose::Party(Some(server)) => match server.start(invocation) {
                Start::Forked(forked, (input, output, errors)) => {
                    return Ok((
                        Self::Forked(forked),
                        (input.into(), output.into(), Box::new(errors)),
                    ));
                }
                Start::Fresh(offer) => offer.or(Some("1".into())),
            },
            Purpose::Party(_) => Some(String::from("1")),
        };
        Fresh::start(invocation, party, watch).map(|(fresh, pipes)| (Self::Fresh(fresh), pipes))
    }

    /// The exit status, or `None` while the process runs.
    pub fn status(&mut self) -> Option<ExitStatus> {
        match self {
            Self::Fresh(fresh) => fresh.process.try_wait().ok().flatten(),
            #[cfg(unix)]
            Self::Forked(forked) => forked.status(),
        }
    }
}

/// A child of this process.
pub(crate) struct Fresh {
    process: process::Child,
    /// A shell that kills the program and all that it has started when this process drops the
    /// shell's input, or dies.
    guardian: Option<process::Child>,
    /// Does the same on Windows.
    #[cfg(windows)]
    _job: Option<win32job::Job>,
}

impl Fresh {
    /// Starts the process. `party` is the value of [`PARTY_VARIABLE`], if the process is a party's
    /// program.
    fn start(
        invocation: &Invocation,
        party: Option<String>,
        watch: Option<&PythonWatch>,
    ) -> io::Result<(Self, Streams)> {
        let mut command = command::of(invocation)?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Remove the variables that hold the run's secrets and addresses, or a container's unique
        // name.
        for (name, _) in std::env::vars_os() {
            if IDENTIFYING_VARIABLES.iter().any(|known| name == *known)
                || name.as_encoded_bytes().starts_with(b"QLE_")
            {
                command.env_remove(name);
            }
        }
        command.envs(party.map(|value| (PARTY_VARIABLE, value)));
        // Python would otherwise give each process its own order for a set of strings.
        command.env("PYTHONHASHSEED", "0");
        if let Some(watch) = watch {
            watch.attach(&mut command, invocation)?;
        }
        let mut guardian = guard(&mut command);
        let process = command.spawn().inspect_err(|_| dismiss(&mut guardian))?;
        let mut fresh = Self {
            #[cfg(windows)]
            _job: put_in_job(&process),
            process,
            guardian,
        };
        let process::Child { stdin, stdout, stderr, .. } = &mut fresh.process;
        let (Some(input), Some(output), Some(errors)) =
            (stdin.take(), stdout.take(), stderr.take())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        Ok((fresh, (input.into(), output.into(), Box::new(errors))))
    }
}

impl Drop for Fresh {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        dismiss(&mut self.guardian);
    }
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

/// Shields the program from Ctrl-C, as its process group does on Unix.
#[cfg(windows)]
fn guard(command: &mut Command) -> Option<process::Child> {
    use std::os::windows::process::CommandExt;
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
    None
}

/// Puts the process in a job. The system kills everything in the job when the job's handle closes,
/// however this process ends.
#[cfg(windows)]
fn put_in_job(process: &process::Child) -> Option<win32job::Job> {
    use std::os::windows::io::AsRawHandle;
    let mut limits = win32job::ExtendedLimitInfo::new();
    let job = win32job::Job::create_with_limit_info(limits.limit_kill_on_job_close()).ok()?;
    job.assign_process(process.as_raw_handle() as isize).ok()?;
    Some(job)
}

/// Makes the guardian kill its group, and waits for it. `wait` closes the guardian's input first,
/// which triggers the kill.
fn dismiss(guardian: &mut Option<process::Child>) {
    let _ = guardian.as_mut().map(process::Child::wait);
}
