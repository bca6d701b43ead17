//! Parses YAML into a tree of strings that know their line numbers. No other module uses
//! `serde_yaml`.

mod typed;

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use qle_formats::MAX_PARTIES;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

pub(crate) use self::typed::as_json;
use super::{InputError, excerpt};

const MAX_DEPTH: usize = 64;

struct Document {
    name: String,
    text: String,
}

/// The location of a value. Its line is looked up only when the location is displayed.
#[derive(Clone)]
pub struct Mark {
    document: Arc<Document>,
    /// How many values come before this one in the document.
    ordinal: usize,
}

#[derive(Clone)]
pub struct Node {
    pub mark: Mark,
    pub value: Value,
}

#[derive(Clone)]
pub enum Value {
    Empty,
    /// Any scalar, as it was written: a party may be named `1.10` or `no`.
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

pub fn parse(name: &str, text: &str) -> Result<Node, InputError> {
    refuse_deep_brackets(name, text)?;
    refuse_many_names(name, text)?;
    let document = &Arc::new(Document { name: name.into(), text: unpaste(text) });
    // `serde_yaml` gives a scalar's original text only to a reader that expects a scalar. So a
    // first pass finds the document's shape.
    let shape = Walk::new(document, None).read(None);
    shape.and_then(|shape| Walk::new(document, None).read(Some(&shape))).map_err(|error| {
        let place = error.location().map_or(name.into(), |at| format!("{name}, line {}", at.line()));
        InputError::new(format!("broken YAML: {error}"))
            .advise("checking the indentation (spaces, not tabs), that brackets and quotes are closed, and that a text with `: ` is in quotes")
            .at(place)
    })
}

/// Quotes any text as a scalar that [`parse`] reads back unchanged.
pub fn quoted(text: &str) -> String {
    // Brackets count towards the limit on nesting, even in a string.
    let depth = text.chars().try_fold(0_usize, |depth, c| match c {
        '[' | '{' => (depth < MAX_DEPTH / 2).then_some(depth + 1),
        ']' | '}' => Some(depth.saturating_sub(1)),
        _ => Some(depth),
    });
    let plain = |c: char| match c {
        '[' | '{' => depth == Some(0),
        _ => !c.is_control() && !"\"\\\u{a0}\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(c),
    };
    let escaped =
        |c: char| if plain(c) { c.to_string() } else { format!("\\u{:04x}", u32::from(c)) };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

/// Undoes what copying from a web page adds: no-break spaces, and the fences of a code block.
fn unpaste(text: &str) -> String {
    let lines =
        text.split_inclusive('\n').map(|line| if line.starts_with("```") { "\n" } else { line });
    lines.collect::<String>().replace('\u{a0}', " ")
}

/// Refuses deeply nested brackets. The parser takes time that is quadratic in the depth, before its
/// own limit can apply.
fn refuse_deep_brackets(name: &str, text: &str) -> Result<(), InputError> {
    let mut depth = 0_usize;
    for (number, line) in (1..).zip(text.lines()) {
        for byte in line.bytes() {
            match byte {
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > MAX_DEPTH {
                let error = InputError::new(format!("more than {MAX_DEPTH} levels of nesting"));
                return Err(error.at(format!("{name}, line {number}")));
            }
        }
    }
    Ok(())
}

/// Refuses a text with too many distinct values for any allowed network, before it is parsed. Lengths
/// do not count, because each link may have its own.
fn refuse_many_names(name: &str, text: &str) -> Result<(), InputError> {
    // Far more than the names, numbers, labels and coordinates of the largest network.
    const MAX_DISTINCT_VALUES: usize = 32 * MAX_PARTIES;
    let mut seen = HashSet::new();
    for (number, line) in (1..).zip(text.lines()) {
        let content = line.split('#').next().unwrap_or(line);
        let values =
            content.split(['[', ']', '{', '}', ',']).map(|value| value.trim_matches([' ', '-']));
        seen.extend(
            values.filter(|value| !value.starts_with("km:")).flat_map(|value| value.split(':')),
        );
        if seen.len() > MAX_DISTINCT_VALUES {
            return Err(InputError::too_many_parties().at(format!("{name}, line {number}")));
        }
    }
    Ok(())
}

impl Node {
    /// An error about this value.
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        InputError::new(cause).at(&self.mark)
    }

    /// Reads a single value with `read`, whose error gets this value's line.
    pub fn scalar<T>(
        &self,
        what: &str,
        read: impl FnOnce(&str) -> Result<T, InputError>,
    ) -> Result<T, InputError> {
        match &self.value {
            Value::Text(text) => read(text.trim()).map_err(|error| error.at(&self.mark)),
            Value::Empty => Err(self.error(format!("{what} has no value"))),
            _ => Err(self.error(format!("{what} must be a single value, not a list or a mapping"))),
        }
    }

    pub fn is_nested(&self) -> bool {
        !matches!(self.value, Value::Empty | Value::Text(_))
    }

    pub fn list(&self, what: &str) -> Result<&[Node], InputError> {
        match &self.value {
            Value::List(items) => Ok(items),
            Value::Empty => Ok(&[]),
            _ => Err(self
                .error(format!("{what} must be a list"))
                .advise("`[a, b]`, or a line `- a` for each")),
        }
    }

    /// A mapping's values under their `keys`, which may be written in any case and with `_` for
    /// `-`.
    pub fn fields<'k>(
        &self,
        what: &str,
        keys: &[&'k str],
    ) -> Result<Vec<(&'k str, &Node)>, InputError> {
        let Value::Map(entries) = &self.value else {
            let advice = format!("lines such as `{}: …`, with a space after the colon", keys[0]);
            return Err(self
                .error(format!("{what} must be a mapping of keys to values"))
                .advise(advice));
        };
        let mut fields: Vec<(&str, &Node)> = Vec::new();
        for (written, value) in entries {
            let key = written.scalar("a key", |text| {
                let plain = text.to_ascii_lowercase().replace('_', "-");
                let unknown = || InputError::unknown("key", text, keys.iter().copied());
                keys.iter().copied().find(|key| *key == plain).ok_or_else(unknown)
            })?;
            if fields.iter().any(|(earlier, _)| *earlier == key) {
                let error = written.error(format!("the key `{}` is given twice", excerpt(key)));
                return Err(error.advise("removing one of them"));
            }
            fields.push((key, value));
        }
        Ok(fields)
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `serde_yaml` reports a position only in an error, so parse again and fail at this value.
        let failure = Walk::new(&self.document, Some(self.ordinal)).read(None).err();
        f.write_str(&self.document.name)?;
        failure
            .and_then(|error| error.location())
            .map_or(Ok(()), |at| write!(f, ", line {}", at.line()))
    }
}

impl fmt::Debug for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// One pass over a document.
struct Walk<'a> {
    document: &'a Arc<Document>,
    fail_at: Option<usize>,
    seen: Cell<usize>,
    /// The remaining budget for the tree's size. A tree without aliases is no larger than its text,
    /// so this limits how much aliases may add.
    allowance: Cell<usize>,
}

impl<'a> Walk<'a> {
    fn new(document: &'a Arc<Document>, fail_at: Option<usize>) -> Self {
        let allowance = Cell::new(2 * document.text.len() + (1 << 16));
        Self { document, fail_at, seen: Cell::new(0), allowance }
    }

    fn read(&self, shape: Option<&Node>) -> Result<Node, serde_yaml::Error> {
        let reader = Reader { walk: self, shape, depth: 0 };
        reader.deserialize(serde_yaml::Deserializer::from_str(&self.document.text))
    }
}

/// Reads one value, whose kind an earlier pass may have found.
#[derive(Clone, Copy)]
struct Reader<'a> {
    walk: &'a Walk<'a>,
    shape: Option<&'a Node>,
    depth: usize,
}

impl<'a> Reader<'a> {
    fn enter<E: de::Error>(&self, size: usize) -> Result<Mark, E> {
        let Walk { document, fail_at, seen, allowance } = self.walk;
        let ordinal = seen.replace(seen.get() + 1);
        let left = allowance.get().checked_sub(size + 1);
        allowance.set(left.ok_or_else(|| E::custom("its aliases expand too far"))?);
        if self.depth > MAX_DEPTH {
            Err(E::custom(format!("more than {MAX_DEPTH} levels of nesting")))
        } else if *fail_at == Some(ordinal) {
            Err(E::custom("found"))
        } else {
            Ok(Mark { document: Arc::clone(document), ordinal })
        }
    }

    /// The reader of the `index`-th value inside this one, where a mapping's keys count too.
    fn inner(&self, index: usize) -> Self {
        let shape = self.shape.and_then(|shape| match &shape.value {
            Value::List(items) => items.get(index),
            Value::Map(entries) => {
                entries.get(index / 2).map(|(key, value)| [key, value][index % 2])
            }
            _ => None,
        });
        Self { shape, depth: self.depth + 1, ..*self }
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        match self.shape {
            Some(Node { value: Value::Text(_), .. }) => deserializer.deserialize_str(self),
            _ => deserializer.deserialize_any(self),
        }
    }
}

macro_rules! visit_as_text {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: de::Error>(self, _: $type) -> Result<Node, E> {
            self.visit_str("")
        }
    )*};
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a mapping, without a tag")
    }

    visit_as_text!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);
    visit_as_text!(visit_i128: i128, visit_u128: u128);

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        Ok(Node { mark: self.enter(text.len())?, value: Value::Text(text.into()) })
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        Ok(Node { mark: self.enter(0)?, value: Value::Empty })
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.visit_unit()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let (mark, mut items) = (self.enter(0)?, Vec::new());
        while let Some(item) = access.next_element_seed(self.inner(items.len()))? {
            items.push(item);
        }
        Ok(Node { mark, value: Value::List(items) })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let (mark, mut entries) = (self.enter(0)?, Vec::new());
        while let Some(key) = access.next_key_seed(self.inner(2 * entries.len()))? {
            entries.push((key, access.next_value_seed(self.inner(2 * entries.len() + 1))?));
        }
        Ok(Node { mark, value: Value::Map(entries) })
    }
}
