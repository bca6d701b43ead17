//! A table's rows and fields. Equal fields share a cell, so that trying a reading needs no hashing.

use std::ops::Range;

use super::cell::{Cell, Kind};
use super::dialect::Dialect;
use crate::{ParseError, quote};

pub(super) struct Table<'a> {
    /// The whole file, which the offsets of the rows count from.
    pub text: &'a str,
    /// The distinct fields. The first cell is the empty field.
    pub cells: Vec<Cell<'a>>,
    /// The index in `cells` of every field, row after row.
    pub fields: Vec<u32>,
    pub lines: Vec<Line>,
    pub dialect: Dialect,
}

/// What is kept of a row besides its fields.
#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    pub offset: u32,
    /// The index of the row's first field in [`Table::fields`].
    pub first_field: u32,
    /// The number of fields, including the empty ones at the end.
    pub width: u32,
    /// Whether the link is directed, if an arrow between the row's fields states that.
    pub directed: Option<bool>,
    pub has_open_quote: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'t> {
    pub line: Line,
    /// The row's fields, without the empty ones at the end.
    fields: &'t [u32],
    table: &'t Table<'t>,
}

impl Table<'_> {
    pub fn row(&self, index: usize) -> Row<'_> {
        let line = self.lines[index];
        let end = self.lines.get(index + 1).map_or(self.fields.len(), |l| l.first_field as usize);
        Row { line, fields: &self.fields[line.first_field as usize..end], table: self }
    }

    pub fn rows(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        range.map(|index| self.row(index))
    }
}

/// The byte range of `text` that is left after skipping `top` lines at its start and `bottom` lines
/// at its end.
pub(super) fn unskipped(text: &str, [top, bottom]: [usize; 2]) -> Range<usize> {
    let lines = || text.trim_end().split_inclusive('\n').map(str::len);
    let start = lines().take(top).sum();
    let end = text.trim_end().len() - lines().rev().take(bottom).sum::<usize>();
    start..end.max(start)
}

impl<'t> Row<'t> {
    pub fn len(self) -> usize {
        self.fields.len()
    }

    pub fn width(self) -> usize {
        self.line.width as usize
    }

    pub fn offset(self) -> usize {
        self.line.offset as usize
    }

    /// The field in this column, which is empty beyond the row's end.
    pub fn get(self, column: usize) -> &'t Cell<'t> {
        &self.table.cells[self.fields.get(column).map_or(0, |&cell| cell as usize)]
    }

    /// The fields from this column on.
    pub fn from(self, first: usize) -> impl Iterator<Item = &'t Cell<'t>> + Clone {
        (first..self.len()).map(move |column| self.get(column))
    }

    /// The row's line as written.
    pub fn text(self) -> &'t str {
        self.table.text[self.offset()..].lines().next().unwrap_or_default()
    }

    /// An error that quotes the row's line, and then says `why`.
    pub fn error(self, why: &str) -> ParseError {
        ParseError::new(self.offset(), format!("{} {why}", quote(self.text().trim())))
    }

    pub fn texts(self) -> impl Iterator<Item = &'t str> {
        self.from(0).map(|cell| cell.text)
    }

    /// The fields as a header's titles. Where spaces separate them, `Distance (km)` is joined again.
    pub fn titles(self) -> Vec<String> {
        let mut titles = Vec::<String>::new();
        for title in (0..self.width()).map(|column| self.get(column).text) {
            match titles.last_mut() {
                Some(last) if self.table.dialect.has(" ") && title.starts_with(['(', '[']) => {
                    *last += &format!(" {title}")
                }
                _ => titles.push(title.into()),
            }
        }
        titles
    }

    /// Whether both rows are equally wide, and neither has a word where the other has a number.
    pub fn is_shaped_like(self, other: Self) -> bool {
        let clashes = |a: &Cell<'_>, b: &Cell<'_>| a.kind == Kind::Word && b.is_number();
        let is_as_wide = self.len() == other.len()
            || (self.width() == other.width() && self.len().min(other.len()) > 1);
        is_as_wide && !self.from(0).zip(other.from(0)).any(|(a, b)| clashes(a, b) || clashes(b, a))
    }

    pub fn equals(self, other: Self) -> bool {
        self.fields == other.fields
    }
}
