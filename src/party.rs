//! `qle party`

use qle_proto::wire::PartyOutput;

use crate::exit::{Exit, Failure};
use crate::member;

pub fn main(args: member::Args) -> Result<Exit, Failure> {
    member::take_part(args, async |invitation| {
        let (stop, output) = qle_party::join(invitation).await?;
        let result =
            output.map_or("did not finish".into(), |output| in_words(&output, stop.success));
        Ok((stop, result))
    })
}

/// After a bad verdict, what the party believes may be wrong.
fn in_words(output: &PartyOutput, success: bool) -> String {
    let status = match output.leader {
        Some(true) if success => "is the leader",
        Some(true) => "claims to lead",
        Some(false) => "is a follower",
        None => "has finished",
    };
    let findings = [
        output.parties.map(|n| format!("n = {n}")),
        output.name.map(|name| format!("its name is {name}")),
        output.ones.map(|ones| format!("inputs that are 1: {ones}")),
    ];
    findings
        .into_iter()
        .flatten()
        .filter(|_| success)
        .fold(status.into(), |text, finding| format!("{text}; {finding}"))
}
