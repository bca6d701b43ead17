//! `qle on-host`, which only `qle run --hosts` starts.

use qle_deploy::hosts::serve_launcher;

use crate::exit::{Exit, Failure};
use crate::process::block_on;

pub fn main() -> Result<Exit, Failure> {
    block_on(serve_launcher())?.map_err(Failure::cannot_continue)?;
    Ok(Exit::Success)
}
