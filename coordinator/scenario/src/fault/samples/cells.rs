//! Reads a column's cells as delays, and refuses those that could be misread.

use std::path::Path;

use super::rows::is_spreadsheet_error;
use super::value::{digits, has_other_unit, is_number, milliseconds, place};
use crate::InputError;
use crate::input::excerpt;

/// Labels of a row that sums up the others, in a table whose first column holds text anyway.
const TOTALS: &[&str] = &["total", "grand total", "sum", "average", "mean", "median", "min", "max"];

pub(super) const IN_MILLISECONDS: &str =
    "values in milliseconds, or scale=FACTOR to convert plain numbers";

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub line: usize,
    pub text: &'a str,
}

/// Refuses a total at the end of a table. It shows in the `labels` of the first column, as a word
/// below numbers or dates in any language.
pub(super) fn check_no_total(labels: &[Cell], path: &Path) -> Result<(), InputError> {
    let is_word = |label: &&Cell| label.text.starts_with(char::is_alphabetic);
    let is_total =
        |label: &&Cell| TOTALS.contains(&label.text.trim_end_matches(':').to_lowercase().as_str());
    let words = labels.iter().rev().take_while(is_word).count();
    let (above, last) = labels.split_at(labels.len() - words);
    // A column of hosts may have addresses above names.
    let is_count =
        |label: &Cell| label.text.parse::<std::net::IpAddr>().is_err() && label.is_like_value();
    let is_below_numbers =
        above.first().is_some_and(is_count) && !above.iter().any(|label| is_word(&label));
    match last.first().filter(|_| is_below_numbers).or(last.iter().find(is_total)) {
        Some(label) => {
            Err(label.error("seems to label a total, not a sample", "deleting that row", path))
        }
        None => Ok(()),
    }
}

/// Refuses a column in which a point or a comma might separate thousands.
pub(super) fn check_decimal_signs(
    cells: &[Cell],
    separator: u8,
    path: &Path,
) -> Result<(), InputError> {
    const ADVICE: &str = "a decimal point in every value, and no sign between thousands";
    let with = |sign: char| {
        cells.iter().filter(move |cell| is_number(cell.text) && digits(cell.text).contains(sign))
    };
    let Some(comma) = with(',').next() else { return Ok(()) };
    if let Some(point) = with('.').next() {
        let cause = format!(
            "has a comma, but `{}` in line {} has a point",
            excerpt(point.text),
            point.line
        );
        return Err(comma.error(&cause, ADVICE, path));
    }
    let could_be_thousands = |cell: &Cell| {
        let parts = digits(cell.text).split_once(',');
        parts.is_some_and(|(whole, rest)| {
            whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3
        })
    };
    // A spreadsheet separates its cells by semicolons because the comma is its decimal sign.
    if separator != b';' && with(',').all(could_be_thousands) {
        return Err(comma.error(
            "may have a decimal comma or a comma between thousands",
            ADVICE,
            path,
        ));
    }
    Ok(())
}

impl Cell<'_> {
    /// Whether the cell is meant as a value, even a bad one, and so is no header.
    pub fn is_like_value(&self) -> bool {
        self.text.starts_with(char::is_numeric)
            || is_number(self.text)
            || is_spreadsheet_error(self.text)
    }

    pub fn delay(&self, path: &Path) -> Result<f64, InputError> {
        milliseconds(&digits(self.text).replace(',', ".")).ok_or_else(|| {
            let advice = if has_other_unit(self.text) {
                IN_MILLISECONDS
            } else if self.text.split_whitespace().filter(|word| is_number(word)).count() > 1 {
                "commas, semicolons or tabs between columns, and no space within a number"
            } else {
                "a number from 0 to 86400000 with no sign between thousands, or an empty cell"
            };
            self.error("is no delay in milliseconds", advice, path)
        })
    }

    pub fn error(&self, cause: &str, advice: &str, path: &Path) -> InputError {
        let error = InputError::new(format!("`{}` {cause}", excerpt(self.text)));
        error.advise(advice).at(place(path, self.line))
    }
}
