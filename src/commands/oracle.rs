//! `qle oracle`

use crate::exit::{Exit, Failure};
use crate::member;

pub fn main(args: member::MemberArgs) -> Result<Exit, Failure> {
    member::take_part(args, member::PartyOptions::default(), async |options| {
        Ok((qle_oracle_service::serve(options).await?, String::new()))
    })
}
