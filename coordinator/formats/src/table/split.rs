//! Splits a text into rows and fields, by a given separator.

use std::collections::HashSet;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::cell::{is_data, is_failed, open_brackets};
use super::rows::Table;
use crate::{MAX_PARTIES, Parsed, fail};

/// Enough to tell that a row of a matrix, or a list of neighbours, has too many parties.
const MOST_FIELDS: usize = 2 * MAX_PARTIES;

pub(super) fn is_comment(line: &str) -> bool {
    if is_failed(line) {
        return false;
    }
    line.starts_with('%')
        || line.starts_with("//")
        || (line.starts_with('#') && !line[1..].starts_with([',', ';']))
}

/// A line that is drawn around a header, as in Markdown.
fn is_rule(line: &str) -> bool {
    line.contains(['-', '='])
        && line.len() > 4
        && line.bytes().all(|byte| b"-=+|: ".contains(&byte))
}

/// Blank rows and comments are left out. `None` separates by spaces.
pub(super) fn split(text: &str, separator: Option<u8>) -> Parsed<Table<'_>> {
    if u32::try_from(text.len()).is_err() {
        return fail(0, "the file is too large");
    }
    let table = split_keeping(text, separator, &HashSet::new())?;
    // A line that begins with `%x` is no comment if `%x` is a field elsewhere.
    let heads: HashSet<_> = table
        .comments
        .iter()
        .map(|comment| head(comment, separator))
        .filter(|head| head.contains(char::is_alphanumeric))
        .collect();
    let later_fields = table.rows().flat_map(|row| row.fields().skip(1));
    let names: HashSet<_> = later_fields.filter_map(|field| heads.get(field).copied()).collect();
    if names.is_empty() { Ok(table) } else { split_keeping(text, separator, &names) }
}

/// The first field of a line that has no quote at its start.
fn head(line: &str, separator: Option<u8>) -> &str {
    let is_end = |c: char| separator.map_or(c.is_whitespace(), |sign| c == char::from(sign));
    line.split(is_end).next().unwrap_or(line).trim_end()
}

/// Lines that begin with one of `names` are rows.
fn split_keeping<'a>(
    text: &'a str,
    separator: Option<u8>,
    names: &HashSet<&str>,
) -> Parsed<Table<'a>> {
    let mut reader = separator.map(|sign| ReaderBuilder::new().delimiter(sign).build());
    let (mut table, mut offset) = (Table::new(text, separator), 0);
    while let Some(line) = text.get(offset..).and_then(|rest| rest.split_inclusive('\n').next()) {
        let (content, mut length) = (line.trim(), line.len());
        let is_at_edge =
            || table.rows().len() < 2 || text[offset + line.len()..].trim_start().is_empty();
        match &mut reader {
            _ if content.is_empty() || (is_rule(content) && is_at_edge()) => {}
            _ if is_comment(content) && !names.contains(head(content, separator)) => {
                table.comments.push(content)
            }
            None => {
                let (words, remark) = words(line, offset)?;
                table.remarks.extend(remark);
                table.push(offset, &words);
            }
            Some(reader) => {
                let mut fields;
                (fields, length) = record(reader, &text[offset..], offset)?;
                if separator == Some(b'|') && content.starts_with('|') && content.ends_with('|') {
                    fields.pop();
                    fields.drain(..fields.len().min(1));
                }
                table.push(offset, &fields);
            }
        }
        offset += length;
    }
    Ok(table)
}

/// The words before a comment, and the comment's first. Quotes and brackets hold words together.
fn words(line: &str, offset: usize) -> Parsed<(Vec<&str>, Option<&str>)> {
    let (mut words, mut rest) = (Vec::new(), line.trim());
    while !(rest.is_empty() || rest.starts_with('#')) && words.len() < MOST_FIELDS {
        let (plain, after) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
        let is_rest_data = rest.starts_with("{'")
            || (words.len() >= 2 && (is_data(plain) || plain.starts_with("{\"")));
        let enclosed = match rest.as_bytes()[0] {
            b'{' if is_rest_data && !words.is_empty() => Some((rest, "")),
            b'"' => rest[1..].split_once('"'),
            // NetworkX writes a grid's nodes as tuples.
            b'(' if plain.contains(',') || open_brackets(plain) > 0 => tuple(rest),
            // After a number, `#` begins a comment. Anywhere else in a word it is part of a name.
            _ => match plain.split_once('#') {
                Some((number, _)) if number.parse::<f64>().is_ok() => {
                    Some(rest.split_at(number.len()))
                }
                _ => Some((plain, after)),
            },
        };
        if enclosed.is_none() && words.len() < 2 {
            return fail(
                offset,
                "a quote or a bracket is not closed; expected its end on this line",
            );
        }
        let (word, after) = enclosed.unwrap_or((plain, after));
        words.push(word.trim());
        rest = after.trim_start();
    }
    Ok((words, rest.split_whitespace().next()))
}

/// What is inside the bracket with which `text` begins, and what follows.
fn tuple(text: &str) -> Option<(&str, &str)> {
    const LONGEST: usize = 1024;
    let mut depth = 0;
    let end = text.bytes().take(LONGEST).position(|byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    })?;
    Some((&text[1..end], &text[end + 1..]))
}

/// The record with which `rest` begins, which may take several lines, and its length.
fn record(reader: &mut Reader, rest: &str, offset: usize) -> Parsed<(Vec<String>, usize)> {
    let (mut fields, mut field, mut length, mut start) = (Vec::new(), Vec::new(), 0, 0);
    // The field that opened a bracket, where it began, and how many are open.
    let mut bracket: Option<(usize, usize, isize)> = None;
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
            // NetworkX quotes neither a tuple nor an edge's attributes.
            if rest.get(start..length).is_some_and(|raw| raw.trim_start().starts_with(['(', '{'])) {
                bracket.get_or_insert((fields.len() - 1, start, 0));
            }
            bracket = bracket.map(|(first, from, open)| (first, from, open + open_brackets(&text)));
            if let Some((first, from, _)) = bracket.take_if(|(.., open)| *open <= 0)
                && first + 1 < fields.len()
                && let Some((whole, _)) = rest
                    .get(from..length)
                    .and_then(|raw| Some(raw.split_at(raw.rfind([')', '}'])? + 1)))
            {
                fields.truncate(first);
                fields.push(whole.trim().into());
            }
            field.clear();
            start = length;
        }
        if matches!(result, ReadFieldResult::Field { record_end: true } | ReadFieldResult::End) {
            break;
        }
    }
    let raw = rest.get(..length).unwrap_or(rest);
    if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
        return fail(offset, "a quoted field is not closed; expected `\"`");
    }
    Ok((fields, length.max(1)))
}
