//! Applies a reading to a table. Nothing here guesses.

use std::collections::HashSet;
use std::ops::Range;

use super::cell::{Cell, Kind, are_counting, is_placeholder, number};
use super::dialect::is_usual_comment;
use super::header::{named_ends, normalized};
use super::network::Network;
use super::rows::{Row, Table};
use super::split::split;
use crate::builder::parse_directed;
use crate::{Format, Hints, Parsed, fail};

/// Everything that must be known to turn a table's rows into a network.
#[derive(Clone)]
pub(super) struct Reading {
    /// How many rows stand above the header, or above the body if there is no header.
    pub titles: usize,
    pub header: bool,
    /// One of [`Format::LAYOUTS`].
    pub layout: Format,
    /// Two column indices, counted from 0. They are the two ends in an edge list, and the first and
    /// last entries in a matrix. In the other layouts they are the node and its first neighbour.
    pub columns: [usize; 2],
    /// The column of values that the user has named. Only there can an empty field mean "no link".
    pub named_values: Option<usize>,
    pub no_link: Vec<String>,
}

impl Reading {
    /// The column of an edge list whose value may mark a row as "no link".
    pub fn value_column(&self) -> usize {
        self.named_values.unwrap_or(self.columns[0].max(self.columns[1]) + 1)
    }

    /// A reading of the first two columns as an edge list.
    pub fn plain(titles: usize, header: bool, hints: &Hints) -> Self {
        let no_link = hints.no_link.clone().unwrap_or_default();
        Self {
            titles,
            header,
            layout: Format::EdgeList,
            columns: [0, 1],
            named_values: None,
            no_link,
        }
    }
}

/// A table, divided as a reading says.
#[derive(Clone)]
pub(super) struct Parts<'t> {
    pub table: &'t Table<'t>,
    pub reading: Reading,
    pub header: Option<Row<'t>>,
    /// The indexes of the rows that hold the network.
    pub body: Range<usize>,
    /// The offset of the body's columns from the header's. It is 1 if the first column is an index
    /// for which the header has no field, not even an empty one.
    pub shift: usize,
}

/// A link as the table lists it. It may be a self-loop, or repeat another link.
pub(super) struct Listed<'t> {
    pub ends: [usize; 2],
    pub directed: Option<bool>,
    pub row: Row<'t>,
    /// The column of the link's entry, if the table is a matrix.
    pub entry: Option<usize>,
}

impl<'t> Listed<'t> {
    fn new(ends: [usize; 2], directed: Option<bool>, row: Row<'t>) -> Self {
        Self { ends, directed, row, entry: None }
    }
}

/// Receives each link that a table lists.
type Visit<'v, 't> = &'v mut dyn FnMut(&mut Network<'t>, Listed<'t>) -> Parsed<()>;

impl<'t> Parts<'t> {
    pub fn new(table: &'t Table<'t>, reading: Reading) -> Self {
        let mut body = reading.titles..table.lines.len();
        let header = if reading.header { body.next().map(|row| table.row(row)) } else { None };
        Self { table, reading, header, body, shift: 0 }
    }

    /// `places` has the two columns of the reading, and optionally the column of values.
    pub fn with_columns(mut self, layout: Format, places: &[usize]) -> Self {
        self.reading.layout = layout;

        self.reading.columns = [places[0], places[1]];
        self.reading.named_values = places.get(2).copied();
        self.shift = usize::from(!self.reading.columns.contains(&0) && self.is_header_short());
        self
    }

    /// Whether each row has one field more than the header.
    pub fn is_header_short(&self) -> bool {
        self.header.is_some_and(|header| self.rows().all(|row| row.width() == header.width() + 1))
    }

    /// How many columns at the start the header marks as an index of pandas or R.
    pub fn index_width(&self) -> usize {
        let is_index = |&column: &usize| {
            let name = self.header.map_or("-", |header| header.get(column).text);
            (name.starts_with("Unnamed: ")
                || ["", "index", "level_0", "...1"].contains(&name)
                || (name == "#" && !self.table.dialect.has(" ")))
                && self.column(column).all(Cell::is_whole)
        };
        (0..self.header.map_or(0, Row::len).saturating_sub(2)).take_while(is_index).count()
    }

    /// It is 1 if the rows begin with an index that has no title. R quotes such an index, and pandas
    /// indents the header. Otherwise the index shows only beside names that are no numbers.
    pub fn row_names_width(&self) -> usize {
        let (Some(header), Some(first)) = (self.header, self.rows().next()) else { return 0 };
        let is_quoted = first.text().starts_with('"') && header.text().starts_with('"');
        let stands_out = || header.text().starts_with(' ') || !self.column(1).all(Cell::is_number);
        let is_index = || is_quoted || (are_counting(self.column(0)) && stands_out());
        usize::from(
            first.get(0).is_whole() && first.len() > 2 && self.is_header_short() && is_index(),
        )
    }

    /// The fields of the header, or else of a comment directly above the first row, as in `# from to km`.
    pub fn header_fields(&self) -> Vec<String> {
        if let Some(header) = self.header {
            return header.titles();
        }
        let text = self.table.text;
        let above =
            self.rows().next().and_then(|row| text[..row.offset()].trim_end().lines().next_back());
        let Some(comment) = above.map(str::trim).filter(|line| is_usual_comment(line)) else {
            return Vec::new();
        };
        let fields = comment.trim_start_matches(['#', '%', '/']);
        let commented = split(fields, 0..fields.len(), &self.table.dialect);
        commented.rows(0..commented.lines.len()).flat_map(Row::titles).collect()
    }

    /// The pairs of columns that the header names as ends. A comment above the rows can be the header.
    pub fn own_ends(&self) -> Vec<[usize; 2]> {
        let ends = named_ends(self.header_fields().iter().map(String::as_str));
        let shift = if ends.is_empty() { 0 } else { self.row_names_width() };
        ends.into_iter().map(|pair| pair.map(|column| column + shift)).collect()
    }

    pub fn titles(&self) -> impl Iterator<Item = Row<'t>> + Clone + use<'t> {
        self.table.rows(0..self.reading.titles)
    }

    /// Whether no two rows have the same name in this column.
    pub fn is_distinct(&self, column: usize) -> bool {
        let mut seen = HashSet::new();
        self.column(column).all(|cell| seen.insert(cell.name))
    }

    /// The entries of a matrix.
    pub fn entries(&self) -> impl Iterator<Item = &'t Cell<'t>> + Clone + use<'t> {
        let [first, last] = self.reading.columns;
        self.rows().flat_map(move |row| (first..=last).map(move |column| row.get(column)))
    }

    pub fn column(
        &self,
        column: usize,
    ) -> impl DoubleEndedIterator<Item = &'t Cell<'t>> + Clone + use<'t> {
        self.rows().map(move |row| row.get(column))
    }

    /// The rows of the body. Repeats of the header, as in concatenated files, are left out.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'t>> + Clone + use<'t> {
        let is_wordy = |header: &Row<'_>| header.from(0).any(|cell| cell.kind == Kind::Word);
        let header = self.header.filter(is_wordy).filter(|_| self.reading.layout != Format::Matrix);
        let rows = self.table.rows(self.body.clone());
        rows.filter(move |row| !header.is_some_and(|header| header.equals(*row)))
    }

    /// The header's name for this column.
    pub fn title(&self, column: usize) -> Option<&'t Cell<'t>> {
        Some(self.header?.get(column.checked_sub(self.shift)?))
    }

    /// Builds the network that the forms and the signs examine. Lengths play no part in that.
    pub fn apply(&self) -> Parsed<Network<'t>> {
        self.walk(&mut |network, link| {
            network.link(link.ends, link.directed);
            Ok(())
        })
    }

    /// Seats the parties in a new network, and passes each link to `visit`.
    pub fn walk(&self, visit: Visit<'_, 't>) -> Parsed<Network<'t>> {
        let Some(first) = self.rows().next() else {
            return fail(0, "the file has no nodes; expected at least one");
        };
        if let Some(row) =
            self.header.into_iter().chain(self.rows()).find(|row| row.line.has_open_quote)
        {
            return fail(row.offset(), "a quoted field is not closed; expected `\"`");
        }
        let mut network = Network::new(self.table);
        match self.reading.layout {
            Format::EdgeList => self.edge_list(&mut network, visit),
            Format::Matrix => self.matrix(&mut network, first, visit),
            Format::AdjacencyList if self.is_multiline() => self.multiline(&mut network, visit),
            _ => self.lists(&mut network, visit),
        }
        .map(|()| network)
    }

    /// Returns a test for whether a field has one of the values that mean "no link".
    pub fn no_link(&self) -> impl Fn(&Cell<'_>) -> bool + use<> {
        let values =
            Vec::from_iter(self.reading.no_link.iter().map(|text| (text.clone(), number(text))));
        move |cell| {
            values.iter().any(|(text, number)| {
                (cell.is_number() && *number == Some(cell.value))
                    || text.eq_ignore_ascii_case(cell.text)
            })
        }
    }

    fn edge_list(&self, network: &mut Network<'t>, visit: Visit<'_, 't>) -> Parsed<()> {
        let (Reading { columns, named_values, .. }, no_link) = (&self.reading, self.no_link());
        // Gephi writes each link's direction in a column named `Type`.
        let is_type = |&column: &usize| {
            !columns.contains(&column)
                && self.title(column).is_some_and(|title| normalized(title.text) == "type")
        };
        let types = (0..=self.header.map_or(0, Row::len)).find(is_type);
        for row in self.rows() {
            let (ends, value) =
                (columns.map(|column| row.get(column)), row.get(self.reading.value_column()));
            let has_value = value.kind != Kind::Empty || named_values.is_some();
            // Where `0` in the column of values means no link, it may still be the name of a node.
            let is_node = |end: &&Cell<'_>| !no_link(end) || (has_value && end.is_number());
            let mut seats = ends.into_iter().filter(is_node).map(|end| seat(network, end, row));
            let seats = [seats.next().transpose()?, seats.next().transpose()?];
            let stated = types.map(|column| row.get(column).text).filter(|text| text.len() > 5);
            let directed =
                stated.and_then(|text| parse_directed(text, 0).ok()).or(row.line.directed);
            if let ([Some(from), Some(to)], false) = (seats, has_value && no_link(value)) {
                visit(network, Listed::new([from, to], directed, row))?;
            }
        }
        Ok(())
    }

    /// Reads the layouts in which a row has a node and any number of others.
    fn lists(&self, network: &mut Network<'t>, visit: Visit<'_, 't>) -> Parsed<()> {
        let (Reading { layout, columns: [head, first], .. }, no_link) =
            (&self.reading, self.no_link());
        let is_weighted = *layout == Format::WeightedAdjacencyList;
        for row in self.rows() {
            let lacks_neighbour = *layout == Format::Sif && row.len() == 2;
            let mut weights = (first + 1..=row.len()).step_by(2).map(|column| row.get(column));
            if lacks_neighbour || (is_weighted && !weights.all(Cell::is_number)) {
                return Err(row.error(&format!("is no line of the format {}", layout.name())));
            }
            let mut from = seat(network, row.get(*head), row)?;
            for column in (*first..row.len()).step_by(1 + usize::from(is_weighted)) {
                let other = row.get(column);
                if other.kind == Kind::Empty || no_link(row.get(column + usize::from(is_weighted)))
                {
                    continue;
                }
                let to = seat(network, other, row)?;
                visit(network, Listed::new([from, to], row.line.directed, row))?;
                from = if *layout == Format::Paths { to } else { from };
            }
        }
        Ok(())
    }

    /// Whether the table is NetworkX's multiline adjacency list, which has a line `name {…}` for
    /// each neighbour.
    pub fn is_multiline(&self) -> bool {
        self.rows().all(|row| row.len() == 2)
            && self.rows().any(|row| row.get(1).kind == Kind::Attributes)
    }

    fn multiline(&self, network: &mut Network<'t>, visit: Visit<'_, 't>) -> Parsed<()> {
        let mut rows = self.rows();
        while let Some(row) = rows.next() {
            let broken = || row.error("is not a node and the number of lines `name {…}` below it");
            let count = row.get(1).text.parse::<usize>().map_err(|_| broken())?;
            let from = seat(network, row.get(0), row)?;
            for _ in 0..count {
                let other = rows.next().filter(|other| other.get(1).kind == Kind::Attributes);
                let other = other.ok_or_else(broken)?;
                let to = seat(network, other.get(0), other)?;
                visit(network, Listed::new([from, to], None, other))?;
            }
        }
        Ok(())
    }

    /// The name of each row of a matrix, which stands directly before its entries.
    pub fn row_names(&self) -> Option<Vec<&'t Cell<'t>>> {
        Some(self.column(self.reading.columns[0].checked_sub(1)?).collect())
    }

    /// The name of each column of a matrix.
    pub fn column_names(&self) -> Option<Vec<&'t Cell<'t>>> {
        let [first, last] = self.reading.columns;
        (first..=last).map(|column| self.title(column)).collect()
    }

    /// For each row of a matrix, the index of the column with the same name, counted from the first
    /// column of entries.
    pub fn column_order(&self) -> Option<Vec<usize>> {
        let columns = self.column_names()?;
        let place = |name: &&Cell<'_>| columns.iter().position(|other| other.name == name.name);
        self.row_names()?.iter().map(place).collect()
    }

    fn matrix(&self, network: &mut Network<'t>, top: Row<'t>, visit: Visit<'_, 't>) -> Parsed<()> {
        let ([first, last], size) = (self.reading.columns, self.body.len());
        let misfit = self.rows().find(|row| row.width() <= last || row.len() > top.width());
        if let Some(row) = misfit.or(Some(top).filter(|_| first + size != last + 1)) {
            return Err(row.error("is in no square: expected as many columns as rows"));
        }
        match self.row_names().or_else(|| self.column_names()) {
            None => network.number_seats(size, top.offset())?,
            Some(names) => {
                for (place, (name, row)) in names.into_iter().zip(self.rows()).enumerate() {
                    if seat(network, name, row)? != place {
                        return Err(row.error("repeats the name of an earlier node"));
                    }
                }
            }
        }
        let (order, no_link) =
            (self.column_order().unwrap_or_else(|| (0..size).collect()), self.no_link());
        for (from, row) in self.rows().enumerate() {
            for (to, column) in order.iter().map(|place| first + place).enumerate() {
                let entry = row.get(column);
                if entry.value != 0.0 && !no_link(entry) {
                    visit(
                        network,
                        Listed { ends: [from, to], directed: None, row, entry: Some(column) },
                    )?;
                }
            }
        }
        Ok(())
    }
}

/// The seat of the party that this field of `row` names.
fn seat<'t>(network: &mut Network<'t>, cell: &Cell<'t>, row: Row<'_>) -> Parsed<usize> {
    if let Some(seat) = network.seat_of(cell) {
        return Ok(seat);
    } else if matches!(cell.kind, Kind::Empty | Kind::Attributes) || is_placeholder(cell.text) {
        return Err(row.error("does not have the two ends of an edge"));
    }
    network.add_party(cell, row.offset())
}
