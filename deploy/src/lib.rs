//! Runs a scenario on other machines. [`hosts`] and [`cluster`] launch a run over ssh and on
//! Kubernetes. The rest writes the files that run a scenario in containers.
//!
//! This crate stands above the coordinator, and may use every crate that the coordinator may.

pub mod cluster;
mod compose;
pub mod hosts;
mod kubernetes;

use std::net::SocketAddr;

use qle_scenario::input::excerpt;
use qle_scenario::{Check, InputError, RunError, Scenario, Settings};
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;

pub use self::compose::{COMPOSE_COMMAND, compose};
pub use self::kubernetes::{
    CONTAINER, LOCATION_VARIABLE, LaunchedRun, Patch, kubernetes, kubernetes_commands,
    resources_patch, role_of,
};

/// The port on which every container listens. They can all use it, since each has its own address.
pub const PORT: u16 = 7400;

/// The dashboard's port inside the coordinator's container.
const DASHBOARD_PORT: u16 = 8080;

/// The environment variable with the dashboard address that the coordinator prints.
pub const DASHBOARD_VARIABLE: &str = "QLE_DASHBOARD_ADVERTISE";

pub struct Options {
    pub image: String,
    pub tls: bool,
    /// The coordinator prints its report as JSON.
    pub json: bool,
    pub dashboard: Option<Dashboard>,
    /// The absolute path of the trace on the user's machine. Only Compose can write one.
    pub trace: Option<String>,
}

/// Where the dashboard appears on the user's machine.
pub struct Dashboard {
    pub listen: SocketAddr,
    /// What to type into a browser, as `HOST:PORT`.
    pub advertised: String,
}

pub struct File {
    pub name: &'static str,
    pub text: String,
    pub kind: FileKind,
}

/// Who may read a file, and who may change it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    Public,
    /// Only its owner should read it.
    Secret,
    /// The file belongs to the user once it exists, and is never replaced.
    Editable,
}

pub struct Deployment {
    scenario: Scenario,
    scenario_file: String,
    /// The command that each party runs, if the algorithm is a program.
    program: Option<String>,
    options: Options,
    token: String,
    identity: Option<Identity>,
}

impl Deployment {
    pub fn new(
        settings: &Settings,
        scenario: Scenario,
        options: Options,
    ) -> Result<Self, RunError> {
        check_image(&options.image)?;
        if options.dashboard.as_ref().is_some_and(|dashboard| dashboard.listen.port() == 0) {
            return Err(InputError::new("the dashboard of a container needs a fixed port, not 0")
                .advise("--dashboard 127.0.0.1:8080")
                .into());
        }
        if let Some(Check::Command(_)) = scenario.check {
            return Err(InputError::new("the coordinator's container cannot start a checker")
                .advise("qle coordinator --check COMMAND, or leaving out --check")
                .into());
        }
        Ok(Self {
            program: scenario.common_invocation()?.map(|invocation| invocation.command),
            scenario,
            scenario_file: settings.to_yaml()?,
            token: draw_secret(),
            identity: options
                .tls
                .then(Identity::draw)
                .transpose()
                .map_err(RunError::cannot("make a certificate"))?,
            options,
        })
    }

    /// The coordinator's arguments. `flags` are the platform's own.
    fn coordinator_command(&self, flags: &[String]) -> Vec<String> {
        let listen = format!("0.0.0.0:{PORT}");
        let words = ["coordinator", "/scenario/scenario.yaml", "--listen", &listen]
            .into_iter()
            .chain(self.options.tls.then_some("--tls"))
            .chain(self.options.json.then_some("--json"))
            .chain(flags.iter().map(String::as_str));
        words.map(String::from).collect()
    }

    /// The variables of the coordinator, which alone gets the private key.
    fn coordinator_secrets(&self) -> Vec<(&'static str, String)> {
        self.secrets(
            self.identity.as_ref().map(|identity| ("QLE_TLS_IDENTITY", identity.to_text())),
        )
    }

    fn member_secrets(&self) -> Vec<(&'static str, String)> {
        self.secrets(self.identity.as_ref().map(|identity| ("QLE_PIN", identity.pin())))
    }

    /// The token, and a container's variable for TLS. Without one, TLS must be switched off.
    fn secrets(&self, tls: Option<(&'static str, String)>) -> Vec<(&'static str, String)> {
        vec![tls.unwrap_or(("QLE_TLS", "off".into())), ("QLE_TOKEN", self.token.clone())]
    }
}

/// Refuses a text that cannot be the name of an image.
pub fn check_image(image: &str) -> Result<(), InputError> {
    if is_image(image) {
        return Ok(());
    }
    Err(InputError::new(format!("`{}` is no name of an image", excerpt(image)))
        .advise("a name in small letters, such as qle:local"))
}

/// Whether `text` has the form `[REGISTRY/]PATH[:TAG][@DIGEST]`, with no capitals in the path.
fn is_image(text: &str) -> bool {
    let name = text.split('@').next().unwrap_or_default();
    let path = match name.split_once('/') {
        Some((registry, path)) if registry.contains(['.', ':']) => path,
        _ => name,
    };
    let path = path.split(':').next().unwrap_or_default();
    let is_plain = |c: char| c.is_ascii_alphanumeric();
    text.chars().all(|c| is_plain(c) || "-_./:@".contains(c))
        && !text.split(['/', ':', '@']).any(str::is_empty)
        && !path.contains(|c: char| c.is_ascii_uppercase())
        && path.split('/').all(|part| part.starts_with(is_plain) && part.ends_with(is_plain))
}
