//! Paces the logins of a run, so that no sshd drops them and no two questions overlap.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::process::Command;
use tokio::sync::{Semaphore, SemaphorePermit, watch};

use super::ssh::SshCommand;

/// The maximum number of concurrent logins. By default, sshd drops logins once 10 are in progress,
/// and a jump host sees all the logins of a run.
const MAX_CONCURRENT: usize = 8;

/// How often a login that is dropped is tried again. The pauses add up to about half a minute.
pub const MAX_RETRIES: u32 = 8;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(8);

/// The first OpenSSH that knows `RemoteCommand`.
const WITH_REMOTE_COMMAND: (u32, u32) = (7, 6);

/// The first OpenSSH that can be made to ask through another program.
const WITH_FORCED_ASKPASS: (u32, u32) = (8, 4);

/// What ssh prints when a server closes the connection before its greeting.
const DROPPED: [&str; 4] =
    ["exchange_identification", "Connection closed by", "Connection reset by", "MaxStartups"];

/// What ssh prints when a retry would fail too. These override `DROPPED`, whose phrases also appear
/// when a jump host itself fails.
const FINAL: [&str; 7] = [
    "Permission denied",
    "authentication failures",
    "Host key verification failed",
    "open failed",
    "forwarding failed",
    "connect to host",
    "resolve hostname",
];

/// Whether ssh is asking the user something.
#[derive(Clone, Copy, Default)]
pub struct Prompts {
    pub is_open: bool,
    /// How many prompts have been answered.
    pub answered: u32,
}

/// What the logins of one run share.
pub struct Logins {
    command: SshCommand,
    slots: Semaphore,
    limit: AtomicUsize,
    /// The program through which ssh asks its questions.
    askpass: Option<PathBuf>,
    prompts: watch::Receiver<Prompts>,
}

impl Logins {
    /// Prepares the logins. `askpass` is the program that shows one question at a time. Without it,
    /// logins on a terminal run one at a time.
    pub async fn new(
        mut command: SshCommand,
        has_terminal: bool,
        askpass: Option<PathBuf>,
        prompts: watch::Receiver<Prompts>,
    ) -> Self {
        let version = command.openssh_version().await;
        if version.is_some() {
            command.add_options(&["-o", "RequestTTY=no"]);
        }
        if version >= Some(WITH_REMOTE_COMMAND) {
            command.add_options(&["-o", "RemoteCommand=none"]);
        }
        let askpass =
            askpass.filter(|_| version.is_none_or(|version| version >= WITH_FORCED_ASKPASS));
        let limit = if has_terminal && askpass.is_none() { 1 } else { MAX_CONCURRENT };
        Self { command, slots: Semaphore::new(limit), limit: limit.into(), askpass, prompts }
    }

    pub fn program_name(&self) -> &str {
        self.command.name()
    }

    pub fn prompts(&self) -> Prompts {
        *self.prompts.borrow()
    }

    /// The command that logs in to this host.
    pub fn command(&self, host: &str) -> Command {
        let mut command = self.command.for_host(host);
        if let Some(askpass) = &self.askpass {
            // Unlike an option, these variables also reach the ssh that logs in to a jump host.
            command.env("SSH_ASKPASS", askpass).env("SSH_ASKPASS_REQUIRE", "force");
        }
        command
    }

    /// Waits until one more login may be in progress.
    pub async fn slot(&self) -> Option<SemaphorePermit<'_>> {
        self.slots.acquire().await.ok()
    }

    /// Lowers the concurrency after a dropped login by retiring its slot, unless that is the last
    /// slot. Returns how long to pause before retry number `retry`, counted from 0.
    pub fn back_off(&self, slot: Option<SemaphorePermit<'_>>, retry: u32) -> Duration {
        let fewer = |limit: usize| (limit > 1).then(|| limit - 1);
        if self.limit.fetch_update(Ordering::Relaxed, Ordering::Relaxed, fewer).is_ok()
            && let Some(slot) = slot
        {
            slot.forget();
        }
        (FIRST_PAUSE * (1 << retry)).min(MAX_PAUSE).mul_f64(rand::random_range(0.5..1.5))
    }
}

/// Returns whether ssh's output shows a login that is worth retrying. `was_asked` says whether the
/// user was prompted during the login. Behind a jump host, ssh counts the time at a prompt against
/// its timeout.
pub fn was_dropped(lines: &VecDeque<String>, was_asked: bool) -> bool {
    let says = |words: &&str| lines.iter().any(|line| line.contains(words));
    !FINAL.iter().any(says) && if says(&"timed out") { was_asked } else { DROPPED.iter().any(says) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_login_that_could_succeed_later_is_tried_again() {
        let closed = "kex_exchange_identification: Connection closed by remote host";
        let slow = "Connection timed out during banner exchange";
        let cases: [(&[&str], bool, bool); 6] = [
            (&[closed], false, true),
            (&["channel 0: open failed: connect failed: No route to host", closed], false, false),
            (&["me@jump: Permission denied (publickey).", closed], true, false),
            (&[slow, "Connection to UNKNOWN port 65535 timed out"], false, false),
            (&[slow], true, true),
            (&[], false, false),
        ];
        for (lines, was_asked, expected) in cases {
            let lines = lines.iter().map(|&line| line.into()).collect();
            assert_eq!(super::was_dropped(&lines, was_asked), expected, "{lines:?}");
        }
    }
}
