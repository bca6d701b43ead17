//! One measured delay: its number and its unit.

use std::path::Path;

use crate::fault::MAX_MS;

/// Words that show that a value is not in milliseconds.
const OTHER_UNITS: &[&str] =
    &["s", "sec", "secs", "seconds", "us", "µs", "μs", "usec", "microseconds", "ns", "nanoseconds"];

/// Parses a delay that has a decimal point, if any.
pub(super) fn milliseconds(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|ms| (0.0..=MAX_MS).contains(ms))
}

/// A cell without the quotes and separators around it, and without the unit `ms`.
pub(super) fn digits(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c));
    cell.strip_suffix("ms").unwrap_or(cell).trim_end()
}

/// Whether a cell holds a number, with a decimal point or a decimal comma.
pub(super) fn is_number(cell: &str) -> bool {
    digits(cell).replace(',', ".").parse::<f64>().is_ok()
}

/// Whether a header or a value names a unit of time, and that unit is not milliseconds.
pub(super) fn has_other_unit(text: &str) -> bool {
    let text = text.to_lowercase();
    let words = || text.split(|c: char| !c.is_alphabetic() && !"'’".contains(c));
    words().any(|word| OTHER_UNITS.contains(&word)) && !words().any(|word| word == "ms")
}

/// Where a value stands, for an error.
pub(super) fn place(path: &Path, line: usize) -> String {
    format!("{}, line {line}", path.display())
}
