//! Scores a reading by how surprising it would be. The lowest score is the best.
//!
//! The four criteria are in `docs/topologies.md`. Each point roughly halves the odds that the
//! reading is right. After changing a weight, run the round trip in `tests/formats` with
//! `QLE_GRAPHS=20`.

mod layouts;
mod margins;

use super::apply::Parts;
use super::cell::{Cell, Kind, entry, number};
use super::header::Naming;
use super::network::Network;
use super::reading::Reading;
use super::rows::Row;
use crate::{Comment, Format, Hints, ParseError};

/// A reading with at least this many points is used only if flags ask for it.
const MAX_POINTS: i32 = 12;

#[derive(Default)]
pub(super) struct Score {
    pub points: i32,
    /// Why this reading is used only if flags ask for it, however well it ranks.
    pub objection: Option<ParseError>,
}

struct Judge<'t> {
    parts: &'t Parts<'t>,
    reading: &'t Reading,
    network: &'t Network<'t>,
    hints: &'t Hints,
    /// The first row of the body.
    first: Row<'t>,
    /// How certainly the header names the ends, if it names the columns that this reading uses.
    naming: Option<Naming>,
    score: Score,
}

pub(super) fn score(parts: &Parts<'_>, network: &Network<'_>, hints: &Hints) -> Score {
    let (reading, score) = (parts.reading, Score::default());
    let Some(first) = parts.rows().next() else { return score };
    let is_own = |ends: &[usize; 2]| ends.map(|end| end + parts.shift) == reading.columns;
    let named = parts.header.and_then(Row::named_ends);
    let naming = named.filter(|(_, ends)| ends.iter().any(is_own)).map(|(naming, _)| *naming);
    let mut judge = Judge { parts, reading, network, hints, first, naming, score };
    judge.convention();
    judge.margins();
    judge.names();
    match reading.layout {
        Format::EdgeList => judge.edge_list(),
        Format::Matrix => judge.matrix(),
        Format::Sif => judge.sif(),
        Format::Paths => judge.add(parts.rows().any(|row| row.len() == 1), 6),
        _ => judge.adjacency_list(),
    }
    let oddity = judge.score.points;
    judge.shape();
    // An ordinary reading may give a network of any shape. A doubtful reading must give a network
    // of a likely shape.
    let is_far_fetched = oddity >= MAX_POINTS
        || (2 * oddity >= MAX_POINTS
            && judge.score.points > MAX_POINTS
            && reading.columns != [0, 1]);
    judge.object_if(is_far_fetched, "begins no table of a usual kind");
    judge.score
}

/// Whether the cells are consecutive integers that start at 0 or 1.
fn are_counting<'t>(mut cells: impl Iterator<Item = &'t Cell<'t>>) -> bool {
    let Some(start @ (0.0 | 1.0)) = cells.next().and_then(Cell::integer) else { return false };
    cells.zip(1..).all(|(cell, step)| cell.integer() == Some(start + f64::from(step)))
}

/// Whether `total` holds the sum of these cells. A word counts as 1.
fn is_sum<'t>(cells: impl Iterator<Item = &'t Cell<'t>>, total: &Cell<'_>) -> bool {
    (cells.map(|cell| cell.value).sum::<f64>() - total.value).abs() <= 1e-6 * total.value
}

impl<'t> Judge<'t> {
    /// Adds `points` if `count` is at least 1, and two more points for each doubling of `count`.
    fn add(&mut self, count: impl Into<usize>, points: i32) {
        self.score.points += count.into().checked_ilog2().map_or(0, |log| points + 2 * log as i32);
    }

    /// Objects to this row, unless the user has named the layout or the columns.
    fn object(&mut self, row: Option<Row<'_>>, why: &str) {
        let is_open = self.hints.layout().is_none() && self.hints.columns.is_none();
        self.reject(row.filter(|_| is_open), why);
    }

    fn object_if(&mut self, condition: bool, why: &str) {
        self.object(condition.then_some(self.first), why);
    }

    /// Objects to this row, whatever layout the user has named.
    fn reject(&mut self, row: Option<Row<'_>>, why: &str) {
        self.score.objection = self.score.objection.take().or(row.map(|row| row.error(why)));
    }

    fn is_party(&self, cell: &Cell<'_>) -> bool {
        self.network.seat_of(cell).is_some()
    }

    fn has_name(&self, test: impl Fn(&Cell<'_>) -> bool) -> bool {
        self.network.names.iter().any(|name| test(name))
    }

    /// The number of different names in these columns.
    fn count_distinct(&self, columns: &[usize]) -> usize {
        let mut seen = vec![false; self.parts.table.cells.len()];
        let cells = columns.iter().flat_map(|&column| self.parts.column(column));
        cells.filter(|cell| !std::mem::replace(&mut seen[cell.name as usize], true)).count()
    }

    fn is_distinct(&self, column: usize) -> bool {
        self.count_distinct(&[column]) == self.parts.rows().count()
    }

    /// Whether the file begins with the comments that NetworkX writes above an adjacency list.
    fn is_by_networkx(&self) -> bool {
        self.parts.table.text.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "))
    }

    /// The first criterion: the reading is a common one, and fits the file's extension.
    fn convention(&mut self) {
        let (Reading { dialect, layout, no_link, .. }, hints) = (self.reading, self.hints);
        let (table, is_list) = (self.parts.table, dialect.marks_lists());
        let separator_points = match dialect.format() {
            format @ (Format::Csv | Format::Tsv) if hints.suggest(format) => -2,
            Format::Csv => 2 * i32::from(dialect.has("|")),
            Format::Tsv => 0,
            _ if dialect.has_arrow() || is_list || dialect.separators == [" "] => 0,
            _ if dialect.has(" - ") => 1,
            _ => 5,
        };
        self.add(hints.separators.is_none(), separator_points);
        let is_passed_over = |sign| {
            let is_inside = |name: &Cell<'_>| name.text.contains(sign) || sign == "\t";
            !dialect.has(sign)
                && table.rows(0..table.lines.len()).all(|row| row.text().trim().contains(sign))
                && self.has_name(|name| !name.is_quoted && is_inside(name))
        };
        self.add(["\t", ",", ";", "|"].into_iter().any(is_passed_over), 3);
        let comment_points = match &dialect.comment {
            Comment::Usual => 0,
            Comment::Marker(sign) if sign == "#" && !table.text.contains(" #") => 8,
            Comment::Marker(_) => 2,
            Comment::None => 1,
        };
        self.add(hints.comment.is_none(), comment_points);
        let is_usual = no_link.iter().all(|value| entry(value).is_some());
        self.add(hints.no_link.is_none() && !no_link.is_empty(), if is_usual { 4 } else { 6 });
        let is_announced = self.is_by_networkx() || hints.suggest(Format::AdjacencyList);
        let layout_points = match layout {
            Format::AdjacencyList => 4 * i32::from(!is_list) - 8 * i32::from(is_announced),
            Format::WeightedAdjacencyList => 8 * i32::from(!is_announced),
            _ if is_list => 8,
            Format::EdgeList => -2 * i32::from(hints.suggest(Format::EdgeList)),
            Format::Sif => 6 - 8 * i32::from(hints.suggest(Format::Sif)),
            _ => 1,
        };
        self.add(true, layout_points);
    }

    /// The second criterion: real networks seldom have loops, repeated links or separate parts.
    fn shape(&mut self) {
        let (network, components) = (self.network, self.network.components());
        let lone = components.iter().filter(|&&size| size == 1).count();
        self.add((components.len() - lone).saturating_sub(1), 5);
        self.add(lone, 2);
        let names_all = self.parts.header.is_some_and(|row| row.width() >= self.first.width());
        if self.naming != Some(Naming::Certain)
            || !names_all
            || 3 * network.loops > self.parts.body.len()
        {
            self.add(network.loops, 5);
            self.add(network.repeats, 4);
        }
        let is_empty = network.links.is_empty() && network.loops == 0;
        self.add(is_empty, 12);
        self.object_if(is_empty, "does not have the two ends of an edge");
    }

    /// The fourth criterion, for every layout: each name is a single, complete name.
    fn names(&mut self) {
        let (names, is_spaced) = (&self.network.names, self.reading.dialect.has(" "));
        let bare = || names.iter().filter(|name| !name.is_quoted && name.kind == Kind::Word);
        let is_party = |piece: &str| self.has_name(|name| name.text == piece);
        let holds_party = |name: &str| {
            let signs = [',', ';', '|', '#', '\t', if is_spaced { '%' } else { '#' }];
            (name.contains(signs) && name.split(signs).take(8).map(str::trim).any(is_party))
                || (name.contains(' ') && name.split(' ').take(8).all(is_party))
        };
        let is_fragment = |name: &str| {
            name.matches(['(', '[', '{']).count() != name.matches([')', ']', '}']).count()
                || ["{'", "{}", "\","].iter().any(|signs| name.contains(signs))
                || name.ends_with([':', ',', ';'])
                || name.split_whitespace().all(|word| number(word).is_some())
                || !name.contains(|c: char| c.is_alphanumeric() || c == '*' || !c.is_ascii())
        };
        self.add(bare().take(64).any(|name| holds_party(name.text)), 7);
        self.add(bare().any(|name| name.text.contains([',', ';', '|', '\t'])), 1);
        if let Some(fragment) = bare().find(|name| is_fragment(name.text)) {
            let row = self.parts.rows().find(|row| row.from(0).any(|c| c.name == fragment.name));
            self.add(true, 6);
            let is_vouched_for =
                self.naming.is_some() && self.reading.dialect.format() != Format::EdgeList;
            self.object(
                row.filter(|_| !is_vouched_for),
                "has a sign or a bracket where a name should be",
            );
        }
        let is_amount =
            |name: &Cell<'_>| name.is_number() && (!name.is_whole() || name.value < 0.0);
        self.add(3 * names.iter().filter(|name| is_amount(name)).count() > names.len(), 5);
    }
}
