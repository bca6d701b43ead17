//! Measured delays: saved `ping` output, or a column of a table.

mod cells;
mod ping;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod value;

use std::path::Path;
use std::sync::Arc;

use self::value::milliseconds;
use crate::InputError;

const MAX_SAMPLES: usize = 100_000;

#[derive(Debug, PartialEq)]
pub(super) struct Samples {
    pub ms: Arc<[f64]>,
    /// Whether the samples are round-trip times that `ping` has measured.
    pub are_round_trips: bool,
}

/// Parses inline samples, such as `12+15.5+40`.
pub(super) fn inline(text: &str) -> Option<Arc<[f64]>> {
    let values: Arc<[f64]> = text.split('+').map(milliseconds).collect::<Option<_>>()?;
    (2..=MAX_SAMPLES).contains(&values.len()).then_some(values)
}

/// Parses a file of samples. `column` names a table's column, which may be in any unit if the fault
/// `has_scale`.
pub(super) fn parse(
    text: &str,
    path: &Path,
    column: Option<&str>,
    has_scale: bool,
) -> Result<Samples, InputError> {
    let are_round_trips = ping::is_output(text);
    let ms = match (are_round_trips, column) {
        (true, None) => ping::round_trips(text, path)?,
        (true, Some(_)) => {
            let error = InputError::new("it is the output of ping, which has no columns");
            return Err(error.advise("leaving out `column`").at(path.display()));
        }
        (false, _) => table::delays(text, path, column, has_scale)?,
    };
    let (cause, advice) = match ms.len() {
        0 => (
            "it has no samples",
            "a column of milliseconds, or the output of a ping that got replies and ran without -q",
        ),
        1..=MAX_SAMPLES => return Ok(Samples { ms: ms.into(), are_round_trips }),
        _ => {
            ("it has more than 100,000 samples", "a random part of them, as `shuf -n 100000` gives")
        }
    };
    Err(InputError::new(cause).advise(advice).at(path.display()))
}
