//! Which sign separates a table's fields. Any of them may also be part of a name.

use super::cell::is_word;
use super::header::{self, PREAMBLE};
use super::rows::Table;
use super::shape::Shape;
use super::split::{self, is_comment};
use crate::{Format, Hints, Parsed};

/// `None` stands for spaces.
pub(super) const SEPARATORS: [Option<u8>; 5] =
    [None, Some(b'\t'), Some(b','), Some(b';'), Some(b'|')];

/// Separators are compared on this many bytes of the text.
const SAMPLE: usize = 1 << 18;

pub(super) fn split<'a>(text: &'a str, hints: &Hints) -> Parsed<Table<'a>> {
    let separator = match hints.format {
        Some(Format::Tsv) => Some(b'\t'),
        Some(Format::Csv) => commonest(text, b"|,;").or(Some(b',')),
        _ if hints.suggest(Format::Sif) && !is_csv(text) => text.contains('\t').then_some(b'\t'),
        _ => best(text, hints)?,
    };
    split::split(text, separator)
}

/// For a file that is named as SIF, and has no spaces to separate anything.
fn is_csv(text: &str) -> bool {
    !text.contains([' ', '\t'])
}

/// The usual separator, unless another makes even rows whose links hang together better.
fn best(text: &str, hints: &Hints) -> Parsed<Option<u8>> {
    let sample =
        text.get(..text.floor_char_boundary(SAMPLE)).filter(|sample| sample.len() < text.len());
    let sample = sample.and_then(|sample| Some(sample.rsplit_once('\n')?.0)).unwrap_or(text);
    let separator = usual(text);
    let table = split::split(sample, separator).unwrap_or_else(|_| Table::new(sample, separator));
    let has_header = table.rows().take(PREAMBLE).any(|row| header::names_ends(row.fields()));
    if has_header || hints.format.is_some_and(|format| format != Format::EdgeList) {
        return Ok(separator);
    }

    let (own, singles) = (shape(&table), table.rows().filter(|row| row.len() < 2).count());
    for other in SEPARATORS.into_iter().filter(|&other| other != separator) {
        let Ok(rival) = split::split(sample, other) else { continue };
        let Some(first) = rival.row(0).filter(|_| rival.rows().all(|row| row.len() > 1)) else {
            continue;
        };
        let is_plain = rival.rows().all(|row| {
            row.len_without_data() == first.len_without_data() && !row.fields().skip(2).any(is_word)
        });
        let theirs = shape(&rival);
        let differs = singles > 0 || !theirs.is_like(&own);
        let (is_named, rival_is_named) = (names(hints, separator), names(hints, other));
        let is_better = theirs.pieces < own.pieces + singles
            && (theirs.pieces == 1 || theirs.shares_names || singles > 0);
        let is_as_good = theirs.pieces == own.pieces && rival_is_named && splits_words(&table);
        if is_plain && (own.pieces == 0 || is_better || is_as_good) {
            return Ok(other);
        } else if other.is_none()
            && !is_named
            && differs
            && (singles > 0 || (is_plain && theirs.pieces == 1))
        {
            if hints.format.is_some() {
                return Ok(other);
            }
            let sign = separator.map_or(' ', char::from).escape_default();
            let format = if separator == Some(b'\t') { "tsv" } else { "csv" };
            return Err(rival.doubt(
                first,
                &format!("could be separated by spaces, or the file by `{sign}`"),
                format!("--format {format}, or --format edgelist for spaces"),
            ));
        }
    }
    Ok(separator)
}

fn shape<'t>(table: &'t Table<'_>) -> Shape<'t> {
    Shape::of(table.rows().filter(|row| row.len() > 1).map(|row| [row.id(0), row.id(1)]))
}

/// Whether the format or the extension speaks for this separator.
fn names(hints: &Hints, separator: Option<u8>) -> bool {
    hints.suggest(match separator {
        None => Format::EdgeList,
        Some(b'\t') => Format::Tsv,
        Some(_) => Format::Csv,
    })
}

/// Whether the separator seems to stand inside names, as in `a,1 b,2`, and not beside spaces.
fn splits_words(table: &Table<'_>) -> bool {
    table.separator != Some(b'\t')
        && table.rows().all(|row| row.len() > 2 && row.fields().any(|field| field.contains(' ')))
}

/// The sign that most of the first lines have, or `None` for spaces.
pub(super) fn usual(text: &str) -> Option<u8> {
    commonest(text, b"|,;\t")
}

fn commonest(text: &str, signs: &[u8]) -> Option<u8> {
    let lines = text
        .lines()
        .map(str::trim_start)
        .filter(|line| !line.is_empty() && !is_comment(line))
        .take(64);
    // What is in quotes, in brackets or in a comment holds no separator.
    let bare = |line: &str| {
        let unquoted: String = line.split('"').step_by(2).collect();
        let mut depth = 0_usize;
        let is_outside = |&c: &char| {
            depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
            depth == 0 && c != ')'
        };
        let outside: String = unquoted.chars().filter(is_outside).collect();
        outside
            .split('{')
            .next()
            .and_then(|data| data.split(" # ").next())
            .unwrap_or_default()
            .to_owned()
    };
    let lines: Vec<String> = lines.map(bare).collect();
    let count = |sign: u8| lines.iter().filter(|line| line.contains(char::from(sign))).count();
    let best =
        signs.iter().copied().max_by_key(|&sign| count(sign)).filter(|&sign| count(sign) > 0)?;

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
