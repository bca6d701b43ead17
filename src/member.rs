//! What `qle party` and `qle oracle` share: finding the coordinator, and never outliving it.

use std::net::SocketAddr;
use std::time::Duration;

use qle_proto::wire;
use qle_scenario::InputError;
use qle_text::printable;
use qle_transport::join_line::COPYING_THE_PIN;
use qle_transport::membership::{JoinOptions, MemberError, check_name};
use tokio::sync::SetOnce;

use crate::connection_args::{self, ConnectionArgs};
use crate::exit::{self, Exit, Failure};
use crate::process::{block_on, follow_launcher};
use crate::signals::stop_signal;
use crate::{colour, summary};

#[derive(clap::Args)]
pub struct MemberArgs {
    /// Where the coordinator listens, as HOST:PORT
    #[arg(long, value_name = "ADDR", env = "QLE_COORDINATOR", value_parser = connection_args::remote)]
    coordinator: String,

    /// Where the others connect to this process [default: a port that the system picks]
    #[arg(long, value_name = "ADDR", env = "QLE_LISTEN", value_parser = connection_args::local)]
    listen: Option<SocketAddr>,

    /// Use TLS, and accept only this certificate, which the coordinator prints
    #[arg(long, value_name = "SHA256", env = "QLE_PIN")]
    pin: Option<String>,

    /// The name that the coordinator shows for this process. No algorithm learns it
    #[arg(long, value_parser = check_name)]
    name: Option<String>,

    /// Take part in run after run, until Ctrl-C
    #[arg(long)]
    stay: bool,

    #[command(flatten)]
    connection: ConnectionArgs,
}

/// The options that only a party has.
#[derive(Default)]
pub struct PartyOptions {
    pub has_program: bool,
    pub seat: Option<u32>,
}

/// Takes part in a run, or in run after run with `--stay`. `role` does the member's work, and
/// returns how the run ended and this member's own result in words.
pub fn take_part(
    args: MemberArgs,
    party: PartyOptions,
    role: impl AsyncFn(&JoinOptions) -> Result<(wire::Stop, String), MemberError>,
) -> Result<Exit, Failure> {
    let tethered = follow_launcher(Duration::ZERO)?;
    // Ignore a failure to raise the limit, because the current limit may be enough.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    let pin = args.pin.unwrap_or_default();
    if pin.is_empty() && args.connection.tls.is_demanded() {
        return Err(InputError::new("a member needs the coordinator's pin for TLS")
            .advise(COPYING_THE_PIN)
            .into());
    }
    let options = JoinOptions {
        coordinator: wire::Peer { address: args.coordinator, pin, ..Default::default() },
        token: args.connection.token()?,
        allows_clear_text: args.connection.tls.is_off(),
        has_program: party.has_program,
        name: args.name.unwrap_or_default(),
        location: std::env::var(qle_deploy::LOCATION_VARIABLE).unwrap_or_default(),
        seat: party.seat,
        stays: args.stay,
        listen: args.listen,
        advertise: args.connection.advertise,
        wait: (!tethered).then_some(args.connection.wait),
        remark: if tethered { |_| () } else { exit::remark },
        interrupted: SetOnce::new(),
    };
    // Each run has its own runtime. Shutting that down closes every socket of the run.
    loop {
        let interruption = async {
            stop_signal().await;
            let _ = options.interrupted.set(());
            std::future::pending().await
        };
        let ending = block_on(async {
            tokio::select! {
                biased;
                never = interruption => never,
                ending = role(&options) => ending,
            }
        })?;
        let is_out =
            matches!(ending, Ok(_) | Err(MemberError::Abandoned(_) | MemberError::Crashed));
        let ran = is_out || matches!(ending, Err(MemberError::Failed(_)));
        if ran && tethered {
            // Print nothing, because the launcher has reported the cause or is gone. One line from
            // each party would bury the cause.
            return Ok(if is_out { Exit::Crashed } else { Exit::CannotContinue });
        } else if !(ran && options.stays) {
            return conclude(ending);
        }
        exit::conclude(conclude(ending));
    }
}

fn conclude(ending: Result<(wire::Stop, String), MemberError>) -> Result<Exit, Failure> {
    let (stop, result) = ending.map_err(|error| match error {
        MemberError::Interrupted => Failure::interrupted(),
        MemberError::Crashed => Failure::crashed(error),
        error => Failure::cannot_continue(error),
    })?;
    let reason = stop.reason.lines().map(printable).collect::<Vec<_>>().join("\n");
    if stop.verdict.is_empty() {
        return Err(Failure::cannot_continue(format!("the run ended without a verdict: {reason}")));
    }
    let verdict = colour::verdict(&printable(&stop.verdict), stop.success);
    let rows = [("this party", result), ("verdict", verdict), ("reason", reason)];
    exit::print(&summary::table(&rows))?;
    Ok(if stop.success { Exit::Success } else { Exit::BadVerdict })
}
