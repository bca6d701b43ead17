//! A table that has been read in some form.

use super::apply::Parts;
use super::cell::Cell;
use super::header::names_ends;
use super::network::Network;
use super::rows::Row;
use crate::{Format, Hints};

/// A form that fits a table, and the network that it gives.
pub(super) struct Match<'t> {
    pub parts: Parts<'t>,
    pub network: Network<'t>,
    /// Whether a header names the two ends, or the nodes of a matrix.
    pub is_named: bool,
}

impl<'t> Match<'t> {
    /// The first row of the body, which is never empty.
    pub fn first(&self) -> Row<'t> {
        self.parts.table.row(self.parts.body.start)
    }

    pub fn last(&self) -> Row<'t> {
        self.parts.table.row(self.parts.body.end - 1)
    }

    pub fn is_party(&self, cell: &Cell<'_>) -> bool {
        self.network.seat_of(cell).is_some()
    }

    /// Whether the header has names such as `source` and `target`, which leave no doubt.
    pub fn is_certain(&self) -> bool {
        self.is_named && names_ends(self.parts.header_fields().iter().map(String::as_str))
    }

    pub fn has_line_for_each_party(&self) -> bool {
        self.network.parties == self.parts.body.len() && self.parts.is_distinct(0)
    }

    /// Whether the table is an adjacency list in which each party begins exactly one line.
    pub fn declares_parties(&self) -> bool {
        self.parts.reading.layout == Format::AdjacencyList
            && (self.has_line_for_each_party() || self.parts.is_multiline())
    }
}

/// The layout of lists that the user, the extension or NetworkX has named.
pub(super) fn announced_lists(parts: &Parts<'_>, hints: &Hints) -> Option<Format> {
    let is_list = |format: &Format| !matches!(format, Format::EdgeList | Format::Matrix);
    let named = Format::LAYOUTS.into_iter().filter(is_list).find(|&layout| hints.suggest(layout));
    let is_stamped = parts.table.text.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "));
    named.or((is_stamped || parts.is_multiline()).then_some(Format::AdjacencyList))
}
