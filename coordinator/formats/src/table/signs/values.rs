//! The signs that a value means "no link".

use super::super::cell::{Cell, Kind, are_counting, plain_name};
use super::super::header::is_port;
use super::{MAX_COLUMNS, Match, Refusal, Row, columns_flag, doubt, flag};
use crate::{Hints, quote};

const YES: [&str; 6] = ["1", "true", "yes", "y", "up", "on"];
const NO: [&str; 6] = ["0", "false", "no", "n", "down", "off"];

/// A column of an edge list says yes or no, or has a value that may mean "no link". Beside every
/// possible pair, 0 and a missing value are such values too.
pub(super) fn absent_link(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (parts, [from, to]) = (&found.parts, found.parts.reading.columns);
    let is_data = |&column: &usize| {
        let is_index = column < from && are_counting(parts.column(column));
        ![from, to].contains(&column)
            && !is_index
            && !parts.title(column).is_some_and(|title| is_port(title.text))
    };
    let width = parts.rows().map(Row::len).max().filter(|_| hints.no_link.is_none())?;
    let mut columns = (0..width.min(MAX_COLUMNS)).filter(is_data);
    let (column, value) =
        columns.find_map(|column| Some((column, value_for_no(found, column)?)))?;
    let mut fix = flag("no-link", value.text);
    if column != parts.reading.value_column() || value.kind == Kind::Empty {
        fix.extend(columns_flag(&[from, to, column]));
    }
    let why = format!("has {} in column {}, which may mean no link", quote(value.text), column + 1);
    Some(doubt(parts.rows().find(|row| row.get(column).name == value.name)?, &why, [fix]))
}

fn value_for_no<'t>(found: &Match<'t>, column: usize) -> Option<&'t Cell<'t>> {
    let (cells, top, size) =
        (found.parts.column(column), found.first().get(column), found.network.parties);
    let other = cells.clone().find(|cell| cell.name != top.name)?;
    let has_two = cells.clone().all(|cell| [top.name, other.name].contains(&cell.name));
    let is_in =
        |words: [&str; 6], cell: &Cell<'_>| words.contains(&&*plain_name(cell.text).to_lowercase());
    if has_two && [top, other].iter().all(|cell| is_in(YES, cell) || is_in(NO, cell)) {
        return [top, other].into_iter().find(|cell| is_in(NO, cell));
    } else if size < 3 || !(0..size).all(|a| (0..a).all(|b| found.network.joins([a, b]))) {
        let is_minus_one = |cell: &&Cell<'_>| cell.value == -1.0;
        let are_lengths = cells.clone().all(|cell| cell.value >= 0.0 || is_minus_one(&cell))
            && cells.clone().any(|cell| cell.value > 1.0);
        return cells
            .clone()
            .find(is_minus_one)
            .filter(|_| are_lengths)
            .or(far_value(cells).filter(is_largest));
    }
    // A triangle has every possible pair, but may well have two kinds of cable, or a gap in its data.
    let is_no = |cell: &&Cell<'_>| match cell.kind {
        Kind::Integer | Kind::Decimal => [0.0, -1.0].contains(&cell.value),
        Kind::Missing => true,
        Kind::Empty => size > 3,
        Kind::Word => size > 3 && has_two && cell.name == other.name,
        Kind::Attributes => false,
    };
    cells.clone().find(is_no).or_else(|| far_value(cells))
}

/// A matrix of weights has every link, or a value such as 9999 or 2147483647.
pub(super) fn infinity(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (no_link, size) = (found.parts.no_link(), found.network.parties);
    let weights = found.parts.entries().filter(|cell| cell.value != 0.0 && !no_link(cell));
    let is_full = size > 2
        && found.network.links.len() == size * (size - 1)
        && weights.clone().any(|cell| cell.value != 1.0);
    let highest =
        weights.clone().max_by(|a, b| a.value.abs().total_cmp(&b.value.abs())).filter(|_| is_full);
    let far = far_value(weights).filter(|far| far.value >= 1e9 || is_largest(far));
    let value = far.or(highest).filter(|_| hints.no_link.is_none())?;
    let why =
        format!("begins a matrix of weights, in which {} may mean no link", quote(value.text));
    Some(doubt(found.first(), &why, [flag("no-link", value.text)]))
}

/// Whether the value is the largest that fits some field, as 9999 and 2147483647 are.
fn is_largest(cell: &&Cell<'_>) -> bool {
    (cell.value > 99.0 && cell.is_nines())
        || (cell.value > 32000.0 && (cell.value + 1.0).log2().fract() == 0.0)
}

/// The highest value, if it is 99 or more, and ten times the next. For 999 and the like, twice is enough.
fn far_value<'t>(cells: impl Iterator<Item = &'t Cell<'t>> + Clone) -> Option<&'t Cell<'t>> {
    let top = cells.clone().max_by(|a, b| a.value.total_cmp(&b.value))?;
    let next = cells.map(|cell| cell.value).filter(|&value| value < top.value).reduce(f64::max)?;
    let factor = if top.is_nines() { 2.0 } else { 10.0 };
    (top.value >= 99.0 && top.value >= factor * next).then_some(top)
}
