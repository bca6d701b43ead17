//! Finds the column of delays in a table.

use std::path::Path;

use super::cells::{Cell, IN_MILLISECONDS, check_decimal_signs, check_no_total};
use super::rows::{self, Row};
use super::value::{has_other_unit, is_number, place};
use crate::InputError;
use crate::input::excerpt;

const MAX_NAMES_LISTED: usize = 12;

/// A column's header, and its cells that are not empty.
#[derive(Default)]
struct Column<'a> {
    header: Option<Cell<'a>>,
    cells: Vec<Cell<'a>>,
}

/// Reads the column called `name`, or else the only column.
pub(super) fn delays(
    text: &str,
    path: &Path,
    name: Option<&str>,
    has_scale: bool,
) -> Result<Vec<f64>, InputError> {
    let text = rows::without_comments(text, name);
    let separator = rows::separator(&text);
    let split = |separator| rows::split(&text, separator).map_err(|error| error.at(path.display()));
    let mut rows = split(separator)?;
    if separator == b',' && is_one_column_with_decimal_commas(&rows) {
        rows = split(b';')?;
    }
    let column = match name {
        Some(name) => named_column(&rows, name, path)?,
        None => only_column(&rows, path)?,
    };
    if let Some(header) = column.header.filter(|header| !has_scale && has_other_unit(header.text)) {
        return Err(header.error("is not in milliseconds", IN_MILLISECONDS, path));
    }
    check_decimal_signs(&column.cells, separator, path)?;
    column.cells.iter().map(|cell| cell.delay(path)).collect()
}

/// Splits the rows into the titles and headers, and the rest.
fn split_at_numbers(rows: &[Row]) -> (&[Row], &[Row]) {
    rows.split_at(rows.iter().position(Row::has_number).unwrap_or(rows.len()))
}

/// Whether rows such as `12,5` stand below a header of one cell. Rows that count up, as `1,12` and
/// `2,15` do, may be two columns below a title.
fn is_one_column_with_decimal_commas(rows: &[Row]) -> bool {
    let (headings, data) = split_at_numbers(rows);
    let whole = |row: &Row| row.cells.get(0)?.parse::<u32>().ok().map(u64::from);
    let is_next = |pair: &[Row]| {
        pair[0].cells.len() == 2 && whole(&pair[0]).map(|n| n + 1) == whole(&pair[1])
    };
    let counts_up =
        data.first().and_then(whole) <= Some(1) && data.len() > 1 && data.windows(2).all(is_next);
    let is_split =
        |row: &Row| row.cells.len() == 2 && is_number(&Vec::from_iter(&row.cells).join(","));
    headings.last().is_some_and(|header| header.cells.len() == 1)
        && data.iter().all(|row| row.cells.len() == 1 || is_split(row))
        && !counts_up
}

fn only_column<'a>(rows: &'a [Row], path: &Path) -> Result<Column<'a>, InputError> {
    let (headings, data) = split_at_numbers(rows);
    if data.is_empty() {
        // A value that is no number is a better cause than that there are no samples.
        let last = rows.last().filter(|row| row.filled().count() == 1).and_then(first_cell);
        let is_value =
            |cell: &Cell| cell.is_like_value() && cell.text.split_whitespace().count() <= 2;
        return Ok(Column { header: None, cells: Vec::from_iter(last.filter(is_value)) });
    }
    let table = &rows[headings.len().saturating_sub(1)..];
    if let Some(row) = table.iter().find(|row| row.filled().count() > 1) {
        let error = match column_names(rows) {
            Some(names) => InputError::new("the table has several columns")
                .advise(format!("column=NAME after the file's name, with one of {names}")),
            None => InputError::new(format!(
                "`{}` may be several columns or have a decimal comma, and no header says which",
                excerpt(&Vec::from_iter(row.filled()).join(","))
            ))
            .advise("a header row that names each column, and column=NAME if there are several"),
        };
        return Err(error.at(place(path, row.line)));
    }
    let mut cells = Vec::from_iter(table.iter().filter_map(first_cell));
    // Below another heading, `about 12` is the first value and not the header.
    let ends_in_number = |cell: &Cell| {
        headings.len() > 1
            && cell
                .text
                .split_whitespace()
                .next_back()
                .is_some_and(|word| is_number(word.trim_start_matches(['~', '<', '>'])))
    };
    let has_header =
        cells.first().is_some_and(|cell| !cell.is_like_value() && !ends_in_number(cell));
    Ok(Column { header: has_header.then(|| cells.remove(0)), cells })
}

fn first_cell(row: &Row) -> Option<Cell<'_>> {
    row.filled().next().map(|text| Cell { line: row.line, text })
}

/// Lists the names in the widest row of text that has numbers below it, if it is as wide as they are.
fn column_names(rows: &[Row]) -> Option<String> {
    let is_header = |pair: &&[Row]| {
        !pair[0].has_number()
            && pair[1].has_number()
            && (pair[0].filled().count() > 1 || pair[1].filled().count() == 1)
    };
    let header = rows.windows(2).rev().filter(is_header).map(|pair| &pair[0]);
    let header = header.max_by_key(|row| row.filled().count())?;
    let names = header.filled().take(MAX_NAMES_LISTED).map(|name| format!("`{}`", excerpt(name)));
    let more = if header.filled().count() > MAX_NAMES_LISTED { ", …" } else { "" };
    Some(Vec::from_iter(names).join(", ") + more)
}

/// Finds a column by its name in any letter case, with or without its unit in brackets.
fn named_column<'a>(rows: &'a [Row], name: &str, path: &Path) -> Result<Column<'a>, InputError> {
    let plain = |text: &str| {
        Vec::from_iter(text.to_lowercase().split(|c: char| c.is_whitespace() || c == '_')).concat()
    };
    let wanted = plain(name);
    let is_exact = |cell: &str| plain(cell) == wanted;
    let lacks_unit = |cell: &str| cell.split(['(', '[']).next().is_some_and(is_exact);
    let has_name = |row: &Row| row.filled().any(|cell| is_exact(cell) || lacks_unit(cell));
    // A title may repeat the name. The header is then wider than the title, or follows it directly.
    let is_candidate =
        |&(at, row): &(usize, &Row)| has_name(row) && !rows.get(at + 1).is_some_and(has_name);
    let candidates = rows.iter().enumerate().filter(is_candidate);
    let Some((at, header)) = candidates.rev().max_by_key(|(_, row)| row.filled().count()) else {
        let advice = column_names(rows)
            .map_or("a header row that names each column".into(), |names| {
                format!("one of {names}")
            });
        let cause = format!("it has no column `{}`", excerpt(name));
        return Err(InputError::new(cause).advise(advice).at(path.display()));
    };
    let has_exact = header.filled().any(is_exact);
    let matches = |cell: &str| if has_exact { is_exact(cell) } else { lacks_unit(cell) };
    let found = Vec::from_iter(header.cells.iter().enumerate().filter(|(_, cell)| matches(cell)));
    let [(index, text)] = found[..] else {
        let error = InputError::new(format!("several columns are called `{}`", excerpt(name)));
        return Err(error.advise("the whole name, or renaming one").at(place(path, header.line)));
    };

    // Files that were joined repeat their header.
    let data = Vec::from_iter(rows[at + 1..].iter().filter(|row| row.cells != header.cells));
    if let Some(row) = data
        .iter()
        .find(|row| row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()))
    {
        return Err(InputError::new("this row has more cells than the header")
            .advise("a name for each column, and quotes around a cell that has a comma")
            .at(place(path, row.line)));
    }
    let cell_at = |row: &'a Row, index| Cell {
        line: row.line,
        text: row.cells.get(index).unwrap_or_default(),
    };
    let is_filled = |row: &&'a Row| !["", "ms", "(ms)", "[ms]"].contains(&cell_at(row, index).text);
    let data = Vec::from_iter(data.into_iter().filter(is_filled));
    let first = header.cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
    if first != index {
        check_no_total(&Vec::from_iter(data.iter().map(|row| cell_at(row, first))), path)?;
    }
    let cells = data.iter().map(|row| cell_at(row, index)).collect();
    Ok(Column { header: Some(Cell { line: header.line, text }), cells })
}
