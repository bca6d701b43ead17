//! What `qle party` and `qle oracle` share: finding the coordinator, and never outliving it.

use std::net::SocketAddr;

use qle_coordinator::TETHER_VARIABLE;
use qle_proto::wire;
use qle_transport::membership::{JoinOptions, MemberError};

use crate::connection_args::{self, ConnectionArgs};
use crate::exit::{self, Exit, Failure};
use crate::process::{block_on, stop_signal};
use crate::summary;

#[derive(clap::Args)]
pub struct MemberArgs {
    /// Where the coordinator listens, as HOST:PORT
    #[arg(long, value_name = "ADDR", env = "QLE_COORDINATOR", value_parser = connection_args::remote)]
    coordinator: String,

    /// Where the others call this process [default: a port that the system picks]
    #[arg(long, value_name = "ADDR", env = "QLE_LISTEN", value_parser = connection_args::local)]
    listen: Option<SocketAddr>,

    /// Use TLS, and accept only the coordinator with this certificate. Its join line gives it
    #[arg(long, value_name = "SHA256", env = "QLE_PIN")]
    pin: Option<String>,

    #[command(flatten)]
    connection: ConnectionArgs,
}

/// `role` returns how the run ended, and this member's own result in words.
pub fn take_part(
    args: MemberArgs,
    has_program: bool,
    role: impl AsyncFnOnce(&JoinOptions) -> Result<(wire::Stop, String), MemberError>,
) -> Result<Exit, Failure> {
    let tethered = std::env::var_os(TETHER_VARIABLE).is_some();
    if tethered {
        std::thread::Builder::new().spawn(exit_with_launcher).map_err(Failure::cannot_go_on)?;
    }
    // A process that cannot raise the limit may well need no more.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    let options = JoinOptions {
        coordinator: wire::Peer { address: args.coordinator, pin: args.pin.unwrap_or_default() },
        token: args.connection.token()?,
        has_program,
        listen: args.listen,
        advertise: args.connection.advertise,
        wait: (!tethered).then_some(args.connection.wait),
        remark: if tethered { |_| () } else { exit::remark },
    };
    let ending = block_on(async {
        tokio::select! {
            biased;
            ending = role(&options) => Some(ending),
            () = stop_signal() => None,
        }
    })?;
    match ending.ok_or_else(Failure::interrupted)? {
        // The launcher has said it, or is gone. One line from each party would bury the cause.
        Ok(_) | Err(MemberError::Abandoned(_) | MemberError::Failed(_)) if tethered => {
            Ok(Exit::CannotGoOn)
        }
        Ok((stop, _)) if stop.verdict.is_empty() => {
            Err(Failure::cannot_go_on(format!("the run ended without a verdict: {}", stop.reason)))
        }
        Ok((stop, result)) => {
            exit::print(&summary::table(&[
                ("this party", result),
                ("verdict", stop.verdict),
                ("reason", stop.reason),
            ]))?;
            Ok(if stop.success { Exit::Success } else { Exit::BadVerdict })
        }
        Err(error) => Err(Failure::cannot_go_on(error)),
    }
}

fn exit_with_launcher() {
    let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
    std::process::exit(Exit::CannotGoOn as i32);
}
