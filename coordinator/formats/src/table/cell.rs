//! Classifies and parses a single field of a table.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    /// A word for a missing value or an infinite distance.
    Missing,
    Integer,
    /// A number with a decimal point or an exponent, even if it is whole.
    Decimal,
    /// NetworkX's attributes of an edge.
    Attributes,
    Word,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    /// The field's text, without the quotes around it. Quotes inside it are still doubled.
    pub text: &'a str,
    /// The field's value as an entry of a matrix, where 0 means no link.
    pub value: f64,
    /// The index of the cell that holds this field's text as a node name. The name of `7.0` is `7`.
    pub name: u32,
    pub kind: Kind,
    /// Whether the field is enclosed in quotes or brackets anywhere in the table.
    pub is_quoted: bool,
    /// Whether the table has this name more than once.
    pub recurs: bool,
}

impl<'a> Cell<'a> {
    pub fn new(text: &'a str, name: u32) -> Self {
        let (kind, value) = match (number(text), entry(text)) {
            _ if text.is_empty() => (Kind::Empty, 0.0),
            (Some(value), _) if text.contains(['.', ',', 'e', 'E']) => (Kind::Decimal, value),
            (Some(value), _) => (Kind::Integer, value),
            (None, Some(0.0)) => (Kind::Missing, 0.0),
            (None, _) if is_attributes(text) => (Kind::Attributes, 1.0),
            (None, _) => (Kind::Word, 1.0),
        };
        Self { text, value, name, kind, is_quoted: false, recurs: false }
    }

    pub fn is_number(&self) -> bool {
        matches!(self.kind, Kind::Integer | Kind::Decimal)
    }

    pub fn integer(&self) -> Option<f64> {
        (self.kind == Kind::Integer).then_some(self.value)
    }

    pub fn is_whole(&self) -> bool {
        self.is_number() && self.value.fract() == 0.0
    }

    /// Whether the value is 99, 999 or the like.
    pub fn is_nines(&self) -> bool {
        self.value >= 99.0 && self.value.to_string().bytes().all(|digit| digit == b'9')
    }

    pub fn unescaped(&self) -> String {
        if self.is_quoted { self.text.replace("\"\"", "\"") } else { self.text.into() }
    }
}

/// Strips what spreadsheets and people add to a whole number, as in `7.0` or `7 # a comment`. Any
/// other field is returned unchanged.
pub(super) fn plain_name(field: &str) -> &str {
    let number = field.split('#').next().unwrap_or(field).trim_end();
    let number = number.strip_suffix(".0").unwrap_or(number);
    if number.parse::<i128>().is_ok() { number } else { field }
}

/// Parses a number with a decimal point or a decimal comma.
pub(super) fn number(field: &str) -> Option<f64> {
    let field = plain_name(field);
    let with_point = || field.contains(',').then(|| field.replace(',', ".").parse().ok())?;
    field.parse().ok().or_else(with_point).filter(|number: &f64| number.is_finite())
}

/// Parses an entry of a matrix. The words for a missing value or an infinite distance give 0.
pub(crate) fn entry(field: &str) -> Option<f64> {
    const NONE: &[&str] =
        &["", "-", "na", "n/a", "nan", "<na>", "none", "null", "inf", "infinity", "∞", "false"];
    let is = |word: &&str| word.eq_ignore_ascii_case(field);
    number(field).or_else(|| is(&"true").then_some(1.0)).or(NONE.iter().any(is).then_some(0.0))
}

pub(super) fn is_attributes(field: &str) -> bool {
    field.starts_with("{}") || (field.starts_with('{') && field.contains(':'))
}

/// Whether the text is a spreadsheet's error for a failed formula, or pandas' mark for omitted
/// rows.
pub(super) fn is_placeholder(text: &str) -> bool {
    let errors = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"];
    errors.iter().any(|error| text.starts_with(error)) || ["..", "..."].contains(&text)
}

/// Whether the cells are consecutive integers that start at 0 or 1.
pub(super) fn are_counting<'t>(mut cells: impl Iterator<Item = &'t Cell<'t>>) -> bool {
    let Some(start @ (0.0 | 1.0)) = cells.next().and_then(Cell::integer) else { return false };
    cells.zip(1..).all(|(cell, step)| cell.integer() == Some(start + f64::from(step)))
}
