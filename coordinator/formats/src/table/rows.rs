//! A table's rows and fields, kept in little more memory than its text.

use super::cell::{is_data, plain_id};
use crate::{ParseError, quote};

pub(crate) struct Table<'a> {
    pub(super) text: &'a str,
    /// `None` for spaces.
    pub(super) separator: Option<u8>,
    /// Every field, end to end.
    fields: String,
    /// Where each field begins, and where the last ends.
    bounds: Vec<u32>,
    starts: Vec<Start>,
    /// The comments that have a line to themselves.
    pub(super) comments: Vec<&'a str>,
    /// The first word of each comment that follows fields.
    pub(super) remarks: Vec<&'a str>,
}

struct Start {
    offset: u32,
    field: u32,
    width: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'t> {
    pub(super) offset: usize,
    /// With the empty fields at its end, which `len` and `fields` leave out.
    pub(super) width: usize,
    fields: &'t str,
    bounds: &'t [u32],
}

/// The rows from one on, without their first columns.
#[derive(Clone, Copy)]
pub(super) struct Body<'t> {
    pub table: &'t Table<'t>,
    pub first: usize,
    pub shift: usize,
}

impl<'a> Table<'a> {
    pub fn new(text: &'a str, separator: Option<u8>) -> Self {
        let (fields, starts, comments, remarks) = Default::default();
        Self { text, separator, fields, bounds: vec![0], starts, comments, remarks }
    }

    /// A row with nothing in it is left out.
    pub fn push(&mut self, offset: usize, fields: &[impl AsRef<str>]) {
        let Some(last) = fields.iter().rposition(|field| !field.as_ref().is_empty()) else {
            return;
        };
        let [offset, field, width] =
            [offset, self.bounds.len() - 1, fields.len()].map(|count| count as u32);
        self.starts.push(Start { offset, field, width });
        for field in &fields[..=last] {
            self.fields += field.as_ref();
            self.bounds.push(self.fields.len() as u32);
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.below(0).rows()
    }

    pub(super) fn row(&self, index: usize) -> Option<Row<'_>> {
        self.below(index).rows().next()
    }

    pub(super) fn below(&self, first: usize) -> Body<'_> {
        Body { table: self, first, shift: 0 }
    }

    pub(super) fn is_spaced(&self) -> bool {
        self.separator.is_none()
    }

    /// The line at `offset`, for a message.
    pub(super) fn shown(&self, offset: usize) -> String {
        quote(
            self.text.get(offset..).and_then(|rest| rest.lines().next()).unwrap_or_default().trim(),
        )
    }

    /// A refusal that shows the row's line.
    pub(super) fn doubt(&self, row: Row<'_>, why: &str, advice: impl Into<String>) -> ParseError {
        ParseError::new(row.offset, format!("{} {why}", self.shown(row.offset))).advise(advice)
    }
}

impl<'t> Body<'t> {
    pub fn rows(self) -> impl ExactSizeIterator<Item = Row<'t>> + Clone {
        let Table { fields, bounds, starts, .. } = self.table;
        (self.first..starts.len()).map(move |index| {
            let Start { offset, field, width } = starts[index];
            let end = starts.get(index + 1).map_or(bounds.len() - 1, |next| next.field as usize);
            let bounds = &bounds[end.min(field as usize + self.shift)..=end];
            Row {
                offset: offset as usize,
                width: (width as usize).saturating_sub(self.shift),
                fields,
                bounds,
            }
        })
    }

    pub fn column(self, column: usize) -> impl Iterator<Item = &'t str> + Clone {
        self.rows().map(move |row| row.id(column))
    }

    pub fn pairs(self, columns: [usize; 2]) -> impl Iterator<Item = [&'t str; 2]> + Clone {
        self.rows().map(move |row| columns.map(|column| row.id(column)))
    }

    pub fn len(self) -> usize {
        self.rows().len()
    }
}

impl<'t> Row<'t> {
    pub(super) fn len(self) -> usize {
        self.bounds.len() - 1
    }

    /// Its length before NetworkX's `{…}`.
    pub(super) fn len_without_data(self) -> usize {
        self.len() - usize::from(self.len() > 2 && is_data(self.get(self.len() - 1)))
    }

    /// Empty beyond its end.
    pub(super) fn get(self, column: usize) -> &'t str {
        match self.bounds.get(column..column + 2) {
            Some(&[start, end]) => &self.fields[start as usize..end as usize],
            _ => "",
        }
    }

    /// The field as the id of a node.
    pub(super) fn id(self, column: usize) -> &'t str {
        plain_id(self.get(column))
    }

    pub fn fields(self) -> impl Iterator<Item = &'t str> + Clone {
        (0..self.len()).map(move |column| self.get(column))
    }

    /// The ids from a column on.
    pub(super) fn ids(self, first: usize) -> impl Iterator<Item = &'t str> + Clone {
        self.fields().skip(first).map(plain_id).filter(|id| !id.is_empty())
    }
}
