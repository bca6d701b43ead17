//! A table's rows and fields. Equal fields share a cell, so that trying a reading needs no hashing.

use std::cell::OnceCell;
use std::ops::Range;

use super::cell::Cell;
use super::header::{NamedEnds, Naming, named_ends};
use crate::{ParseError, quote};

/// A header is sought within this many rows.
pub(super) const MAX_HEADER_ROW: usize = 12;

#[derive(Default)]
pub(super) struct Table<'a> {
    /// The whole file, which the offsets of the rows count from.
    pub text: &'a str,
    /// The distinct fields. The first cell is the empty field.
    pub cells: Vec<Cell<'a>>,
    /// The index in `cells` of every field, row after row.
    pub fields: Vec<u32>,
    pub lines: Vec<Line>,
    pub named_ends: [OnceCell<Option<NamedEnds>>; MAX_HEADER_ROW + 1],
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
    index: usize,
    /// The row's fields, without the empty ones at the end.
    fields: &'t [u32],
    table: &'t Table<'t>,
}

impl Table<'_> {
    pub fn row(&self, index: usize) -> Row<'_> {
        let line = self.lines[index];
        let end = self.lines.get(index + 1).map_or(self.fields.len(), |l| l.first_field as usize);
        Row { line, index, fields: &self.fields[line.first_field as usize..end], table: self }
    }

    pub fn rows(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        range.map(|index| self.row(index))
    }

    /// The rows that begin within these bytes of the text.
    pub fn within(&self, bytes: Range<usize>) -> Range<usize> {
        let before = |end| self.lines.partition_point(|line| (line.offset as usize) < end);
        before(bytes.start)..before(bytes.end)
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

    /// The columns that this row would name as the ends of a link, if it were the header.
    pub fn named_ends(self) -> Option<&'t NamedEnds> {
        let known = self.table.named_ends.get(self.index)?;
        known.get_or_init(|| named_ends(self.from(0).map(|cell| cell.text))).as_ref()
    }

    /// Whether the row has names such as `source` and `target`.
    pub fn names_ends(self) -> bool {
        matches!(self.named_ends(), Some((Naming::Certain, _)))
    }

    pub fn equals(self, other: Self) -> bool {
        self.fields == other.fields
    }
}
