//! Reads the lengths of links from their attributes, by one rule for every format.

mod name;
mod number;

pub(crate) use self::name::{Meaning, Unit};
use self::number::Notation;
use crate::{ParseError, Parsed, quote};

/// The longest link that is accepted. Light takes most of a day to cross it.
pub const MAX_KM: f64 = 1e10;

/// What programs and people write in place of an unknown length.
const UNKNOWN: [&str; 11] = ["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "<na>", "none", "null"];

/// Whether two lengths are equal, apart from rounding errors.
pub fn is_same_length(one: f64, other: f64) -> bool {
    (one - other).abs() <= 1e-9 * one.max(other)
}

/// What the attributes of one edge say about its length.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Length {
    /// No attribute mentions the length, so the file's default applies.
    #[default]
    Unstated,
    /// The attribute is empty.
    Unknown,
    Known {
        km: f64,
        unit: Unit,
        offset: usize,
    },
}

impl Length {
    pub fn new(value: f64, unit: Unit, offset: usize) -> Parsed<Self> {
        let km = unit.to_km(value);
        if km > MAX_KM {
            let cause = format!("a link cannot be {km:e} km long");
            return Err(ParseError::new(offset, cause).advise(format!("at most {MAX_KM:e} km")));
        }
        Ok(Self::Known { km, unit, offset })
    }

    pub fn or(self, default: Self) -> Self {
        if self == Self::Unstated { default } else { self }
    }
}

/// Reads the lengths of one file.
#[derive(Default)]
pub(crate) struct LengthReader {
    has_decimal_comma: bool,
    /// The error for the first value such as `1.234`, in case the file also has a decimal comma.
    ambiguous_point: Option<ParseError>,
    /// The note on the first part of the file that may hold lengths, and was not read.
    pub unread: Option<String>,
}

impl LengthReader {
    /// Updates an edge's length from one of its attributes. Other attributes are ignored.
    pub fn offer(
        &mut self,
        length: &mut Length,
        name: &str,
        value: &str,
        offset: usize,
    ) -> Parsed<()> {
        let unit = match Meaning::of(name) {
            Meaning::Length(unit) => unit,
            Meaning::Unclear if !value.trim().is_empty() => {
                let advice = "name it `km` if it holds the links' lengths in km";
                self.unread.get_or_insert_with(|| format!("{} is not read: {advice}", quote(name)));
                return Ok(());
            }
            _ => return Ok(()),
        };
        let Some(value) = self.number(value, unit, offset)? else {
            *length = length.or(Length::Unknown);
            return Ok(());
        };
        let km = unit.to_km(value);
        match *length {
            Length::Known { unit: known, .. } if known < unit => {}
            Length::Known { km: other, unit: known, .. }
                if known == unit && !is_same_length(km, other) =>
            {
                let cause = format!("an edge has two lengths, {other} km and {km} km");
                let advice = format!("removing or renaming {}", quote(name));
                return Err(ParseError::new(offset, cause).advise(advice));
            }
            _ => *length = Length::new(value, unit, offset)?,
        }
        Ok(())
    }

    /// Parses a number of `unit`, which may be followed by the unit's name. Returns `None` for an
    /// unknown length.
    pub fn number(&mut self, value: &str, unit: Unit, offset: usize) -> Parsed<Option<f64>> {
        let written = value.trim();
        let text = written.to_lowercase();
        if UNKNOWN.contains(&text.as_str()) {
            return Ok(None);
        }
        let (digits, suffix) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
        let parsed = number::parse(digits.trim_end()).filter(|&(value, _)| {
            (suffix.is_empty() || Unit::named(suffix) == Some(unit))
                && (0.0..=f64::MAX).contains(&value)
        });
        let Some((value, notation)) = parsed else {
            let cause = format!("a length in {} cannot be {}", unit.name(), quote(written));
            let advice = "a number from 0 up, or an empty value for no length";
            return Err(ParseError::new(offset, cause).advise(advice));
        };
        let ambiguous = |why: &str| {
            let thousands = digits.trim_end().replace(['.', ','], "");
            let cause =
                format!("the length {} could be {value} or {thousands}{why}", quote(written));
            ParseError::new(offset, cause)
                .advise("a decimal point in all lengths, and no sign between thousands")
        };
        match notation {
            Notation::AmbiguousComma => return Err(ambiguous("")),
            Notation::AmbiguousPoint if self.ambiguous_point.is_none() => {
                self.ambiguous_point = Some(ambiguous(", as another length has a decimal comma"));
            }
            Notation::DecimalComma => self.has_decimal_comma = true,
            _ => {}
        }
        match &self.ambiguous_point {
            Some(error) if self.has_decimal_comma => Err(error.clone()),
            // The value may be -0.
            _ => Ok(Some(value.abs())),
        }
    }
}
