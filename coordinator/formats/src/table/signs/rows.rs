//! The signs that the first or the last row is no part of the network.

use super::super::cell::Cell;
use super::super::header::names_ends;
use super::{Flags, MAX_COLUMNS, Match, Refusal, Row, columns_flag, doubt, flag};
use crate::{Format, Hints, line_at};

/// The most rows of totals that are looked for.
const MAX_FOOTERS: usize = 4;

/// Whether the cell names a party that only one row has.
fn is_new(found: &Match<'_>, cell: &Cell<'_>) -> bool {
    let has_it = |row: &Row<'_>| {
        found.parts.reading.columns.iter().any(|&end| row.get(end).name == cell.name)
    };
    found.is_party(cell) && found.parts.rows().filter(has_it).nth(1).is_none()
}

fn is_cut_off(found: &Match<'_>, row: Row<'_>) -> bool {
    found.parts.body.len() > 1
        && found.parts.reading.columns.iter().all(|&end| is_new(found, row.get(end)))
}

/// Whether the row is cut off, and is also unlike `other` or has the same word at both ends.
fn is_stray(found: &Match<'_>, row: Row<'_>, other: Row<'_>) -> bool {
    let [from, to] = found.parts.reading.columns.map(|end| row.get(end).name);
    (from == to || !row.is_shaped_like(other)) && is_cut_off(found, row)
}

/// Whether the column's last cell is a number above 0, and the sum of the others.
fn has_total(found: &Match<'_>, column: usize) -> bool {
    let (total, sum) =
        (found.last().get(column), found.parts.column(column).map(|cell| cell.value).sum::<f64>());
    total.is_number() && (sum - 2.0 * total.value).abs() < 1e-6 * total.value
}

/// Whether neither a header nor the user has said where the links begin.
fn is_open(found: &Match<'_>, hints: &Hints) -> bool {
    !found.is_named && hints.header.is_none() && hints.skip_rows.is_none()
}

fn skipping_first(found: &Match<'_>) -> Flags {
    let (parts, line) = (&found.parts, line_at(found.parts.table.text, found.first().offset()));
    let unheaded = parts
        .header
        .map(|_| [flag("header", "off"), columns_flag(&parts.reading.columns)].concat());
    [flag("skip-rows", line), unheaded.unwrap_or_default()].concat()
}

/// The last row is stray, is cut off and has a sum, or begins with one of a few words among numbers.
pub(super) fn footer(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (last, names) = (found.last(), &found.network.names);
    let has_sum = || (0..last.len().min(MAX_COLUMNS)).any(|column| has_total(found, column));
    let words = Vec::from_iter(names.iter().filter(|name| !name.is_number()));
    let are_labels = words.len() <= MAX_FOOTERS
        && 2 * words.len() < names.len()
        && words.iter().all(|word| is_new(found, word));
    let has_label = are_labels
        && !last.get(found.parts.reading.columns[0]).is_number()
        && !hints.suggest(Format::EdgeList);
    let is_footer =
        has_label || is_stray(found, last, found.first()) || (is_cut_off(found, last) && has_sum());
    let fix = flag("skip-footer", hints.skip_footer.unwrap_or(0).saturating_add(1));
    (is_footer && found.parts.body.len() > 2)
        .then(|| doubt(last, "may be a total or a footnote, and no link", [fix]))
}

/// The first row is stray, as a row of units is, or could have been the header.
pub(super) fn header(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let first = found.first();
    let has_titles = found.parts.header.is_none() && names_ends(first.texts());
    let is_header = is_open(found, hints) && (has_titles || is_cut_off(found, first));
    (is_header || is_stray(found, first, found.last()))
        .then(|| doubt(first, "may be a header, or a link", [skipping_first(found)]))
}

/// The first row has the highest number, and counts the parties or the links. The other count may be
/// out of date.
pub(super) fn counts(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (first, rows, names) = (found.first(), found.parts.body.len(), &found.network.names);
    let (n, m) = (first.get(0).integer()?, first.get(1).integer()?);
    let parties =
        names.len() as f64 - first.from(0).take(2).filter(|end| is_new(found, end)).count() as f64;
    let are_counts = (n == parties && m + 1.0 >= n) || (n >= parties && m + 1.0 == rows as f64);
    let is_top = is_open(found, hints)
        && found.parts.body.start == 0
        && rows > 2
        && !hints.suggest(Format::EdgeList);
    let why = "may count the parties and the links, or be a link";
    (is_top && are_counts && names.iter().all(|name| name.value <= n.max(m)))
        .then(|| doubt(first, why, [skipping_first(found)]))
}

/// The last row of a matrix has the sum of each column.
pub(super) fn totals(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let [first, last] = found.parts.reading.columns;
    let has_totals = last > first + 1
        && found.network.loops > 0
        && (first..=last).all(|column| has_total(found, column));
    let without = || {
        [flag("format", "matrix"), flag("skip-footer", 1), columns_flag(&[first, last - 1])]
            .concat()
    };
    has_totals.then(|| doubt(found.last(), "may hold totals", [without()]))
}

/// The rows and the columns of a matrix are numbered, but its corner has a number too.
pub(super) fn numbered(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let header =
        found.parts.header.filter(|_| found.parts.reading.columns[0] > 0 && !found.is_named)?;
    Some(doubt(
        header,
        "may number the columns, or be a row",
        [[flag("format", "matrix"), flag("header", "off")].concat()],
    ))
}
