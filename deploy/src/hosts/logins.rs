//! Paces the logins of a run, so that no sshd drops them and no two questions overlap.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::process::Command;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::prompts::{LOGIN_VARIABLE, Prompts};
use super::ssh::SshCommand;

/// The maximum number of concurrent logins. By default, sshd drops logins once 10 are in progress,
/// and a jump host sees all the logins of a run.
const MAX_CONCURRENT: usize = 8;

/// How often a login that is dropped is tried again. The pauses add up to about half a minute.
pub const MAX_RETRIES: u32 = 8;

/// A login that takes longer may be waiting for a person, as for the approval of a push. A server
/// that has too many logins drops the next one at once.
const MAX_UNATTENDED: Duration = Duration::from_secs(3);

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

/// What the logins of one run share.
pub struct Logins {
    command: SshCommand,
    slots: Semaphore,
    limit: AtomicUsize,
    /// The program through which ssh asks its questions.
    askpass: Option<PathBuf>,
    /// Whether ssh itself prompts on the terminal, unseen by the launcher.
    prompts_itself: bool,
    pub prompts: Arc<Prompts>,
}

impl Logins {
    /// Prepares the logins. `askpass` is the program that shows one question at a time. Without it,
    /// logins on a terminal run one at a time.
    pub async fn new(
        mut command: SshCommand,
        has_terminal: bool,
        askpass: Option<PathBuf>,
        prompts: Arc<Prompts>,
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
        let prompts_itself = has_terminal && askpass.is_none();
        let limit = if prompts_itself { 1 } else { MAX_CONCURRENT };
        Self {
            command,
            slots: Semaphore::new(limit),
            limit: limit.into(),
            askpass,
            prompts_itself,
            prompts,
        }
    }

    pub fn program_name(&self) -> &str {
        self.command.name()
    }

    /// Whether to show what a login has printed, when it has lasted this long. A quick login's banner
    /// is of no interest unless a prompt follows it. An open prompt is never interrupted.
    pub fn should_show_output(&self, elapsed: Duration) -> bool {
        self.prompts_itself || (elapsed >= MAX_UNATTENDED && !self.prompts.is_open())
    }

    /// The command that logs in to this host. `login` is the number that `prompts` gave the login.
    pub async fn command(&self, host: &str, login: usize) -> Command {
        let mut command = self.command.for_host(host).await;
        if let Some(askpass) = &self.askpass {
            // Unlike an option, these variables also reach the ssh that logs in to a jump host.
            command.env("SSH_ASKPASS", askpass).env("SSH_ASKPASS_REQUIRE", "force");
            command.env(LOGIN_VARIABLE, login.to_string());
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

/// Returns whether a failed login was dropped before it could involve the user, so that a retry
/// repeats no prompt and no push. ssh's `lines` alone cannot show that: they are the same when a
/// server hangs up after a push, and a push needs no prompt.
pub fn was_dropped(lines: &[String], elapsed: Duration, has_prompted: bool) -> bool {
    let says = |words: &&str| lines.iter().any(|line| line.contains(words));
    !has_prompted && elapsed < MAX_UNATTENDED && DROPPED.iter().any(says) && !FINAL.iter().any(says)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_login_that_could_succeed_later_and_has_not_involved_the_user_is_tried_again() {
        let closed = "kex_exchange_identification: Connection closed by remote host";
        let cases: [(&[&str], u64, bool, bool); 8] = [
            (&[closed], 0, false, true),
            (&["Connection closed by 10.0.0.2 port 22"], 1, false, true),
            (&[closed], 0, true, false),
            (&[closed], 10, false, false),
            (
                &["channel 0: open failed: connect failed: No route to host", closed],
                0,
                false,
                false,
            ),
            (&["me@jump: Permission denied (publickey).", closed], 0, false, false),
            (&["Connection timed out during banner exchange"], 1, false, false),
            (&[], 0, false, false),
        ];
        for (lines, seconds, has_prompted, expected) in cases {
            let lines = Vec::from_iter(lines.iter().map(|&line| line.into()));
            let elapsed = std::time::Duration::from_secs(seconds);
            assert_eq!(super::was_dropped(&lines, elapsed, has_prompted), expected, "{lines:?}");
        }
    }
}
