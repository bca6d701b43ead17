//! Chooses which faults to leave out.

use qle_scenario::RunError;

use crate::story;
use crate::trials::Trials;

/// Removes ever shorter stretches of the causes, until no single one can be removed. This is Zeller
/// and Hildebrandt's delta debugging.
pub(crate) fn minimize(trials: &mut Trials) -> Result<(), RunError> {
    sort(trials)?;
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

/// Puts the faults in the order of time, if that changes nothing.
fn sort(trials: &mut Trials) -> Result<(), RunError> {
    let (order, causes) = (story::in_order(&trials.case), trials.case.causes());
    if !order.is_sorted() {
        let sorted = order.iter().map(|&index| &causes[index]).chain(&causes[order.len()..]);
        trials.adopt_first([sorted.cloned().collect()])?;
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
