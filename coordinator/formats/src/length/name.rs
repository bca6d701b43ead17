//! The names of the attributes and columns that hold a link's length.
//!
//! `party/python/qle/lengths.py` applies the same rule to NetworkX graphs.

const SUBJECTS: [&str; 8] = ["link", "edge", "fibre", "fiber", "cable", "route", "span", ""];
const NOUNS: [&str; 4] = ["length", "distance", "dist", "len"];

/// The units. If a link has its length in several, the earliest is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Unit {
    Kilometres,
    Metres,
    Miles,
}

impl Unit {
    /// The unit that a word in lower case names.
    pub fn named(word: &str) -> Option<Self> {
        match word {
            "km" | "kms" | "kilometre" | "kilometres" | "kilometer" | "kilometers" => {
                Some(Self::Kilometres)
            }
            "m" | "metres" | "meters" => Some(Self::Metres),
            "mi" | "miles" => Some(Self::Miles),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Kilometres => "km",
            Self::Metres => "metres",
            Self::Miles => "miles",
        }
    }

    pub fn to_km(self, value: f64) -> f64 {
        match self {
            Self::Kilometres => value,
            Self::Metres => value / 1000.0,
            Self::Miles => value * 1.609344,
        }
    }
}

/// What the name of an attribute says about its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Length(Unit),
    /// The value may be the link's length, but the name lacks a unit or has an unknown word.
    Unclear,
    Other,
}

impl Meaning {
    pub fn of(name: &str) -> Self {
        let name = name.to_lowercase();
        if name.contains('/') {
            return Self::Other;
        }
        let words = Vec::from_iter(name.split(|c: char| !c.is_alphanumeric()));
        let squeezed = words.concat();
        let rest = SUBJECTS.iter().find_map(|word| squeezed.strip_prefix(word)).unwrap_or_default();
        let beside_noun =
            NOUNS.iter().find_map(|noun| rest.strip_prefix(noun).or(rest.strip_suffix(noun)));
        let unit = beside_noun.unwrap_or(rest);
        let unit = unit.strip_prefix("in").unwrap_or(unit);
        match Unit::named(unit) {
            // Without a noun, `m` and `mi` could stand for anything.
            Some(_) if beside_noun.is_none() && ["m", "mi"].contains(&unit) => Self::Other,
            Some(unit) => Self::Length(unit),
            // Graphviz's `len` is the length of a line in the drawing.
            None if squeezed == "len" || words.contains(&"per") => Self::Other,
            None if beside_noun == Some("") => Self::Unclear,
            None if words.iter().any(|word| ["km", "length", "distance"].contains(word)) => {
                Self::Unclear
            }
            None => Self::Other,
        }
    }
}
