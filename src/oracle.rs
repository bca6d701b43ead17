//! `qle oracle`

use crate::exit::{Exit, Failure};
use crate::member;

pub fn main(args: member::MemberArgs) -> Result<Exit, Failure> {
    member::take_part(args, false, async |invitation| {
        Ok((qle_quantum_oracle::serve(invitation).await?, String::new()))
    })
}
