//! Splits a table of samples into rows and cells.

use csv::{ReaderBuilder, StringRecord, Trim};

use super::value::is_number;
use crate::InputError;

const MAX_ROWS: usize = 200_000;

/// How many rows decide which separator a table has.
const ROWS_PROBED: usize = 1000;

/// The errors that a spreadsheet writes in place of a value. They start with `#`, but are not
/// comments.
const SPREADSHEET_ERRORS: &[&str] =
    &["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#ERROR!"];

pub(super) struct Row {
    pub line: usize,
    pub cells: StringRecord,
}

impl Row {
    /// The cells that are not empty.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }

    pub fn has_number(&self) -> bool {
        self.cells.iter().any(is_number)
    }
}

pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| cell.starts_with(error))
}

/// Empties the comments, and keeps the numbers of the lines. A comment that mentions `column` above
/// the numbers may be a header, as NumPy writes it, and so loses only its `#`.
pub(super) fn without_comments(text: &str, column: Option<&str>) -> String {
    let mut column = column.map(str::to_lowercase);
    let mut kept = String::new();
    for line in text.lines() {
        let trimmed = line.trim_start();
        let is_cell = is_spreadsheet_error(trimmed)
            || trimmed.trim_start_matches('#').starts_with([',', ';']);
        kept += match line.split_once('#') {
            Some((value, _)) if is_number(value) && value.ends_with(|c| !",;".contains(c)) => value,
            Some((_, comment)) if trimmed.starts_with('#') && !is_cell => {
                let is_header =
                    column.as_ref().is_some_and(|name| comment.to_lowercase().contains(name));
                if is_header { comment } else { "" }
            }
            _ => line,
        };
        kept.push('\n');
        column.take_if(|_| trimmed.starts_with(|c: char| c.is_ascii_digit()));
    }
    kept
}

/// Returns the separator that most rows have. A comma comes last, as it may be a decimal sign.
pub(super) fn separator(text: &str) -> u8 {
    let splits_most = |separator: &u8| {
        let widths =
            Vec::from_iter(rows(text, *separator).take(ROWS_PROBED).map(|row| row.cells.len()));
        2 * widths.iter().filter(|&&width| width > 1).count() > widths.len()
    };
    [b'\t', b';', b'|'].into_iter().find(splits_most).unwrap_or(b',')
}

/// Returns the rows that are not empty.
pub(super) fn split(text: &str, separator: u8) -> Result<Vec<Row>, InputError> {
    let rows = Vec::from_iter(rows(text, separator).take(MAX_ROWS + 1));
    if rows.len() > MAX_ROWS {
        return Err(InputError::new("it has more than 200,000 rows")
            .advise("its header and a random part of them, as `shuf -n 100000` gives"));
    }
    Ok(rows)
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(Trim::All);
    // Reading valid text from memory, with rows of any length, cannot fail.
    let records = builder.from_reader(text.as_bytes()).into_records().flatten();
    let row = |cells: StringRecord| {
        let (line, byte) = cells.position().map_or((0, 0), |at| (at.line(), at.byte()));
        // A record's position is before the blank lines that precede it.
        let blank = text.bytes().skip(byte as usize).take_while(|&byte| byte == b'\n').count();
        Row { line: line as usize + blank, cells }
    };
    records.map(row).filter(|row| row.filled().next().is_some())
}
