//! `qle coordinator`

use std::net::{IpAddr, SocketAddr};

use qle_coordinator::{Host, InputError};
use qle_proto::address;
use qle_proto::admission::draw_secret;
use qle_proto::tls::Identity;

use crate::audience::{Audience, OutputArgs};
use crate::connection_args::{self, ConnectionArgs};
use crate::exit::{self, Exit, Failure};
use crate::process::{block_on, stop_signal};
use crate::scenario_args::ScenarioArgs;

/// Holds the certificate and key that `qle deploy` made, which the members already pin.
const IDENTITY_VARIABLE: &str = "QLE_TLS_IDENTITY";

#[derive(clap::Args)]
pub struct Args {
    /// Where to wait for the oracle and the parties, such as 0.0.0.0:7400
    #[arg(long, value_name = "ADDR", env = "QLE_LISTEN", value_parser = connection_args::local)]
    listen: SocketAddr,

    /// Encrypt every connection. The join line pins the certificate
    #[arg(long, env = "QLE_TLS", value_parser = clap::builder::BoolishValueParser::new())]
    tls: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    connection: ConnectionArgs,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let scenario = args.scenario.settings()?.resolve()?;
    let given = args.connection.token()?;
    let drawn = (given.is_empty() && !args.listen.ip().is_loopback()).then(draw_secret);
    let identity = args.tls.then(identity).transpose()?;
    let mut audience = Audience::new(&args.output, &scenario)?.hearing_of_members();

    block_on(async {
        let mut host =
            Host::listen(args.listen, drawn.as_ref().unwrap_or(&given), identity.as_ref())?;
        let address = public_address(host.address(), args.connection.advertise.as_deref());
        let token = drawn.map_or(String::new(), |token| format!(" --token {token}"));
        let pin = identity.map_or(String::new(), |identity| format!(" --pin {}", identity.pin()));
        let note = if given.is_empty() { "" } else { ", with the token in QLE_TOKEN" };
        exit::remark(&format!(
            "waiting for {} parties and an oracle. Each party runs this{note}:\n\n  qle party --coordinator {address}{token}{pin}\n\nThe oracle runs the same with `oracle` for `party`.",
            scenario.topology.parties()
        ));

        let ending =
            host.conduct(&scenario, &mut audience, Some(args.connection.wait), stop_signal()).await;
        // Compose stops everything when any container exits, so the verdict goes out first.
        let report = ending
            .map_err(Failure::from)
            .and_then(|report| report.ok_or_else(Failure::interrupted));
        let exit = report.and_then(|report| audience.conclude(&scenario, &report));
        host.dismiss().await;
        exit
    })?
}

fn identity() -> Result<Identity, Failure> {
    let Ok(text) = std::env::var(IDENTITY_VARIABLE) else {
        return Identity::draw().map_err(Failure::cannot_go_on);
    };
    let broken = || {
        InputError::new(format!("{IDENTITY_VARIABLE} holds no certificate and key"))
            .advise("writing the files again with qle deploy")
    };
    Ok(Identity::from_text(&text).ok_or_else(broken)?)
}

/// An address for people to type. One who listens everywhere gets its likeliest interface.
pub fn public_address(listening: SocketAddr, advertised: Option<&str>) -> String {
    if let Some(host) = advertised {
        return address::with_port(host, listening.port());
    } else if !listening.ip().is_unspecified() {
        return listening.to_string();
    }
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
    let usable = interfaces.filter(|interface| {
        !interface.is_link_local() && interface.ip().is_ipv4() == listening.is_ipv4()
    });
    let is_bridge =
        |name: &str| ["docker", "br-", "veth", "virbr"].iter().any(|start| name.starts_with(start));
    let best = usable.min_by_key(|interface| (interface.is_loopback(), is_bridge(&interface.name)));
    let host: IpAddr = best.map_or(listening.ip(), |interface| interface.ip());
    SocketAddr::new(host, listening.port()).to_string()
}
