//! Adjacency matrices, with or without the names of their rows and columns.

use std::collections::HashMap;

use super::cell::{entry, is_whole, is_word, number, squeezed};
use super::comments::refuse_hidden_rows;
use super::header::{PREAMBLE, names_ends};
use super::rows::{Body, Row, Table};
use super::shape::{Shape, are_counting, are_distinct};
use crate::builder::Builder;
use crate::{Edge, Format, Graph, Hints, MAX_PARTIES, ParseError, Parsed};

/// A square of numbers.
struct Square<'t> {
    /// Its rows, with their names if they have any.
    body: Body<'t>,
    has_row_names: bool,
    header: Option<Row<'t>>,
    /// Row by row, with the columns in the order of the rows.
    entries: Vec<f64>,
    /// Whether the names of the columns, if both have names, are those of the rows.
    names_agree: bool,
}

const EITHER: &str = "--format matrix, or --format edgelist";

pub(super) fn read(table: &Table<'_>) -> Parsed<Graph> {
    match squares(table).find(|square| number(square.corner()).is_none()) {
        Some(square) => square.build(),
        None => Err(ParseError::new(
            table.row(0).map_or(0, |row| row.offset),
            "this is no square of numbers; expected as many columns as rows, besides their names",
        )),
    }
}

pub(super) fn recognise(table: &Table<'_>, hints: &Hints) -> Parsed<Option<Graph>> {
    for square in squares(table) {
        match square.is_matrix(hints) {
            Some(true) => {
                let graph = square.build()?;
                return refuse_hidden_rows(table, &graph, Format::Matrix).map(|()| Some(graph));
            }
            Some(false) => {}
            None => {
                let why = "could be a row of an adjacency matrix, or of another table";
                return square
                    .body
                    .rows()
                    .next()
                    .map_or(Ok(None), |row| Err(table.doubt(row, why, EITHER)));
            }
        }
    }
    Ok(None)
}

/// Every way in which the table is a square, below any titles.
fn squares<'t>(table: &'t Table<'_>) -> impl Iterator<Item = Square<'t>> {
    let width = table.row(table.rows().len().saturating_sub(1)).map_or(0, |row| row.width);
    let is_title = |row: &Row<'_>| match row.len() {
        0 | 1 => row.width == 1 || number(row.get(0)).is_none(),
        _ => row.width.abs_diff(width) > 1 && row.fields().all(is_word),
    };
    let titles = table.rows().take(PREAMBLE).take_while(is_title).count();
    let layouts = [(true, true), (false, false), (true, false), (false, true)];
    layouts.into_iter().filter_map(move |(has_header, has_row_names)| {
        let body = table.below(titles + usize::from(has_header));
        Square::new(body, table.row(titles).filter(|_| has_header), has_row_names)
    })
}

impl<'t> Square<'t> {
    fn new(body: Body<'t>, header: Option<Row<'t>>, has_row_names: bool) -> Option<Self> {
        let (size, shift) = (body.len(), usize::from(has_row_names));
        let fits = |row: Row<'_>| row.len() <= size + shift && size + shift <= row.width;
        if !(2..=MAX_PARTIES + 1).contains(&size) || !body.rows().all(fits) {
            return None;
        }
        let mut square =
            Self { body, has_row_names, header, entries: Vec::new(), names_agree: true };
        let mut order: Vec<_> = (0..size).collect();
        if !header.is_none_or(|header| (size..=size + shift).contains(&header.len())) {
            return None;
        } else if header.is_some() && has_row_names {
            let places: HashMap<_, _> = square.column_names().zip(0..).collect();
            match body.column(0).map(|name| places.get(name).copied()).collect() {
                Some(found) => order = found,
                // R turns the name `1` into `X1`, and `a b` into `a.b`.
                None => {
                    let alike = |(row, column): (&str, &str)| {
                        let column = squeezed(column);
                        [&*column, column.trim_start_matches(['x', 'v'])].contains(&&*squeezed(row))
                    };
                    square.names_agree = body.column(0).zip(square.column_names()).all(alike);
                }
            }
        }
        let entries = body
            .rows()
            .flat_map(|row| order.iter().map(move |column| entry(row.get(shift + column))));
        square.entries = entries.collect::<Option<_>>()?;
        let names = square.names();
        (!names.contains(&"") && are_distinct(names.into_iter())).then_some(square)
    }

    fn column_names(&self) -> impl Iterator<Item = &'t str> + use<'t> {
        let size = self.body.len();
        self.header.into_iter().flat_map(move |header| {
            (header.len() - size..header.len()).map(move |column| header.id(column))
        })
    }

    fn names(&self) -> Vec<&'t str> {
        if self.has_row_names {
            self.body.column(0).collect()
        } else {
            self.column_names().collect()
        }
    }

    /// What stands above the names of the rows.
    fn corner(&self) -> &'t str {
        let header =
            self.header.filter(|header| self.has_row_names && header.len() > self.body.len());
        header.map_or("", |header| header.get(0))
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.body.len() + column]
    }

    /// `None` if it could as well be another table.
    fn is_matrix(&self, hints: &Hints) -> Option<bool> {
        let size = self.body.len();
        let no_loops = (0..size).all(|node| self.at(node, node) == 0.0);
        let is_symmetric = (0..size).all(|a| (0..a).all(|b| self.at(a, b) == self.at(b, a)));
        let are_bits = self.entries.iter().all(|&entry| entry == 0.0 || entry == 1.0);
        if number(self.corner()).is_some() {
            // These are entries, unless someone has numbered the rows and columns.
            let is_numbered =
                are_bits && size > 2 && self.names_agree && are_counting(self.body.column(0));
            return (!is_numbered).then_some(false);
        } else if self.header.is_some() && self.has_row_names && self.names_agree {
            // Numbers for names may be entries beside an empty diagonal, or pandas' for a few links.
            let first = self.body.rows().next()?.get(1);
            let could_be_entries = first.is_empty() && (size == 2 || !are_bits);
            let is_like_pandas =
                size <= 3 && self.body.column(0).eq(["0", "1", "2"].into_iter().take(size));
            let could_be_links =
                is_like_pandas && !first.contains('.') && !(no_loops && (are_bits || is_symmetric));
            if could_be_links && !no_loops && !are_bits {
                return Some(false);
            }
            let are_numbers = self.body.column(0).all(is_whole);
            return (!are_numbers || !(could_be_entries || could_be_links)).then_some(true);
        } else if self.header.is_some_and(|header| names_ends(header.fields()))
            && !(size > 3 && no_loops)
        {
            return Some(false);
        } else if !self.names_agree {
            return (!are_bits && !no_loops || size < 3).then_some(false);
        }

        // What the first two columns would be as links. A header of numbers would be one too.
        let numbers_above =
            self.header.filter(|row| row.fields().all(|field| number(field).is_some()));
        let rows = numbers_above.into_iter().chain(self.body.rows());
        let plain = Shape::of(rows.clone().map(|row| [row.id(0), row.id(1)]));
        let is_edge_list = plain.flaws() == 0 && rows.clone().all(|row| is_whole(row.get(1)));
        let is_bare = self.header.is_none() && !self.has_row_names;
        // Links of weight 0 are rare.
        let is_sparse = (0..size).filter(|&row| self.at(row, size - 1) == 0.0).count() > 1;
        if is_bare && !no_loops && self.body.rows().next()?.get(0).is_empty() {
            // The empty field is above an index.
            Some(false)
        } else if size == 2 && !self.has_row_names {
            // Two plain columns.
            Some(are_bits && no_loops && numbers_above.is_none())
        } else if self.entries.iter().any(|&entry| entry < 0.0)
            || (is_bare && self.could_have_header())
        {
            (!is_symmetric && !no_loops && is_edge_list).then_some(false)
        } else if no_loops
            && (size > 3 || !is_edge_list || (is_bare && (are_bits || is_symmetric || is_sparse)))
        {
            Some(true)
        } else if is_edge_list {
            (!no_loops || hints.suggest(Format::EdgeList)).then_some(false)
        } else if (size > 2 && are_bits) || (size > 3 && is_symmetric) {
            // With two ones in each column, the columns may be links.
            let is_link = |column| (0..size).map(|row| self.at(row, column)).sum::<f64>() == 2.0;
            (!(0..size).all(is_link)).then_some(true)
        } else {
            // Nothing speaks for a matrix but its shape.
            let is_small =
                if is_bare { size < 5 && !is_symmetric && plain.loops == 0 } else { size < 4 };
            is_small.then_some(false)
        }
    }

    /// Whether the first row could be a header with an empty corner.
    fn could_have_header(&self) -> bool {
        self.body.rows().next().is_some_and(|row| {
            row.get(0).is_empty()
                && row.len() > 3
                && are_distinct(row.ids(1))
                && row.ids(1).count() + 1 == row.len()
        })
    }

    fn build(&self) -> Parsed<Graph> {
        let (mut builder, size) = (Builder::default(), self.body.len());
        let start = self.body.rows().next().map_or(0, |row| row.offset);
        match self.names() {
            names if names.is_empty() => builder.declare_numbered(0, size, start)?,
            names => {
                names.into_iter().try_for_each(|name| builder.declare(name, start).map(drop))?
            }
        }
        for (place, _) in self.entries.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            builder.add(Edge { ends: [place / size, place % size], ports: None }, None);
        }
        if self.entries.iter().any(|&entry| entry != 0.0 && entry != 1.0) {
            builder.graph.notes.push("every entry of the matrix but 0 is read as a link".into());
        }
        builder.graph.format = Some(Format::Matrix);
        builder.finish_matrix()
    }
}
