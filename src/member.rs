//! What `qle party` and `qle oracle` share: finding the coordinator, and never outliving it.

use qle_coordinator::{TETHER_VARIABLE, TOKEN_VARIABLE};
use qle_proto::membership::{Invitation, MemberError};

use crate::exit::{Exit, Failure};
use crate::process::block_on;

#[derive(clap::Args)]
pub struct Args {
    /// Where the coordinator listens, as HOST:PORT
    #[arg(long, value_name = "ADDR")]
    coordinator: String,
}

pub fn take_part(
    args: Args,
    role: impl AsyncFnOnce(&Invitation) -> Result<(), MemberError>,
) -> Result<Exit, Failure> {
    let tethered = std::env::var_os(TETHER_VARIABLE).is_some();
    if tethered {
        std::thread::Builder::new().spawn(exit_with_launcher).map_err(Failure::cannot_go_on)?;
    }
    let token = std::env::var(TOKEN_VARIABLE).unwrap_or_default();
    match block_on(role(&Invitation { coordinator: args.coordinator, token }))? {
        Ok(()) => Ok(Exit::Success),
        // The launcher has said it, or is gone. One line from each party would bury the cause.
        Err(MemberError::Abandoned | MemberError::Failed(_)) if tethered => Ok(Exit::CannotGoOn),
        Err(error) => Err(Failure::cannot_go_on(error)),
    }
}

fn exit_with_launcher() {
    let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
    std::process::exit(Exit::CannotGoOn as i32);
}
