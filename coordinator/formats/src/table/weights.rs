//! The signs that a table's later columns of numbers are not the weights of its links.

use std::collections::HashSet;

use super::cell::{entry, is_whole, is_word, number};
use super::doubts::Links;
use super::rows::Row;
use super::shape::{Shape, are_constant, are_counting, are_distinct};
use crate::{Format, MAX_PARTIES, Parsed};

impl<'t> Links<'t> {
    /// A later column of whole numbers holds weights, or else nodes.
    pub fn check_numbers(&self, first: Row<'t>, plain: &Shape<'_>) -> Parsed<()> {
        let body = self.body;
        self.check_width(first, plain)?;
        if first.len_without_data() < 3 {
            return Ok(());
        }
        // Ids are written in one way, so `1.0` is no node where `1` is.
        let style = |column: usize| {
            let is_plain = |row: Row<'_>| row.get(column).bytes().all(|byte| byte.is_ascii_digit());
            body.column(column).all(is_whole).then(|| body.rows().all(is_plain))
        };
        let styles = [0, 1, 2].map(style);
        let is_counting = are_counting(body.column(0));
        for columns in [[1, 2], [0, 2]]
            .into_iter()
            .filter(|&[from, to]| styles[to].is_some() && styles[from] == styles[to])
        {
            let other = Shape::of(body.pairs(columns));
            let (own, theirs) = (plain.flaws(), other.flaws());
            let has_equal_weights =
                are_constant(body.column(2)) && number(first.get(2)) != Some(0.0);
            let is_star =
                own == 0 && (are_constant(body.column(0)) || are_constant(body.column(1)));
            let why =
                if other.is_same(plain, self.hints.directed) || (own == 0 && has_equal_weights) {
                    continue;
                } else if styles[0] != styles[1]
                    && (theirs < own || theirs == own && (other.shares_names || !is_star))
                {
                    "has numbers in two columns that could be the ends"
                } else if columns == [1, 2]
                    && is_counting
                    && !is_star
                    && theirs < own + self.leeway(&other)
                {
                    "begins with a number that only counts the rows"
                } else if columns == [1, 2] && are_distinct(body.column(0)) && theirs < own {
                    "begins with a number that no other row begins with"
                } else if !plain.shares_names
                    && other.shares_names
                    && (other.pieces < plain.pieces || plain.repeats > other.repeats)
                {
                    "has first columns with no node in common, unlike others"
                } else {
                    continue;
                };
            return Err(self.other_columns(first, why, columns));
        }
        // A tree may be listed by the children of each node.
        let lists = body.rows().flat_map(|row| row.ids(1).map(move |other| [row.id(0), other]));
        let could_be_lists = styles.iter().all(|&style| style == Some(true))
            && are_distinct(body.column(0))
            && !are_constant(body.column(2));
        if plain.pieces > 1 && could_be_lists && Shape::of(lists).flaws() == 0 {
            return Err(self.or_neighbours(first));
        }
        Ok(())
    }

    /// How many more flaws a table with an index may have than its first two columns, and still fit.
    fn leeway(&self, indexed: &Shape<'_>) -> usize {
        // In a path or a ring, the first ends count too.
        let nexts = self.body.column(0).skip(1).zip(self.body.column(1));
        match nexts.filter(|(next, end)| next != end).count() {
            _ if self.hints.suggest(Format::EdgeList)
                || (!indexed.shares_names && indexed.pieces > 1) =>
            {
                0
            }
            0 => 1,
            _ => 2 + self.body.len() / 8,
        }
    }

    /// Whether the rows, numbered from `first`, each name the rows that name them.
    fn lists_neighbours_from(&self, first: usize) -> bool {
        let rows = self.body.rows().zip(first..).take(MAX_PARTIES);
        let arcs = rows
            .flat_map(|(row, node)| row.ids(0).map(move |other| Some([node, other.parse().ok()?])));
        arcs.collect::<Option<HashSet<[usize; 2]>>>()
            .is_some_and(|arcs| arcs.iter().all(|&[a, b]| a != b && arcs.contains(&[b, a])))
    }

    /// Numbers in rows that are too wide, or too alike, to be links with their data.
    fn check_width(&self, first: Row<'t>, plain: &Shape<'_>) -> Parsed<()> {
        let body = self.body;
        let is_sign =
            |field: &str| entry(field).is_some_and(|value| [0.0, 1.0, -1.0].contains(&value));
        let is_wide = first.len() > 3 && body.rows().all(|row| row.ids(0).all(is_whole));
        let across =
            |second: Row<'t>| Shape::of(first.ids(0).zip(second.ids(0)).map(Into::into)).flaws();
        let has_zero_diagonal = |shift: usize| {
            body.rows()
                .zip(shift..first.len())
                .all(|(row, column)| number(row.get(column)) == Some(0.0))
        };
        let is_tall = body.len() > 2;
        let is_like_a_matrix = match first.len_without_data() {
            _ if is_tall && plain.loops > 0 && body.pairs([0, 1]).flatten().all(is_sign) => true,
            0..=2 => return Ok(()),
            width => {
                let has_only_signs = body.rows().all(|row| row.ids(1).all(is_sign));
                (is_tall && has_only_signs && (plain.flaws() > 0 || width > 3))
                    || (is_tall && width > 3 && (0..2).any(has_zero_diagonal))
                    || (width > 4 && 3 * plain.loops >= body.len() && !first.ids(0).any(is_word))
            }
        };
        let why = match body.rows().nth(1) {
            _ if is_like_a_matrix => "looks like a row of a matrix, which is not square",
            _ if is_tall
                && plain.flaws() > 0
                && (0..2).any(|number| self.lists_neighbours_from(number)) =>
            {
                "could be one link with its data, or the neighbours of the first node"
            }
            None if is_wide && (first.len() > 5 || !are_distinct(first.ids(0))) => {
                "could be one link with its data, or all links on one line"
            }
            Some(second)
                if body.len() == 2 && (is_wide || plain.flaws() > 0) && across(second) == 0 =>
            {
                "could be one link with its data, or the first ends of all links"
            }
            _ => return Ok(()),
        };
        Err(body.table.doubt(
            first,
            why,
            format!("a row for each link, or {} if it is one", self.flag([0, 1])),
        ))
    }
}
