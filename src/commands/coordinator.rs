//! `qle coordinator`

use std::net::SocketAddr;
use std::path::PathBuf;

use qle_coordinator::{Children, Coordinator};
use qle_scenario::InputError;
use qle_transport::address;
use qle_transport::join_line::{JoinLine, Shell};
use qle_transport::membership::Role;
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;

use crate::connection_args::{self, ConnectionArgs, public_address};
use crate::exit::{self, Exit, Failure};
use crate::identity_file;
use crate::process::{block_on, own_binary};
use crate::runs::{OutputArgs, Runs};
use crate::scenario_args::ScenarioArgs;

/// The environment variable with the certificate and key that `qle deploy` made. The members
/// already pin that certificate.
const IDENTITY_VARIABLE: &str = "QLE_TLS_IDENTITY";

#[derive(clap::Args)]
pub struct Args {
    /// Where to listen, such as 0.0.0.0:7400
    #[arg(long, value_name = "ADDR", env = "QLE_LISTEN", value_parser = connection_args::local)]
    listen: SocketAddr,

    /// Keep the token and the key in this file, so that the join line stays the same after a restart.
    /// It is created if it is missing
    #[arg(long, value_name = "FILE")]
    identity: Option<PathBuf>,

    /// Relay links that cannot connect directly
    ///
    /// The oracle and the parties then need to reach only this port.
    #[arg(long)]
    relay: bool,

    /// Start the oracle too, on this machine
    #[arg(long)]
    with_oracle: bool,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    connection: ConnectionArgs,

    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub fn main(args: &Args) -> Result<Exit, Failure> {
    let given = args.connection.token()?;
    let (settings, scenario) = args.scenario.resolve()?;
    let kept = args.identity.as_ref().map(|path| identity_file::open(path, &given)).transpose()?;
    let (kept_token, kept_identity) = kept.unzip();
    let is_given = !given.is_empty();
    let token = kept_token.unwrap_or_else(|| if is_given { given } else { draw_secret() });
    let ConnectionArgs { advertise, tls, .. } = &args.connection;
    let identity = tls.is_used(args.listen, advertise.as_deref());
    let identity = identity.then(|| kept_identity.map_or_else(own_identity, Ok)).transpose()?;
    let (parties, runs_a_program) = (scenario.topology.parties(), scenario.program.is_some());
    let inputs = args.connection.token_file.iter().chain(&args.identity).cloned();
    let runs = Runs::new(&args.output, settings, scenario, inputs)?;

    block_on(async {
        let mut coordinator =
            Coordinator::listen(args.listen, &token, identity.as_ref())?.with_relay(args.relay);
        let line = JoinLine {
            address: &public_address(coordinator.address(), advertise.as_deref()),
            // A token that was given stays out of the log.
            token: (!is_given).then_some(&token),
            pin: coordinator.pin(),
            allows_clear_text: tls.is_off(),
        }
        .for_shell(Shell::of_user());
        let program = if runs_a_program { " --program COMMAND" } else { "" };
        let note = if is_given { ", with the token in QLE_TOKEN" } else { "" };
        let (and_oracle, oracle) = match (args.with_oracle, runs_a_program) {
            (true, _) => ("", ""),
            (_, true) => (
                " and an oracle",
                "\nThe oracle runs the same with `oracle` for `party`, and no program.",
            ),
            _ => (" and an oracle", "\nThe oracle runs the same with `oracle` for `party`."),
        };
        exit::remark(&format!(
            "waiting for {parties} parties{and_oracle}. Each party runs this{note}:\n\n  \
             {line}{program}\n{oracle}"
        ));

        if advertise.is_none() && coordinator.address().ip().is_unspecified() {
            remark_other_addresses(coordinator.address());
        }

        runs.each(async |mut output, cancelled| {
            output.shows_members = true;
            let steering = output.steering();
            let mut children = Children::new(&coordinator, &own_binary()?, None)?;
            if args.with_oracle {
                children.start(Role::Oracle, &[])?;
            }
            let ending = coordinator
                .run(
                    output.scenario,
                    &mut output,
                    steering.as_deref(),
                    Some(args.connection.wait),
                    cancelled,
                )
                .await;
            // Compose stops everything when any container exits, so print the verdict first.
            let exit = output.conclude(ending);
            coordinator.dismiss().await;
            children.end().await;
            coordinator.forget_events();
            exit
        })
        .await
    })?
}

/// Prints this machine's other addresses. The join line has the address of the default route, which
/// can be the wrong one with a VPN.
fn remark_other_addresses(listening: SocketAddr) {
    let others = address::own(listening.is_ipv4()).into_iter().skip(1);
    let others: Vec<_> =
        others.map(|host| SocketAddr::new(host, listening.port()).to_string()).collect();
    if !others.is_empty() {
        exit::remark(&format!(
            "If that address is out of reach, this machine also has {}.",
            others.join(", ")
        ));
    }
}

fn own_identity() -> Result<Identity, Failure> {
    let Ok(text) = std::env::var(IDENTITY_VARIABLE) else {
        return Identity::draw().map_err(Failure::cannot_continue);
    };
    let broken = || {
        InputError::new(format!("{IDENTITY_VARIABLE} holds no certificate and key"))
            .advise("writing the files again with qle deploy")
    };
    Ok(Identity::from_text(&text).ok_or_else(broken)?)
}
