//! The fourth criterion: each field holds what the layout expects in its position.

use super::super::cell::{Cell, Kind, entry, is_nines};
use super::super::header::normalized;
use super::super::rows::Row;
use super::{Judge, are_counting, is_sum};
use crate::{Format, MAX_PARTIES};

/// The kinds of links that Cytoscape writes in SIF.
const SIF_KINDS: &[&str] = &["pp", "pd", "interacts with", "interacts_with", "interacts"];

/// The most columns of an edge list that are examined.
const MAX_COLUMNS: usize = 12;

const OTHER_COLUMNS: &str = "has several columns that could be the ends";
const NOT_SQUARE: &str = "looks like a row of a matrix, which is not square";

impl Judge<'_> {
    pub(super) fn edge_list(&mut self) {
        let (parts, first, network) = (self.parts, self.first, self.network);
        let ([from, to], is_named) = (self.reading.columns, self.naming.is_some());
        let shares_names = network.has_relay();
        let is_pure = |end| parts.column(end).all(|cell| cell.kind == first.get(end).kind);
        let kinds_differ =
            first.get(from).kind != first.get(to).kind && is_pure(from) && is_pure(to);
        let is_bare_star =
            parts.header.is_some() && first.len() == 2 && self.count_distinct(&[from]) == 1;
        self.add(!is_named && !shares_names, 1 + i32::from(is_bare_star));
        self.add((!is_named || parts.is_header_short()) && kinds_differ, 3);

        // The ends are the columns that the header names, or else the first two after any index.
        let has_index = are_counting(parts.column(0));
        self.add(
            has_index && from == 0 && !shares_names && first.get(0).text == "0" && first.len() > 2,
            1,
        );
        if parts.shift > 0 {
            // R quotes an index that has no name, and pandas indents the header.
            let is_indented = parts.header.is_some_and(|header| header.text().starts_with(' '));
            let is_marked =
                first.get(0).is_whole() && (is_indented || first.text().starts_with('"'));
            self.add(true, if is_marked { -4 } else { 8 - 5 * i32::from(has_index) });
        } else if parts.is_header_short() {
            let is_weighted =
                first.len() == 3 && first.get(2).is_number() && first.get(0).text != "0";
            self.add(has_index && !is_weighted, 8);
        } else if !is_named && [from, to] != [0, 1].map(|end| end + parts.index_width()) {
            self.add(true, 2 + (from + to).max(3) as i32 - 2 * i32::from(has_index && from == 1));
            let is_crowded = self.count_distinct(&[0, 1]) > MAX_PARTIES && !has_index;
            self.object_if(
                is_crowded,
                "begins a list of more than 1,024 parties, if its first columns are the ends",
            );
            self.object_if(!shares_names, OTHER_COLUMNS);
        }

        let is_data = |column: &usize| ![from, to].contains(column) && !is_named;
        let has_party = |row: &Row<'_>| {
            let mut data = (0..row.len().min(MAX_COLUMNS)).filter(is_data).map(|c| row.get(c));
            data.any(|cell| cell.kind == Kind::Word && self.is_party(cell))
        };
        let with_party = parts.rows().find(has_party);
        self.add(with_party.is_some(), if shares_names { 6 } else { 8 });
        self.object(with_party, "has the name of a node in another column");
        if parts.header.is_none() {
            let is_new_word = |cell: &Cell<'_>| cell.kind == Kind::Word && !cell.recurs;
            self.add(true, first.len().saturating_sub(to + 2).min(4) as i32);
            self.add(parts.column(to + 1).all(is_new_word) && self.is_distinct(from), 3);
        }
        for column in 0..first.len().min(MAX_COLUMNS) {
            self.add(self.has_stray_words(column), 4);
        }
        self.even_rows();

        let rows = parts.body.len();
        let is_flat = rows <= 2 && first.len() > 3 && first.from(0).all(Cell::is_number);
        self.object_if(
            first.len() > MAX_PARTIES,
            "is too long for a link, and may list more than 1,024 parties",
        );
        let is_zero = |(row, column): (Row<'_>, usize)| row.get(column).value == 0.0;
        let has_diagonal = first.len() > 3 && parts.rows().zip(0..first.len()).all(is_zero);
        let has_few_ends =
            rows > 2 && (3 * network.loops >= rows || network.parties == 2 || has_diagonal);
        let are_numbers =
            !is_named && parts.index_width() == 0 && !self.has_name(|name| !name.is_number());
        self.add(are_numbers && (is_flat || has_few_ends), 3);
        self.object_if(are_numbers && (is_flat || has_few_ends), NOT_SQUARE);
        let title = parts.title(from).map(|title| normalized(title.text));
        let is_scattered = network.components().len() > 1 && (kinds_differ || title.is_some());
        let lists_nodes = (!is_named && !shares_names && self.is_distinct(from))
            && (is_scattered || matches!(title.as_deref(), Some("id" | "name" | "label")));
        self.object_if(lists_nodes, "looks like a row of a table of nodes, and not like a link");
    }

    /// Whether a column of numbers starts or ends with words that occur nowhere else, such as
    /// titles and totals.
    fn has_stray_words(&self, column: usize) -> bool {
        let (cells, rows) = (self.parts.column(column), self.parts.body.len());
        let is_stray = |cell: &&Cell<'_>| cell.kind == Kind::Word && !cell.recurs;
        let top = cells.clone().take_while(|cell| is_stray(cell) && self.naming.is_none()).count();
        let strays =
            top + cells.clone().rev().take_while(|cell| is_stray(cell) && rows > 2).count();
        let mut inner = cells.skip(top).take(rows.saturating_sub(strays));
        (1..=rows / 2).contains(&strays)
            && inner.all(|cell| cell.is_number() || cell.kind == Kind::Missing)
    }

    /// Penalizes rows of differing length. Such rows are lists of neighbours, or have the separator
    /// inside a name.
    fn even_rows(&mut self) {
        let (parts, first, is_spaced) = (self.parts, self.first, self.reading.dialect.has(" "));
        let length = |row: &Row<'_>| row.from(0).take_while(|c| c.kind != Kind::Attributes).count();
        let named =
            parts.header.filter(|_| self.naming.is_some()).map(|row| row.width() + parts.shift);
        let is_uneven = |row: &Row<'_>| match named {
            Some(width) => length(row) > width || (is_spaced && row.len() < width),
            None => {
                length(row) != length(&first)
                    || (is_spaced && (3..row.len()).contains(&length(row)))
            }
        };
        let Some(uneven) = parts.rows().find(is_uneven) else { return };
        let are_words = self.has_name(|name| !name.is_number());
        let could_be_name = |cell: &Cell<'_>| match cell.kind {
            Kind::Word => are_words,
            _ => cell.is_whole() && if are_words { is_spaced } else { self.is_party(cell) },
        };
        let is_padded = !is_spaced && parts.rows().all(|row| row.width() == first.width());
        let may_be_split = self.reading.columns != [0, 1]
            || parts.rows().any(|row| row.from(named.unwrap_or(2)).any(could_be_name));
        if may_be_split && !is_padded {
            self.add(true, 6);
            self.object(Some(uneven), "does not have the same fields as the other lines");
        } else {
            self.add(!parts.is_header_short(), 2);
        }
    }

    pub(super) fn matrix(&mut self) {
        let (parts, network, [first, last]) = (self.parts, self.network, self.reading.columns);
        let (size, no_link) = (network.parties, parts.no_link());
        let has = |row: Row<'_>, test: fn(&Cell<'_>) -> bool| {
            row.from(first).take(size).any(|cell| test(cell) && !no_link(cell))
        };
        let find = |test| parts.rows().find(|&row| has(row, test));
        let word = find(|cell| cell.kind == Kind::Word && entry(cell.text).is_none());
        self.add(word.is_some(), 12);
        self.object(word, "has a word where an entry of a matrix should be");
        // A matrix in which every pair is linked probably has its own value for "no link".
        let sentinel = find(|cell| cell.value < 0.0 || (cell.value > 99.0 && is_nines(cell.value)));
        self.add(sentinel.is_some() && network.links.len() == size * (size - 1), 8);
        let are_bits = find(|cell| cell.value != 0.0 && cell.value != 1.0).is_none();
        let rows = Vec::from_iter(parts.rows());
        let at = |row: usize, column: usize| rows[row].get(first + column).value;
        let is_symmetric = (0..size).all(|a| (0..a).all(|b| at(a, b) == at(b, a)));
        self.add(are_bits, -2);
        self.add(size > 2 && network.loops == 0, -3);
        self.add(size > 2 && is_symmetric, -2);
        self.add(!are_bits && !is_symmetric && network.loops > 0, 4);
        let has_two = |column| parts.column(column).filter(|cell| cell.value == 1.0).count() == 2;
        let is_incidence = are_bits && network.loops > 0 && (first..=last).all(has_two);
        self.object_if(is_incidence, "could be a row of an incidence matrix");
        let has_total = |row: &Row<'_>| is_sum(row.from(first).take(size), row.get(last + 1));
        let is_wide = |row: &Row<'_>| row.len() > last + 1 + usize::from(has_total(row));
        let wide = parts.rows().find(is_wide).filter(|_| self.hints.columns.is_none());
        self.add(wide.is_some(), 12);
        self.reject(wide, NOT_SQUARE);

        // R turns the name `1` into `X1`, and `a b` into `a.b`.
        let is_alike = |(row, column): (&&Cell<'_>, &&Cell<'_>)| {
            let column = normalized(column.text);
            [&*column, column.trim_start_matches(['x', 'v'])].contains(&&*normalized(row.text))
        };
        let name_points = match [parts.row_names(), parts.column_names()] {
            [Some(rows), Some(columns)] => {
                let agree =
                    parts.column_order().is_some() || rows.iter().zip(&columns).all(is_alike);
                self.object(
                    parts.header.filter(|_| !agree),
                    "does not name the rows of the matrix",
                );
                // A number in the top left corner is an entry, unless the rows are numbered.
                match parts.title(0).filter(|corner| corner.is_number()) {
                    None if agree => -8,
                    Some(_) if agree && are_counting(rows.into_iter()) => 4,
                    _ => 12,
                }
            }
            [None, None] => 8 * i32::from(size == 2 && !are_bits),
            _ if self.has_name(|name| !name.is_number()) => 0,
            _ if are_counting(network.names.iter().copied())
                || (network.loops == 0 && size > 3) =>
            {
                3
            }
            _ => 6,
        };
        self.add(true, name_points);
        if name_points >= 0 {
            self.object(
                find(|cell| cell.value < 0.0),
                "could be a row of a matrix with negative entries",
            );
            self.add(
                parts.header.is_some_and(Row::names_ends) && (size < 4 || network.loops > 0),
                6,
            );
        }
    }

    pub(super) fn sif(&mut self) {
        let kinds = self.parts.column(1).filter(|kind| kind.kind != Kind::Empty);
        let are_known = kinds.clone().all(|kind| SIF_KINDS.contains(&kind.text));
        self.add(are_known, -7);
        self.add(kinds.clone().any(|kind| kind.is_number() || self.is_party(kind)), 8);
        self.object_if(!are_known && !self.hints.suggest(Format::Sif), OTHER_COLUMNS);
        let is_constant = self.parts.column(2).all(|cell| cell.name == self.first.get(2).name);
        let is_split = |row: &Row<'_>| row.len() > 3 && (is_constant || self.is_party(row.get(1)));
        let split = self.parts.rows().find(is_split).filter(|_| self.reading.dialect.has(" "));
        self.object(split, "may have a space in a name or in its kind of link");
    }

    /// Scores the reading as an adjacency list, in which each party starts one row.
    pub(super) fn adjacency_list(&mut self) {
        let (parts, network, dialect) = (self.parts, self.network, &self.reading.dialect);
        if parts.is_multiline() {
            return self.add(true, -8);
        }
        let has_cells = dialect.separators.len() > 1 && !dialect.has(" ") && self.naming.is_some();
        let is_marked = dialect.marks_lists() || has_cells;
        let has_unlisted = network.parties > parts.body.len();
        let is_even = parts.rows().all(|row| row.len() == self.first.len());
        let heads_repeat = !self.is_distinct(0);
        let is_number = self.first.get(0).is_number();
        let kinds_differ = parts.column(0).all(|head| head.is_number() == is_number)
            && self.has_name(|name| name.is_number() != is_number);
        self.add(heads_repeat, 6);
        self.add(has_unlisted, if is_marked { 1 } else { 4 + 2 * i32::from(is_even) });
        self.add(kinds_differ || self.has_stray_words(0), 5);
        self.add(network.is_symmetric() && parts.rows().any(|row| row.len() > 2), -3);
        self.add(self.naming.is_some() && !is_marked, 6);
        if is_marked {
            return;
        }
        // A file that gives one leaf its own line would give every leaf its own line.
        let lone = parts.rows().find(|row| row.len() == 1 && has_unlisted);
        self.object(lone, "has one field; expected the two ends of an edge");
        // If `New York` starts a row and is also a neighbour, that name was split at its space.
        let sample = || parts.rows().take(64);
        let is_split = |(a, b): (&Cell<'_>, &Cell<'_>)| {
            let is_head = |row: Row<'_>| [row.get(0).name, row.get(1).name] == [a.name, b.name];
            a.kind == Kind::Word
                && sample().any(is_head)
                && parts.column(0).all(|head| head.name != b.name)
        };
        let has_split = || sample().any(|row| row.from(1).zip(row.from(2)).take(64).any(is_split));
        let is_announced = self.hints.suggest(Format::AdjacencyList) && !self.is_by_networkx();
        let is_open = (has_unlisted || heads_repeat) && (!is_announced || has_split());
        self.object_if(
            is_open,
            "could be a node with its neighbours, but not every node has one line",
        );
    }
}
