//! Reads the output of `ping` by its punctuation, which is the same in every language.
//!
//! A reply is a list of `name=number` fields, and its time is the last field that has a unit. No
//! translated word is needed, so text that was decoded with the wrong code page is read too.

use std::path::Path;

use super::value::{has_other_unit, is_number, milliseconds, place};
use crate::InputError;
use crate::input::excerpt;

/// A field such as `time=12.3 ms` or `time<1ms`.
struct Time<'a> {
    number: &'a str,
    unit: &'a str,
    /// How many signs of remarks, such as `(DUP!)`, follow the time.
    remarks: usize,
}

/// Whether the text has more replies than rows of numbers. A table's title can look like a reply, as
/// `n=100 runs` does.
pub(super) fn is_output(text: &str) -> bool {
    let is_row =
        |line: &&str| time(line).is_none() && line.split([',', ';', '\t', '|']).any(is_number);
    text.lines().filter_map(time).count() > text.lines().filter(is_row).count()
}

/// Returns the times of the replies, without those that `ping` marks as duplicated or damaged. A
/// remark that every reply has, such as `(DIFFERENT ADDRESS!)`, marks none of them.
pub(super) fn round_trips(text: &str, path: &Path) -> Result<Vec<f64>, InputError> {
    let usual_remarks = text.lines().filter_map(time).map(|time| time.remarks).min();
    let mut values = Vec::new();
    for (line_number, line) in (1..).zip(text.lines()) {
        let Some(time) = time(line).filter(|time| Some(time.remarks) == usual_remarks) else {
            continue;
        };
        let ms =
            milliseconds(&time.number.replace(',', ".")).filter(|_| !has_other_unit(time.unit));
        values.push(ms.ok_or_else(|| {
            let time = excerpt(&format!("{} {}", time.number, time.unit));
            InputError::new(format!("`{time}` is no round trip in milliseconds"))
                .advise("the output of the system's own ping")
                .at(place(path, line_number))
        })?);
    }
    Ok(values)
}

/// Returns the time of a reply, or `None` for any other line.
fn time(line: &str) -> Option<Time<'_>> {
    // Only a summary has spaces after `=`, as in `Minimum = 1ms`.
    if line.trim_start().starts_with('#') || line.contains("= ") {
        return None;
    }
    let mut pieces = line.split(['=', '<']).peekable();
    let mut name = pieces.next()?;
    let mut last: Option<Time> = None;
    while let Some(piece) = pieces.next() {
        // What follows a sequence number is an error, such as `icmp_seq=2 Time to live exceeded`.
        let is_sequence_number = name.ends_with("seq");
        name = piece;
        let Some(time) = field(piece, pieces.peek().is_none()).filter(|_| !is_sequence_number)
        else {
            continue;
        };
        // Only a summary has several times.
        if last.is_some_and(|earlier| earlier.unit.starts_with(time.unit)) {
            return None;
        }
        last = Some(time);
    }
    last
}

/// Parses the text between two `=` signs, if it starts with a number and a unit. Unless the field
/// `is_last`, the text ends with the next field's name.
fn field(text: &str, is_last: bool) -> Option<Time<'_>> {
    // `ping -R` writes a note about the route after a tab.
    let text = text.trim_start().split('\t').next()?;
    let (number, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !".,".contains(c))?);
    // A wrong code page can turn a part of a letter into a space that is not ASCII.
    let mut words = rest.split_ascii_whitespace();
    let word = words.next()?;
    let is_name = !is_last && rest.starts_with(' ') && words.next().is_none();
    let unit = word.split(|c: char| c.is_ascii_punctuation() || c == '（').next()?;
    let is_number =
        number.starts_with(|c: char| c.is_ascii_digit()) && !number.ends_with(['.', ',']);
    let has_unit = !is_name && unit.starts_with(|c: char| !c.is_ascii_digit());
    let remarks = rest.matches(['(', '（', '!', '！']).count();
    (is_number && has_unit).then_some(Time { number, unit, remarks })
}
