//! Reads what users write, and reports what is wrong with it.

mod text;
pub mod yaml;

use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;

pub(crate) use self::text::MAX_FILE_BYTES;
pub use self::text::read_text;

/// An error in the input: its cause, its location, and advice on what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    place: Option<String>,
    cause: String,
    advice: Option<String>,
}

impl InputError {
    pub(crate) fn too_many_parties() -> Self {
        Self::new("the network has more than 1,024 parties").advise("a network of at most 1,024")
    }

    pub fn new(cause: impl Into<String>) -> Self {
        Self { place: None, cause: cause.into(), advice: None }
    }

    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }

    /// Sets the error's location, unless it already has one. The first location is the most exact.
    pub fn at(self, place: impl fmt::Display) -> Self {
        Self { place: self.place.or_else(|| Some(place.to_string())), ..self }
    }

    pub(crate) fn in_file(path: &Path, error: qle_formats::Error) -> Self {
        let place = Some(format!("{}, line {}", path.display(), error.line));
        Self { place, cause: error.cause, advice: error.advice }
    }

    /// An error for a word that is none of the `known` ones.
    pub fn unknown<'a>(what: &str, word: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        const MAX_LISTED: usize = 24;
        let known: Vec<_> = known.into_iter().collect();
        let word = excerpt(word);
        let distance =
            |name: &str| strsim::damerau_levenshtein(&word, name.split(':').next().unwrap_or(name));
        let nearest =
            known.iter().min_by_key(|name| distance(name)).filter(|name| distance(name) <= 2);
        let guess = nearest.map_or(String::new(), |name| format!(" (did you mean `{name}`?)"));
        let more = if known.len() > MAX_LISTED { ", …" } else { "" };
        let listed = known[..known.len().min(MAX_LISTED)].join(", ");
        Self::new(format!("unknown {what} `{word}`{guess}"))
            .advise(format!("one of {listed}{more}"))
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.cause)?;
        self.advice.iter().try_for_each(|advice| write!(f, "\n  try: {advice}"))
    }
}

impl std::error::Error for InputError {}

/// A user's text, made short and safe enough to quote on a terminal.
pub fn excerpt(text: &str) -> String {
    qle_text::shortened(text, 60)
}

/// The path's extension in lower case. It is empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub fn number<T>(what: &str, text: &str, range: RangeInclusive<T>) -> Result<T, InputError>
where
    T: FromStr + PartialOrd + fmt::Display,
{
    text.trim().parse().ok().filter(|value| range.contains(value)).ok_or_else(|| {
        let kind = if "0.5".parse::<T>().is_ok() { "a number" } else { "a whole number" };
        InputError::new(format!("{what} cannot be `{}`", excerpt(text))).advise(format!(
            "{kind} from {} to {}",
            range.start(),
            range.end()
        ))
    })
}

/// Parses one of the named `choices`, in any letter case.
pub fn choice<T: Copy>(what: &str, text: &str, choices: &[(&str, T)]) -> Result<T, InputError> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    let unknown = || InputError::unknown(what, text, choices.iter().map(|(name, _)| *name));
    found.map(|(_, value)| *value).ok_or_else(unknown)
}

pub(crate) fn switch(what: &str, text: &str) -> Result<bool, InputError> {
    let words = [
        ("true", true),
        ("false", false),
        ("on", true),
        ("off", false),
        ("yes", true),
        ("no", false),
    ];
    choice(&format!("value of {what}"), text, &words)
}
