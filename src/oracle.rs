//! `qle oracle`

use crate::exit::{Exit, Failure};
use crate::member;

pub fn main(args: member::Args) -> Result<Exit, Failure> {
    member::take_part(args, async |invitation| {
        Ok((qle_quantum_oracle::serve(invitation).await?, String::new()))
    })
}
