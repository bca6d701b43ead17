//! Re-election after a crash, around any election whose parties all end in the same round.
//!
//! The scheme is not in the paper. It needs two-way links, and uses no identities.
//!
//! 1. The election is followed by one round of roll call and N − 1 quiet rounds. Then the party
//!    ends.
//! 2. A party that finds a neighbour gone stops using that port. During the election or the roll
//!    call, it also abandons the election and raises an alarm: "restart after N − 1 more rounds".
//! 3. A party that receives an alarm abandons the election too, and passes the alarm on with its
//!    countdown. The earliest deadline wins.
//! 4. At the deadline, all parties of a component restart on their remaining ports, with bound N.

mod alarm;
mod survivor;

use self::survivor::Survivor;
use crate::{Algorithm, Error, Node, Note, Output, Ports, Result, Status};

/// Runs an election again whenever a crash has disturbed it.
pub struct Reelecting<'a, A>(pub &'a A);

impl<A: Algorithm> Algorithm for Reelecting<'_, A> {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        let Ports::TwoWay(_) = node.knowledge().ports else {
            return Err(Error::Unsupported("two-way links"));
        };
        let bound = node.knowledge().size.bound();
        let mut party = Survivor::new(node);
        // Each restart needs a crash, so there are at most `bound` elections.
        for _ in 0..bound {
            party.begin_election();
            let result = self.0.run(&mut party).await;
            if let Some(output) = confirm(&mut party, result, bound).await? {
                return Ok(output);
            }
            party.count_down().await?;
        }
        Err(Error::Malformed("more alarms than there can be crashes"))
    }
}

/// Waits after an election until no alarm can be in transit. Returns `None` if an alarm has
/// arrived.
async fn confirm(
    party: &mut Survivor<'_, impl Node>,
    result: Result<Output>,
    bound: u32,
) -> Result<Option<Output>> {
    if party.is_alarmed() {
        return Ok(None);
    }
    let output = match result {
        Ok(output) => output,
        Err(error) => return explain_by_crash(party, error, bound).await.map(|()| None),
    };
    if output.status == Some(Status::Eligible) {
        party.note(Note::ElectionWon);
    }
    party.step("roll-call");
    party.listen(true).await?;
    for round in 1..bound {
        if party.is_alarmed() {
            break;
        } else if round == 1 {
            party.step("quiet");
        }
        party.listen(false).await?;
    }
    Ok((!party.is_alarmed()).then_some(output))
}

/// Returns the error, unless an alarm explains it.
///
/// The qubits that a crashed party has announced but not sent arrive as |0⟩, which can give an
/// impossible value. That party was less than N rounds ahead, and the alarm takes less than N more.
async fn explain_by_crash(
    party: &mut Survivor<'_, impl Node>,
    error: Error,
    bound: u32,
) -> Result<()> {
    for _ in 0..2 * (bound + 1) {
        if party.listen(true).await.is_err() {
            break;
        } else if party.is_alarmed() {
            return Ok(());
        }
    }
    Err(error)
}
