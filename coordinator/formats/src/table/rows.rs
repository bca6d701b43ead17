//! Parts a table into rows and fields, by the separator that it uses.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use crate::{Parsed, fail};

pub(super) struct Row {
    pub offset: usize,
    /// Without the empty ones at its end.
    pub fields: Vec<String>,
}

/// No edge needs more columns than this to be found.
const MOST_FIELDS: usize = 256;

/// What a spreadsheet writes where a formula has failed.
pub(super) fn is_failed_cell(text: &str) -> bool {
    ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|sign| text.starts_with(sign))
}

fn is_comment(line: &str) -> bool {
    if is_failed_cell(line) {
        return false;
    }
    line.starts_with('%')
        || line.starts_with("//")
        || (line.starts_with('#') && !line[1..].starts_with([',', ';']))
}

/// `None` for spaces.
pub(super) fn separator(text: &str) -> Option<u8> {
    let lines = text
        .lines()
        .map(str::trim_start)
        .filter(|line| !line.is_empty() && !is_comment(line))
        .take(64);
    // What is in quotes, in brackets or in a comment holds no separator.
    let bare = |line: &str| {
        let unquoted: String = line.split('"').step_by(2).collect();
        let outside: String = unquoted.split(['(', ')']).step_by(2).collect();
        outside
            .split('{')
            .next()
            .and_then(|data| data.split(" # ").next())
            .unwrap_or_default()
            .to_owned()
    };
    let lines: Vec<String> = lines.map(bare).collect();
    let count = |sign: u8| lines.iter().filter(|line| line.contains(char::from(sign))).count();
    let best = [b'|', b',', b';', b'\t']
        .into_iter()
        .max_by_key(|&sign| count(sign))
        .filter(|&sign| count(sign) > 0)?;

    // In `1 2 0,5` or `a b 0,5`, the sign is part of the data.
    let is_spaced = |line: &String| {
        let (before, after) = line.split_once(char::from(best)).unwrap_or((line, ""));
        let words: Vec<_> = before.split_whitespace().collect();
        let is_number = |word: &&str| word.trim_start_matches(['[', '(']).parse::<f64>().is_ok();
        let is_data = words.len() > 2
            && words.last().is_some_and(is_number)
            && after.trim_start().starts_with(|c: char| c.is_ascii_digit());
        words.len() > 1 && (is_data || words[..2].iter().all(is_number))
    };
    // Titles stand above the data, so the last line tells.
    let last = lines.iter().rfind(|line| !line.trim().is_empty())?;
    let mut split = lines.iter().filter(|line| line.contains(char::from(best)));
    let is_usual = last.contains(char::from(best)) || 2 * count(best) > lines.len();
    (is_usual && !split.all(is_spaced)).then_some(best)
}

/// Blank rows and comments are left out.
pub(super) fn rows(text: &str, separator: Option<u8>) -> impl Iterator<Item = Parsed<Row>> {
    let mut reader = separator.map(|sign| ReaderBuilder::new().delimiter(sign).build());
    let mut offset = 0;
    let next = move || {
        let (start, rest) = (offset, text.get(offset..)?);
        let line = rest.split_inclusive('\n').next()?;
        let (fields, length) = match &mut reader {
            _ if line.trim().is_empty() || is_comment(line.trim_start()) => {
                (Ok(Vec::new()), line.len())
            }
            None => (words(line, start), line.len()),
            Some(reader) => record(reader, rest, start),
        };
        offset += length;
        Some(fields.map(|mut fields| {
            while fields.pop_if(|field| field.is_empty()).is_some() {}
            Row { offset: start, fields }
        }))
    };
    std::iter::from_fn(next).filter(|row| !row.as_ref().is_ok_and(|row| row.fields.is_empty()))
}

/// The words before a comment or an edge's data in braces. Quotes hold words together.
fn words(line: &str, offset: usize) -> Parsed<Vec<String>> {
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    let begins_data = |rest: &str, words: usize| words >= 2 && rest.starts_with('{');
    while !(rest.is_empty() || rest.starts_with('#') || begins_data(rest, words.len()))
        && words.len() < MOST_FIELDS
    {
        // NetworkX writes a grid's nodes as tuples.
        let closing =
            [('"', '"'), ('(', ')')].into_iter().find(|(opening, _)| rest.starts_with(*opening));
        let (word, after) = match closing.map(|(_, closing)| rest[1..].split_once(closing)) {
            Some(Some(enclosed)) => enclosed,
            Some(None) if words.len() < 2 => {
                return fail(
                    offset,
                    "a quote or a bracket is not closed; expected its end on this line",
                );
            }
            _ => rest
                .split_at(rest.find(|c: char| c.is_whitespace() || c == '#').unwrap_or(rest.len())),
        };
        words.push(word.trim().into());
        rest = after.trim_start();
    }
    Ok(words)
}

/// The record with which `rest` begins, which may take several lines, and its length.
fn record(reader: &mut Reader, rest: &str, offset: usize) -> (Parsed<Vec<String>>, usize) {
    let (mut fields, mut field, mut length) = (Vec::new(), Vec::new(), 0);
    loop {
        let mut piece = [0; 256];
        let (result, read, written) = reader.read_field(&rest.as_bytes()[length..], &mut piece);
        length += read;
        field.extend_from_slice(&piece[..written]);
        if matches!(result, ReadFieldResult::Field { .. }) && fields.len() < MOST_FIELDS {
            // A space after the separator hides the quotes from the library.
            let text = String::from_utf8_lossy(&field);
            let unquoted = text
                .strip_prefix(' ')
                .and_then(|text| text.trim().strip_prefix('"')?.strip_suffix('"'));
            fields.push(unquoted.unwrap_or(&text).trim().into());
            field.clear();
        }
        if matches!(result, ReadFieldResult::Field { record_end: true } | ReadFieldResult::End) {
            break;
        }
    }
    let raw = rest.get(..length).unwrap_or(rest);
    if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
        return (fail(offset, "a quoted field is not closed; expected `\"`"), length);
    }
    (Ok(fields), length.max(1))
}
