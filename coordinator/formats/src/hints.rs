//! What a user can say about a file, by flags or by the keys of a scenario.

use std::collections::BTreeMap;

use crate::Format;

/// The user's choices for how a file is read, and other evidence such as the extension. A field
/// that is `None` follows from the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hints {
    pub format: Option<Format>,
    /// The field separators. A single space stands for any run of white space.
    pub separators: Option<Vec<String>>,
    pub comment: Option<Comment>,
    pub skip_rows: Option<usize>,
    pub skip_footer: Option<usize>,
    pub header: Option<bool>,
    pub columns: Option<Columns>,
    pub no_link: Option<Vec<String>>,
    /// The file's extension in lower case. It counts as evidence, but does not decide the format.
    pub extension: String,
    /// The text with which each key was set, for an error that repeats the flags.
    pub texts: BTreeMap<&'static str, String>,
}

/// What begins a comment in a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comment {
    /// `#`, `%` or `//` at the start of a line, unless that line's first field is a name in another
    /// row. Where spaces separate the fields, also `#` at the start of a field, and `// `.
    Usual,
    /// This text, anywhere outside quotes.
    Marker(String),
    None,
}

/// The columns that hold the ends of a link, and perhaps the column that says whether there is one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Columns {
    /// Column indices, counted from 0.
    Places(Vec<usize>),
    Names(Vec<String>),
}

/// The separators that have a name, because they are hard to see or to quote.
pub(crate) const SEPARATOR_NAMES: [(&str, &str); 7] = [
    ("space", " "),
    ("tab", "\t"),
    ("\\t", "\t"),
    ("comma", ","),
    ("semicolon", ";"),
    ("bar", "|"),
    ("colon", ":"),
];

impl Hints {
    /// The keys that [`Self::set`] takes.
    pub const KEYS: [&str; 8] = [
        "format",
        "separator",
        "comment",
        "skip-rows",
        "skip-footer",
        "header",
        "columns",
        "no-link",
    ];

    /// Sets one of [`Self::KEYS`] from its text, or clears the key if `text` is `None`. Several
    /// values are given one per line. An error says what was expected.
    pub fn set(&mut self, key: &str, text: Option<&str>) -> Result<(), &'static str> {
        let count = |text: &str| text.trim().parse().or(Err("a number of lines, from 0"));
        match key {
            "format" => {
                let format = |text| Format::named(text).ok_or("the name of a format");
                self.format = text.map(format).transpose()?;
            }
            "separator" => {
                self.separators = text.map(|text| text.split('\n').flat_map(separators).collect());
            }
            "comment" => self.comment = text.map(Comment::parse),
            "skip-rows" => self.skip_rows = text.map(count).transpose()?,
            "skip-footer" => self.skip_footer = text.map(count).transpose()?,
            "header" => self.header = text.map(parse_switch).transpose()?,
            "columns" => self.columns = text.map(Columns::parse).transpose()?,
            "no-link" => {
                let values = |text: &str| Vec::from_iter(text.split(['\n', ',']).map(trimmed));
                self.no_link = text.map(values);
            }
            _ => return Err("a key that says how a file is read"),
        }
        self.texts.remove(key);
        self.texts
            .extend(Self::KEYS.into_iter().find(|own| *own == key).zip(text.map(String::from)));
        Ok(())
    }

    /// The keys that are set.
    pub fn given(&self) -> Vec<&'static str> {
        Self::KEYS.into_iter().filter(|key| self.texts.contains_key(key)).collect()
    }

    /// Whether the user has said where the links of a table are, which no doubt overrules.
    pub(crate) fn is_final(&self) -> bool {
        self.layout().is_some() || self.columns.is_some()
    }

    /// Whether a table may have this layout. Columns without a layout are those of an edge list.
    pub(crate) fn allows(&self, layout: Format) -> bool {
        !self.is_final() || self.layout().unwrap_or(Format::EdgeList) == layout
    }

    /// The layout of a table, if the user has named one.
    pub(crate) fn layout(&self) -> Option<Format> {
        self.format.filter(|format| Format::LAYOUTS.contains(format))
    }

    /// Whether the user has named this format. If the user has named none, the extension decides.
    pub(crate) fn suggest(&self, format: Format) -> bool {
        self.format.or_else(|| Format::named(&self.extension)) == Some(format)
    }
}

fn trimmed(text: &str) -> String {
    text.trim().into()
}

fn parse_switch(text: &str) -> Result<bool, &'static str> {
    match text.trim().to_ascii_lowercase().as_str() {
        "on" | "true" | "yes" => Ok(true),
        "off" | "false" | "no" => Ok(false),
        _ => Err("on or off"),
    }
}

/// Splits one value into separators. `:,` and `: ,` each hold two separators, while `->` and ` - `
/// each hold one.
fn separators(value: &str) -> Vec<String> {
    if value.trim().is_empty() {
        return vec![if value == "\t" { value } else { " " }.into()];
    } else if value.starts_with(' ') || value.ends_with(' ') {
        return vec![value.into()];
    }
    let of_word = |word: &str| {
        let named = SEPARATOR_NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        let is_sign = |sign| ",;:|\t()[]{}".contains(sign) && word.matches(sign).count() == 1;
        match named {
            Some(&(_, sign)) => vec![sign.into()],
            None if word.chars().all(is_sign) => word.chars().map(String::from).collect(),
            None => vec![word.into()],
        }
    };
    value.split(' ').flat_map(of_word).collect()
}

impl Comment {
    fn parse(text: &str) -> Self {
        match text.trim() {
            "usual" => Self::Usual,
            "" | "none" | "off" => Self::None,
            marker => Self::Marker(marker.into()),
        }
    }
}

impl Columns {
    /// Parses `A,B` or `A,B,C`: names, or numbers from 1.
    fn parse(text: &str) -> Result<Self, &'static str> {
        let names = Vec::from_iter(text.split(',').map(trimmed));
        let place = |name: &String| name.parse::<u16>().ok()?.checked_sub(1).map(usize::from);
        let places = names.iter().map(place).collect::<Option<Vec<_>>>();
        let are_equal = places.as_ref().is_some_and(|places| places.first() == places.get(1));
        match &names[..] {
            [from, to] | [from, to, _]
                if from != to && !are_equal && !names.contains(&String::new()) =>
            {
                Ok(places.map_or(Self::Names(names), Self::Places))
            }
            _ => Err("two different names or numbers from 1, as in --columns 2,3"),
        }
    }
}
