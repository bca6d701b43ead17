//! Runs `kubectl`, always in the context in which the run began.

use std::io::{self, IsTerminal};
use std::process::{Output, Stdio};
use std::time::Duration;

use qle_coordinator::shield_from_ctrl_c;
use qle_scenario::RunError;
use qle_text::shortened;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

const COMMAND_TIMEOUT: Duration = Duration::from_secs(60);

/// Long enough to log in with a browser.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(300);

const MAX_ERROR_LINES: usize = 4;
const MAX_ERROR_CHARS: usize = 500;

/// The flags that every call shares.
pub struct Kubectl {
    context: Option<String>,
    namespace: Option<String>,
}

impl Kubectl {
    /// Logs in by making a first request, for the Jobs that `selector` finds. The request gets the
    /// terminal, in case the login prompts the user.
    pub async fn log_in(namespace: Option<&str>, selector: &str) -> Result<Self, RunError> {
        let namespace = namespace.map(|name| format!("--namespace={name}"));
        let mut kubectl = Self { context: None, namespace };
        // A pod's own service account has no context.
        let context = kubectl.run(&["config", "current-context"]).await.ok();
        kubectl.context = context.map(|name| format!("--context={}", name.trim()));

        let mut command =
            kubectl.foreground_command(&["get", "jobs", "--output=name", "-l", selector]);
        let mut timeout = COMMAND_TIMEOUT;
        if io::stdin().is_terminal() {
            command.stdin(Stdio::inherit()).stderr(Stdio::inherit());
            timeout = LOGIN_TIMEOUT;
        }
        finish(command, &[], timeout).await.map_err(|cause| {
            RunError::System(format!(
                "cannot use the cluster: {cause}\n  try: installing kubectl and logging in, until `{}` works",
                kubectl.typed("get jobs")
            ))
        })?;
        Ok(kubectl)
    }

    /// A command that Ctrl-C does not reach, with all three streams piped.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.foreground_command(arguments);
        shield_from_ctrl_c(&mut command);
        command
    }

    fn foreground_command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("kubectl");
        command.args(&self.context).args(&self.namespace).args(arguments).kill_on_drop(true);
        // A user's `kuberc` changes what commands do. It can make `delete` ask first, for example.
        command.env("KUBERC", "off");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Returns the output of one call, or why it failed.
    pub async fn run(&self, arguments: &[&str]) -> Result<String, String> {
        finish(self.command(arguments), &[], COMMAND_TIMEOUT).await
    }

    /// Makes a call that reads `object` from its standard input, where no other user sees it.
    pub async fn send(&self, arguments: &[&str], object: &Value) -> Result<String, String> {
        finish(self.command(arguments), object.to_string().as_bytes(), COMMAND_TIMEOUT).await
    }

    /// Creates the objects, with one more flag.
    pub async fn create(&self, objects: &[Value], flag: &str) -> Result<String, String> {
        let list = json!({"apiVersion": "v1", "kind": "List", "items": objects});
        self.send(&["create", "--filename=-", flag], &list).await
    }

    /// Lists the objects of these kinds that `filter` finds.
    pub async fn get<T: DeserializeOwned>(&self, kinds: &str, filter: &str) -> Result<T, String> {
        let text = self.run(&["get", kinds, filter, "--output=json"]).await?;
        serde_json::from_str(&text)
            .map_err(|error| format!("cannot read kubectl's answer: {error}"))
    }

    /// A command for the user to type.
    pub fn typed(&self, arguments: &str) -> String {
        let namespace = self.namespace.as_ref().map_or(String::new(), |flag| format!(" {flag}"));
        format!("kubectl{namespace} {arguments}")
    }
}

async fn finish(mut command: Command, input: &[u8], timeout: Duration) -> Result<String, String> {
    let mut child = command.spawn().map_err(|error| format!("cannot start kubectl: {error}"))?;
    let stdin = child.stdin.take();
    let writing = async {
        if let Some(mut stdin) = stdin {
            // If kubectl does not read its input, it reports the cause when it exits.
            let _ = stdin.write_all(input).await;
        }
    };
    let both = async { tokio::join!(writing, child.wait_with_output()).1 };
    let Output { status, stdout, stderr } =
        qle_transport::within(timeout, both).await.map_err(|error| format!("kubectl: {error}"))?;
    match last_lines(&stderr) {
        _ if status.success() => Ok(String::from_utf8_lossy(&stdout).into()),
        lines if lines.is_empty() => Err(format!("kubectl ended with {status}")),
        lines => Err(lines),
    }
}

/// The last lines of an error, made safe to show. The client library's own log lines are left out.
pub fn last_lines(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let is_shown = |line: &&str| !line.trim().is_empty() && !line.contains(".go:");
    let lines: Vec<_> = text.lines().filter(is_shown).collect();
    let last = lines[lines.len().saturating_sub(MAX_ERROR_LINES)..].iter();
    Vec::from_iter(last.map(|line| shortened(line.trim(), MAX_ERROR_CHARS))).join("\n  ")
}
