//! `qle party`

use qle_proto::wire::PartyOutput;
use qle_proto::wire::party_report::Ending;
use qle_text::Invocation;

use crate::exit::{Exit, Failure};
use crate::member;

#[derive(clap::Args)]
pub struct Args {
    /// Run your own program as this party
    ///
    /// The coordinator's scenario must be one for programs. A coordinator can never choose the command.
    #[arg(long, value_name = "COMMAND", value_parser = Invocation::parse)]
    program: Option<Invocation>,

    /// Ask for this seat, from 0. No algorithm learns it [default: the first that is free]
    #[arg(long, value_name = "N")]
    seat: Option<u32>,

    #[command(flatten)]
    member: member::MemberArgs,
}

pub fn main(Args { program, seat, member }: Args) -> Result<Exit, Failure> {
    let party = member::PartyOptions { has_program: program.is_some(), seat };
    member::take_part(member, party, async |options| {
        let (stop, ending) = qle_party_net::join(options, program.as_ref()).await?;
        let result = match ending {
            Some(Ending::Output(output)) => in_words(&output, stop.success),
            Some(Ending::Crashed(crashed)) => format!("crashed in round {}", crashed.round),
            _ => "did not finish".into(),
        };
        Ok((stop, result))
    })
}

/// Describes the party's own result. After a bad verdict that result may be wrong, so the details
/// are left out.
fn in_words(output: &PartyOutput, success: bool) -> String {
    let status = match output.leader {
        Some(true) if success => "is the leader",
        Some(true) => "claims to lead",
        Some(false) => "is a follower",
        None => "has finished",
    };
    let findings = [
        output.value.as_ref().map(|value| format!("its output is {value}")),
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
