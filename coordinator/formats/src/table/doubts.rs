//! The signs that the first two columns of a table are not its network.

use std::collections::{HashMap, HashSet};

use super::cell::{is_data, is_whole, is_word, number, open_brackets};
use super::header::are_akin;
use super::preamble::argument;
use super::rows::{Body, Row};
use super::shape::{Shape, are_constant, are_counting, are_distinct};
use crate::{Hints, ParseError, Parsed};

/// Other ends are sought among this many columns.
const WIDEST: usize = 8;

/// Rows whose first two fields are about to be read as links.
pub(super) struct Links<'t> {
    pub body: Body<'t>,
    pub header: Option<Row<'t>>,
    /// How many columns stand before the header's first name.
    pub unnamed: usize,
    pub hints: &'t Hints,
}

impl<'t> Links<'t> {
    /// `is_vouched_for` says that a comment names these columns.
    pub fn check(&self, is_vouched_for: bool) -> Parsed<()> {
        let Some(first) = self.body.rows().next() else { return Ok(()) };
        let names: HashSet<_> = self.body.pairs([0, 1]).flatten().collect();
        let plain = Shape::of(self.body.pairs([0, 1]));
        self.check_lengths(first, &names)?;
        self.check_names(&names, &plain)?;
        if !is_vouched_for {
            self.check_words(first, &names, &plain)?;
            self.check_numbers(first, &plain)?;
            self.check_nodes(first, &plain)?;
        }
        Ok(())
    }

    /// The rows, or the first of them, may describe nodes.
    fn check_nodes(&self, first: Row<'t>, plain: &Shape<'_>) -> Parsed<()> {
        let pairs = self.body.pairs([0, 1]);
        let labelled = pairs.clone().take_while(|[id, label]| is_whole(id) && is_word(label));
        let (ids, labels): (HashSet<_>, HashSet<_>) = labelled.clone().map(<(_, _)>::from).unzip();
        let count = labelled.count();
        let has_section = (2..self.body.len()).contains(&count)
            && [ids.len(), labels.len()] == [count; 2]
            && pairs.skip(count).flatten().all(|end| ids.contains(end));
        let has_no_path =
            self.header.is_some() && plain.pieces > 1 && plain.pieces == self.body.len();
        if !has_section && !has_no_path {
            return Ok(());
        }
        let advice = format!("a file of the links alone, or {} if it is one", self.flag([0, 1]));
        Err(self.body.table.doubt(first, "looks like a node with its data, and not a link", advice))
    }

    /// The flag that makes these columns the ends.
    pub fn flag(&self, columns: [usize; 2]) -> String {
        let places = columns.map(|column| column + self.body.shift);
        let name = |place: usize| {
            Some(self.header?.get(place.checked_sub(self.unnamed)?)).filter(|name| is_word(name))
        };
        match places.map(name) {
            [Some(from), Some(to)] => format!("--columns {}", argument([from, to])),
            _ => format!("--columns {},{}", places[0] + 1, places[1] + 1),
        }
    }

    pub fn other_columns(&self, row: Row<'_>, why: &str, columns: [usize; 2]) -> ParseError {
        let sif = if columns == [0, 2] { " (or --format sif)" } else { "" };
        self.body.table.doubt(
            row,
            why,
            format!("{}{sif}, or {}", self.flag(columns), self.flag([0, 1])),
        )
    }

    pub fn or_neighbours(&self, row: Row<'_>) -> ParseError {
        let why = "could be a node with its neighbours, or one link with its data";
        self.body.table.doubt(row, why, "--format adjlist, or --format edgelist")
    }

    pub fn uneven(&self, row: Row<'_>) -> ParseError {
        let advice = "quotes around names that hold the separator, or --columns A,B to pass over the other fields";
        self.body.table.doubt(row, "does not have the fields that the header names", advice)
    }

    /// Rows of differing length are lists of neighbours, or have the separator in their names.
    fn check_lengths(&self, first: Row<'t>, names: &HashSet<&str>) -> Parsed<()> {
        let (body, table) = (self.body, self.body.table);
        let is_split = |row: &Row<'_>| {
            table.is_spaced() && row.len() > 3 && row.len_without_data() < row.len()
        };
        let differs = |row: &Row<'_>| row.len_without_data() != first.len_without_data();
        let Some(row) = body.rows().find(|row| is_split(row) || differs(row)) else {
            return Ok(());
        };

        let extras = || body.rows().flat_map(|row| row.ids(2)).filter(|extra| !is_data(extra));
        let has_names = extras().any(|extra| names.contains(extra));
        let one_line_each = are_distinct(body.column(0));
        let is_padded = !table.is_spaced() && body.rows().all(|row| row.width == first.width);
        let is_fraction = |field: &str| number(field).is_some() && !is_whole(field);
        let are_data = if is_padded && (!one_line_each || self.header.is_some() && !has_names) {
            true
        } else if names.iter().copied().all(is_whole) {
            !extras().any(is_whole) || !(one_line_each || has_names)
        } else if table.is_spaced() {
            extras().all(is_fraction) && !names.iter().copied().any(is_fraction)
        } else {
            !extras().any(is_word) && !names.iter().any(|name| number(name).is_some())
        };
        if are_data && body.rows().all(|row| row.len() > 1) {
            return Ok(());
        }
        let why = match (row.len(), differs(&row)) {
            (1, _) => "has one field; expected the two ends of an edge".into(),
            (length, true) => format!(
                "has {length} fields, and {} has {}",
                table.shown(first.offset),
                first.len()
            ),
            (_, false) => "has more than two words before its attributes".into(),
        };
        let advice = format!(
            "--format adjlist if a line is a node and its neighbours, {} if it is a link and its data, or quotes around names with {}",
            self.flag([0, 1]),
            if table.is_spaced() { "spaces" } else { "the separator in them" }
        );
        Err(table.doubt(row, &why, advice))
    }

    /// A field may be a piece of something larger, or hold several names.
    fn check_names(&self, names: &HashSet<&str>, plain: &Shape<'_>) -> Parsed<()> {
        let body = self.body;
        let as_it_is = format!("{} if these are names", self.flag([0, 1]));
        let find = |test: &dyn Fn(&str) -> bool| {
            body.rows().find(|row| test(row.get(0)) || test(row.get(1)))
        };
        let is_list = |field: &str| {
            let parts = field
                .trim_matches(['[', ']', '{', '}'])
                .split([',', ';', ' ', '|'])
                .map(|part| part.trim_matches('\''));
            let mut parts = parts.filter(|part| !part.is_empty());
            !plain.shares_names
                && parts.clone().nth(1).is_some()
                && parts.all(|part| names.contains(part))
        };
        // In `a b#note` the name is `b`, and in `n#1 n#2` it is not `n`.
        let mut stems = HashMap::new();
        names.iter().for_each(|name| *stems.entry(name.split('#').next()).or_insert(0) += 1);
        let may_have_remarks =
            body.table.is_spaced() && !body.column(0).any(|name| name.contains('#'));
        let has_remark = |field: &str| {
            may_have_remarks
                && field.contains('#')
                && stems.get(&field.split('#').next()) > Some(&1)
        };
        let are_places = body.column(0).all(|name| {
            name.starts_with('(') || name.contains(", ") && name.split(", ").all(is_whole)
        }) && !body.column(1).any(is_word);

        let (row, why, advice) = if let Some(row) = find(&|field| {
            open_brackets(field) != 0 || field.ends_with("{}") || field.contains("{'")
        }) {
            (row, "has a bracket where a name should be", "saving it as CSV")
        } else if let Some(row) = find(&is_list) {
            (row, "seems to have a list of nodes in one field", "a row for each link")
        } else if let Some(row) = find(&has_remark) {
            (row, "has a `#` that could begin a comment", "a space before a comment")
        } else if let Some(row) = body.rows().next().filter(|_| are_places) {
            (row, "looks like an entry of a sparse matrix", "saving it with scipy.io.mmwrite")
        } else {
            return Ok(());
        };
        Err(body.table.doubt(row, why, format!("{advice}, or {as_it_is}")))
    }

    /// A later column of words may hold nodes.
    fn check_words(&self, first: Row<'t>, names: &HashSet<&str>, plain: &Shape<'_>) -> Parsed<()> {
        let body = self.body;
        let Some(wordy) = body.rows().find(|row| row.ids(2).any(is_word)) else { return Ok(()) };
        let repeats_name =
            body.rows().find(|row| row.ids(2).any(|extra| is_word(extra) && names.contains(extra)));
        // A star may have the kinds of its links there, which repeat or are unlike its names.
        let is_letter = |name: &str| name.chars().count() == 1;
        let are_alike = |[a, b]: [&str; 2]| are_akin(a, b) || (is_letter(a) && is_letter(b));
        let has_kinds = || {
            let repeat = !body.table.is_spaced()
                && (are_constant(body.column(0)) || are_constant(body.column(2)))
                && (2..first.len().min(WIDEST)).all(|column| !are_distinct(body.column(column)));
            repeat
                || (first.len() == 3
                    && body.pairs([0, 1]).all(are_alike)
                    && !body.pairs([0, 2]).any(are_alike))
        };
        let has_same_case = |[a, b]: [&str; 2]| {
            a.starts_with(char::is_uppercase) == b.starts_with(char::is_uppercase)
        };
        if are_distinct(body.column(0))
            && are_distinct(body.column(2))
            && repeats_name.is_none()
            && body
                .pairs([1, 2])
                .all(|pair| are_alike(pair) && has_same_case(pair) && is_word(pair[0]))
            && !are_counting(body.column(0))
        {
            return Err(self.or_neighbours(wordy));
        }
        let has_index = are_counting(body.column(0)) && (plain.flaws() > 0 || !plain.shares_names);
        let why = if repeats_name.is_some() {
            "has the name of a node in a later column"
        } else if names.iter().copied().all(is_whole) && !body.column(2).any(is_whole) {
            return Ok(());
        } else if has_index && body.column(2).any(is_word) {
            "begins with a number that only counts the rows"
        } else if !plain.shares_names && (plain.flaws() > 0 || !has_kinds()) {
            "has more words than two ends, and no node is in both of the first two columns"
        } else {
            return Ok(());
        };
        let width = first.len_without_data().clamp(3, WIDEST);
        let pairs = (2..width).flat_map(|to| (0..to).map(move |from| [from, to]));
        let rank = |&columns: &[usize; 2]| {
            let shape = Shape::of(body.pairs(columns));
            (!shape.shares_names, shape.flaws(), are_counting(body.column(columns[0])))
        };
        Err(self.other_columns(
            repeats_name.unwrap_or(wordy),
            why,
            pairs.min_by_key(rank).unwrap_or([1, 2]),
        ))
    }
}
