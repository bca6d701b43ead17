//! Finds the lengths in a table: in a column, in NetworkX's attributes, or in a matrix's entries.

use super::apply::{Listed, Parts};
use super::cell::Kind;
use super::rows::Row;
use crate::length::{Length, LengthReader, Meaning};
use crate::{Format, Parsed};

/// The most columns that are read as lengths, which bounds the work for each row.
const MAX_COLUMNS: usize = 64;

/// The columns of a table that may hold lengths.
pub(super) struct LengthColumns {
    /// The index and the title of each column. For a matrix, this is its corner.
    titled: Vec<(usize, String)>,
    /// The number of columns that the header accounts for.
    width: usize,
    /// Whether each row has only one link, so that the row's attributes are that link's.
    has_row_per_link: bool,
}

impl LengthColumns {
    pub fn new(parts: &Parts<'_>) -> Self {
        let titles = titles(parts);
        let (width, columns) = (titles.len(), parts.reading.columns);
        let is_candidate = |(column, title): &(usize, String)| {
            let is_in_place = match parts.reading.layout {
                Format::Matrix => column + 1 == columns[0],
                Format::EdgeList => !columns.contains(column),
                _ => false,
            };
            is_in_place && Meaning::of(title) != Meaning::Other
        };
        let titled =
            titles.into_iter().enumerate().filter(is_candidate).take(MAX_COLUMNS).collect();
        let has_row_per_link = parts.reading.layout == Format::EdgeList || parts.is_multiline();
        Self { titled, width, has_row_per_link }
    }

    pub fn read(&self, reader: &mut LengthReader, link: &Listed<'_>) -> Parsed<Length> {
        let (row, mut length) = (link.row, Length::default());
        for (column, title) in &self.titled {
            if link.entry.is_none() && matches!(Meaning::of(title), Meaning::Length(_)) {
                self.refuse_split_length(row, *column)?;
            }
            let text = row.get(link.entry.unwrap_or(*column)).text;
            let value = text.split_once(" #").map_or(text, |(value, _comment)| value);
            reader.offer(&mut length, title, value, row.offset())?;
        }
        if self.has_row_per_link {
            for cell in row.from(1).filter(|cell| cell.kind == Kind::Attributes) {
                for (name, value) in dictionary(&cell.unescaped()) {
                    reader.offer(&mut length, name, value, row.offset())?;
                }
            }
        }
        Ok(length)
    }

    /// Returns a line above the body that has the word `km`, unless a column of the body has such a
    /// title.
    pub fn unexplained_mention<'t>(&self, parts: &Parts<'t>) -> Option<&'t str> {
        if self.titled.iter().any(|&(column, _)| parts.rows().any(|row| column < row.width())) {
            return None;
        }
        let has_km = |line: &&str| {
            let mut words = line.split(|c: char| !c.is_alphanumeric() && !"_/".contains(c));
            words.any(|word| word.eq_ignore_ascii_case("km"))
        };
        parts.table.text[..parts.rows().next()?.offset()].lines().map(str::trim).rfind(has_km)
    }

    /// Refuses a row in which a separator may have split the length, as in `a,b,1,5`.
    fn refuse_split_length(&self, row: Row<'_>, column: usize) -> Parsed<()> {
        if row.len() > self.width && (column + 1 == self.width || row.get(column + 1).is_number()) {
            let error = row.error("has more fields than the header, so its length is unclear");
            return Err(error.advise("a length such as 1234.5, and a title for every column"));
        }
        Ok(())
    }
}

/// The title of each column of the body. A comment counts only if it names the columns of the ends.
fn titles(parts: &Parts<'_>) -> Vec<String> {
    let is_known = parts.header.is_some() || parts.own_ends().contains(&parts.reading.columns);
    let fields = if is_known { parts.header_fields() } else { Vec::new() };
    [vec![String::new(); parts.shift], fields].concat()
}

/// The keys and values of a Python dictionary or a JSON object, without their quotes.
fn dictionary(text: &str) -> Vec<(&str, &str)> {
    let (mut entries, mut start, mut colon) = (Vec::new(), 1, None);
    let (mut depth, mut quote, mut is_escaped) = (0_usize, None, false);
    for (at, sign) in text.char_indices() {
        match (quote, sign) {
            (Some(_), _) if is_escaped => is_escaped = false,
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) => quote = Some(open).filter(|&open| open != sign),
            (None, '\'' | '"') => quote = Some(sign),
            (None, '{' | '[' | '(') => depth += 1,
            (None, ':') if depth == 1 => colon = colon.or(Some(at)),
            // A comma that is directly followed by a digit is inside a number.
            (None, ',') if text[at + 1..].starts_with(|c: char| c.is_ascii_digit()) => {}
            (None, ',' | '}') if depth == 1 => {
                if let Some(colon) = colon.take() {
                    entries.push((bare(&text[start..colon]), bare(&text[colon + 1..at])));
                }
                start = at + 1;
            }
            (None, '}' | ']' | ')') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    // The closing brace may be missing.
    entries.extend(colon.map(|colon| (bare(&text[start..colon]), bare(&text[colon + 1..]))));
    entries
}

/// Strips quotes, and the type that NumPy prints around a number, as in `np.float64(2.5)`.
fn bare(text: &str) -> &str {
    let text = text.trim();
    let inner = text.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split_once('('));
    inner.map_or(text, |(_, number)| number).trim_matches(['\'', '"'])
}
