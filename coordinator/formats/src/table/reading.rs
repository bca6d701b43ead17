//! A reading: everything that must be known to turn a table into a network.

use crate::hints::SEPARATOR_NAMES;
use crate::{Comment, Format};

/// How the lines of a text are split into fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    /// The field separators. A single space stands for any run of white space.
    pub separators: Vec<String>,
    pub comment: Comment,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Reading {
    pub dialect: Dialect,
    /// The lines to skip at the start and at the end of the file.
    pub skip: [usize; 2],
    pub header: bool,
    /// One of [`Format::LAYOUTS`].
    pub layout: Format,
    /// Two column indices, counted from 0. They are the two ends in an edge list, and the first and
    /// last entries in a matrix. In the other layouts they are the node and its first neighbour.
    pub columns: [usize; 2],
    /// The column of an edge list whose value may mark a row as "no link".
    pub value_column: usize,
    pub no_link: Vec<String>,
}

/// The separators that also say whether their link is directed.
pub(super) const ARROWS: [(&str, bool); 6] =
    [("<->", false), ("-->", true), ("->", true), ("=>", true), ("→", true), ("--", false)];

impl Dialect {
    pub fn has(&self, separator: &str) -> bool {
        self.separators.iter().any(|own| own == separator)
    }

    pub fn has_arrow(&self) -> bool {
        ARROWS.iter().any(|(arrow, _)| self.has(arrow))
    }

    /// Whether a separator sets a node apart from a list of others, as in `a: b c` or `a -> b, c`.
    pub fn marks_lists(&self) -> bool {
        self.has(": ") || (self.has_arrow() && self.has(","))
    }

    /// The format of an edge list in this dialect.
    pub fn format(&self) -> Format {
        match Vec::from_iter(self.separators.iter().map(String::as_str))[..] {
            ["\t"] => Format::Tsv,
            ["," | ";" | "|"] => Format::Csv,
            _ => Format::EdgeList,
        }
    }

    /// Whether a separator is a dash or an arrow, so that a row may be a chain of links.
    pub fn is_dash(&self) -> bool {
        self.has_arrow() || self.has("-") || self.has(" - ")
    }
}

impl Reading {
    /// A reading of the first two columns, in which no value means "no link".
    pub fn new(dialect: &Dialect, skip: [usize; 2], header: bool, layout: Format) -> Self {
        let (dialect, columns, no_link) = (dialect.clone(), [0, 1], Vec::new());
        Self { dialect, skip, header, layout, columns, value_column: 2, no_link }
    }

    /// Returns this reading with other columns. `places` has two columns, and optionally the column
    /// of values.
    pub fn with_columns(&self, places: &[usize]) -> Self {
        let value_column = places.get(2).copied().unwrap_or(places[0].max(places[1]) + 1);
        Self { columns: [places[0], places[1]], value_column, ..self.clone() }
    }

    /// Returns each part of the reading as a key of [`crate::Hints`], with the text that sets it.
    pub fn keys(&self) -> Vec<(&'static str, String)> {
        let separators = self.dialect.separators.iter().map(|own| {
            let named = SEPARATOR_NAMES.iter().find(|(_, sign)| sign == own);
            named.map_or(own.as_str(), |(name, _)| name)
        });
        let comment = match &self.dialect.comment {
            Comment::Usual => "usual",
            Comment::Marker(marker) => marker,
            Comment::None => "none",
        };
        let [from, to] = self.columns;
        let mut columns = format!("{},{}", from + 1, to + 1);
        if self.value_column != from.max(to) + 1 {
            columns += &format!(",{}", self.value_column + 1);
        }
        vec![
            ("format", self.layout.name().into()),
            ("separator", Vec::from_iter(separators).join("\n")),
            ("comment", comment.into()),
            ("skip-rows", self.skip[0].to_string()),
            ("skip-footer", self.skip[1].to_string()),
            ("header", if self.header { "on" } else { "off" }.into()),
            ("columns", columns),
            ("no-link", self.no_link.join(",")),
        ]
    }
}
