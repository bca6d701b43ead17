//! Generalized Algorithm II, for parties that know only a bound N.
//!
//! The parties run Algorithm II for each guess m of n. A guess above n always ends in an error, and
//! does so at every party in the same round. So the largest guess that succeeds is n.

use alloc::vec::Vec;

use crate::algorithm_2::Outcome;
use crate::{Error, Node, Note, Output, Result, Status, Tuning, algorithm_2, parallel};

const NO_GUESS_FITS: Error =
    Error::WrongSize("found that no number of parties within the bound fits");

/// A guess that succeeded.
struct Fit {
    n: u32,
    status: Status,
    phases: Vec<Status>,
}

pub(crate) async fn elect_in_parallel(node: &mut impl Node, tuning: Tuning) -> Result<Output> {
    node.step("parallel-guesses");
    let guesses = (2..=node.knowledge().size.bound()).rev();
    let fit =
        parallel::first_to_answer(node, guesses, async |node, m| try_guess(node, m, tuning).await)
            .await?;
    Ok(announce(node, fit.ok_or(NO_GUESS_FITS)?))
}

pub(crate) async fn elect_sequentially(node: &mut impl Node, tuning: Tuning) -> Result<Output> {
    for m in (2..=node.knowledge().size.bound()).rev() {
        if let Some(fit) = try_guess(node, m, tuning).await? {
            return Ok(announce(node, fit));
        }
    }
    Err(NO_GUESS_FITS)
}

/// The modified Algorithm II. `None` is its output "error".
async fn try_guess(node: &mut impl Node, m: u32, tuning: Tuning) -> Result<Option<Fit>> {
    match algorithm_2::elect(node, m, tuning, true).await {
        Ok(Outcome { status, decided, unreported }) => {
            Ok(decided.then_some(Fit { n: m, status, phases: unreported }))
        }
        Err(Error::WrongSize(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Reports the phases of the successful guess to the observer, and builds the output. The other
/// guesses' phases are never reported.
fn announce(node: &mut impl Node, fit: Fit) -> Output {
    fit.phases.into_iter().for_each(|status| node.note(Note::PhaseEnded(status)));
    Output { parties: Some(fit.n), ..fit.status.into() }
}
