//! The flags by which a coordinator and its members find and admit each other.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use qle_scenario::InputError;
use qle_transport::address;

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct ConnectionArgs {
    /// The address at which others reach this process, if not the one that it listens on
    #[arg(long, value_name = "HOST[:PORT]", env = "QLE_ADVERTISE", value_parser = advertised)]
    pub advertise: Option<String>,

    /// The secret that admits the oracle and the parties
    ///
    /// If none is given, a coordinator generates one. Every user of this machine can see a flag, so
    /// prefer the variable.
    #[arg(long, env = "QLE_TOKEN", hide_env_values = true)]
    token: Option<String>,

    /// A file that holds the token
    #[arg(long, value_name = "FILE", env = "QLE_TOKEN_FILE")]
    pub token_file: Option<PathBuf>,

    #[command(flatten)]
    pub tls: TlsArgs,

    /// How long to wait for the others to be started
    #[arg(long, value_name = "SECONDS", env = "QLE_WAIT", default_value = "900", value_parser = seconds)]
    pub wait: Duration,
}

impl ConnectionArgs {
    /// Returns the token, which is empty if none is given. A token file takes precedence, because
    /// `--token` may come from a leftover environment variable.
    pub fn token(&self) -> Result<String, InputError> {
        let token = match &self.token_file {
            Some(path) => qle_scenario::read_text(path)?,
            None => self.token.clone().unwrap_or_default(),
        };
        let token = token.trim();
        if token.len() > 1024 || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(InputError::new("the token cannot be sent as it is")
                .advise("up to 1,024 ASCII letters, digits and signs, with no space"));
        }
        Ok(token.into())
    }
}

#[derive(clap::Args)]
pub struct TlsArgs {
    /// Encrypt every connection [default: on, unless all of them stay on loopback]
    ///
    /// With --tls=off, the token and the secrets cross the network in clear text.
    #[arg(long, value_name = "on|off", env = "QLE_TLS", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "on", value_parser = BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    tls: Option<bool>,
}

impl TlsArgs {
    pub fn is_demanded(&self) -> bool {
        self.tls == Some(true)
    }

    pub fn is_off(&self) -> bool {
        self.tls == Some(false)
    }

    /// Whether a coordinator that listens and advertises so uses TLS.
    pub fn is_used(&self, listen: SocketAddr, advertise: Option<&str>) -> bool {
        self.tls.unwrap_or_else(|| address::is_public(Some(listen), advertise))
    }
}

const FORM: &str = "it must be HOST:PORT, such as lab.example:7400, 10.0.0.5:7400 or [::1]:7400";

pub fn remote(text: &str) -> Result<String, &'static str> {
    address::is_complete(text).then(|| text.into()).ok_or(FORM)
}

pub fn local(text: &str) -> Result<SocketAddr, String> {
    let mut addresses = remote(text)?.to_socket_addrs().map_err(|error| error.to_string())?;
    addresses.next().ok_or_else(|| "that name has no address".into())
}

fn advertised(text: &str) -> Result<String, &'static str> {
    remote(&address::with_port(text, 1)).map(|_| text.into())
}

/// Reads a flag's number of seconds.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("it must be a number from 0.001 to 1000000")
}

/// Returns an address for people to type. For a process that listens on all interfaces, this is the
/// address of the likeliest interface.
pub fn public_address(listening: SocketAddr, advertised: Option<&str>) -> String {
    if let Some(host) = advertised {
        return address::with_port(host, listening.port());
    } else if !listening.ip().is_unspecified() {
        return listening.to_string();
    }
    let ipv4 = listening.is_ipv4();
    let host = address::own(ipv4).first().copied().unwrap_or(address::loopback(ipv4));
    SocketAddr::new(host, listening.port()).to_string()
}
