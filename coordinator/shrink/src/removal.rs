//! Chooses which faults to leave out.

use qle_scenario::RunError;

use crate::trials::Trials;

/// Removes ever shorter stretches of the causes, until no single one can be removed. This is Zeller
/// and Hildebrandt's delta debugging.
pub(crate) fn minimize(trials: &mut Trials) -> Result<(), RunError> {
    let mut length = trials.case.size();
    while length > 0 {
        let size = trials.case.size();
        remove_stretches(trials, length)?;
        if length > 1 {
            length = length.div_ceil(2).min(trials.case.size());
        } else if trials.case.size() == size {
            break;
        }
    }
    Ok(())
}

/// Tries to remove each stretch of this length once. The latest comes first, because what follows a
/// failure cannot have caused it.
fn remove_stretches(trials: &mut Trials, length: usize) -> Result<(), RunError> {
    let mut end = trials.case.size();
    loop {
        let causes = trials.case.causes();
        let ends = Vec::from_iter((1..=end).rev().step_by(length));
        let without =
            |&end: &usize| [&causes[..end.saturating_sub(length)], &causes[end..]].concat();
        match trials.adopt_first(ends.iter().map(without))? {
            Some(index) => end = ends[index].saturating_sub(length),
            None => return Ok(()),
        }
    }
}
