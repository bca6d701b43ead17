//! Writes the Compose and Kubernetes files that run a scenario in containers.
//!
//! It may use `qle-scenario`, and `qle-transport` for secrets and certificates. It starts nothing.

mod compose;
mod kubernetes;

use qle_scenario::input::{excerpt, yaml};
use qle_scenario::{InputError, RunError, Scenario, Settings};
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;

pub use self::compose::compose;
pub use self::kubernetes::kubernetes;

/// Every container has an address of its own, so all can listen on one port.
const PORT: u16 = 7400;

pub struct File {
    pub name: &'static str,
    pub text: String,
    /// Only its owner should read it.
    pub secret: bool,
}

pub struct Deployment {
    scenario: Scenario,
    scenario_file: String,
    image: String,
    /// The coordinator's command line, as a YAML list.
    coordinator: String,
    token: String,
    identity: Option<Identity>,
}

impl Deployment {
    /// With `json`, the coordinator prints its report as JSON.
    pub fn new(
        settings: &Settings,
        scenario: Scenario,
        image: &str,
        tls: bool,
        json: bool,
    ) -> Result<Self, RunError> {
        if image.is_empty()
            || !image.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:@".contains(c))
        {
            return Err(InputError::new(format!("`{}` is no name of an image", excerpt(image)))
                .advise("a name such as qle:local")
                .into());
        }
        if scenario.program.is_some() {
            let error = InputError::new(
                "qle deploy writes no program into a party's command: whoever starts a party names it",
            );
            return Err(error
                .advise("qle coordinator --algorithm program, and qle party --program COMMAND")
                .into());
        }
        let listen = format!("0.0.0.0:{PORT}");
        let words = ["coordinator", "/scenario/scenario.yaml", "--listen", &listen]
            .into_iter()
            .chain(tls.then_some("--tls"))
            .chain(json.then_some("--json"));
        Ok(Self {
            scenario,
            scenario_file: settings.to_yaml()?,
            image: image.into(),
            coordinator: format!("[{}]", words.map(yaml::quoted).collect::<Vec<_>>().join(", ")),
            token: draw_secret(),
            identity: tls
                .then(Identity::draw)
                .transpose()
                .map_err(RunError::cannot("make a certificate"))?,
        })
    }

    /// The variables of the coordinator, which alone gets the private key.
    fn coordinator_secrets(&self) -> Vec<(&'static str, String)> {
        let identity =
            self.identity.iter().map(|identity| ("QLE_TLS_IDENTITY", identity.to_text()));
        identity.chain([("QLE_TOKEN", self.token.clone())]).collect()
    }

    fn member_secrets(&self) -> Vec<(&'static str, String)> {
        let pin = self.identity.iter().map(|identity| ("QLE_PIN", identity.pin()));
        pin.chain([("QLE_TOKEN", self.token.clone())]).collect()
    }
}
