//! JSON values that are parsed lazily, and that know their offset in the text.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::builder::Attributes;
use crate::length::{Length, LengthReader};
use crate::{ParseError, Parsed, check_depth, fail};

/// The most keys in one object, which bounds the memory that the object takes.
const MAX_KEYS: usize = 1_000_000;

/// The keys under which graph libraries nest the attributes of an edge.
const ATTRIBUTE_HOLDERS: [&str; 4] = ["attributes", "data", "metadata", "properties"];

#[derive(Clone, Copy)]
pub(super) struct Json<'a> {
    raw: &'a str,
    pub offset: usize,
}

pub(super) struct Object<'a> {
    pub entries: Vec<(String, Json<'a>)>,
    offset: usize,
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Parsed<Self> {
        refuse_deep_nesting(text)?;
        let root: &RawValue = serde_json::from_str(text).map_err(|error| {
            let offset =
                text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            ParseError::new(offset, format!("broken JSON: {error}"))
        })?;
        Ok(Self { raw: text, offset: 0 }.inner(root))
    }

    fn inner(self, part: &'a RawValue) -> Self {
        Self {
            raw: part.get(),
            offset: self.offset + (part.get().as_ptr().addr() - self.raw.as_ptr().addr()),
        }
    }

    pub fn is_object(self) -> bool {
        self.raw.starts_with('{')
    }

    pub fn is_list(self) -> bool {
        self.raw.starts_with('[')
    }

    pub fn is_string(self) -> bool {
        self.raw.starts_with('"')
    }

    pub fn list(self) -> Parsed<impl Iterator<Item = Self>> {
        let items: Vec<&RawValue> = serde_json::from_str(self.raw)
            .or_else(|_| fail(self.offset, "expected a list, in `[` and `]`"))?;
        Ok(items.into_iter().map(move |item| self.inner(item)))
    }

    pub fn object(self) -> Parsed<Object<'a>> {
        let entries = serde_json::Deserializer::from_str(self.raw)
            .deserialize_map(InOrder)
            .or_else(|_| {
                fail(self.offset, "expected an object, in `{` and `}`, of at most a million keys")
            })?;
        Ok(Object {
            entries: entries.into_iter().map(|(key, value)| (key, self.inner(value))).collect(),
            offset: self.offset,
        })
    }

    /// Returns the text of a string or a number. A list gives its text without spaces, because
    /// NetworkX writes a tuple as a list.
    pub fn text(self) -> Parsed<String> {
        match self.raw {
            _ if self.is_string() => serde_json::from_str(self.raw)
                .or_else(|_| fail(self.offset, "expected a string of valid characters")),
            raw if self.is_object() || raw == "null" => {
                fail(self.offset, "expected a name or a number")
            }
            raw => Ok(raw.strip_suffix(".0").unwrap_or(raw).split_whitespace().collect()),
        }
    }

    /// Returns the text of a string, and any other value as it is written, on one line.
    pub fn written(self) -> String {
        let string = self.is_string().then(|| self.text().ok()).flatten();
        string.unwrap_or_else(|| self.raw.replace('\n', " "))
    }

    /// Reads the length of an edge, which is an object, or a list whose objects hold attributes.
    pub fn length(self, reader: &mut LengthReader) -> Parsed<Length> {
        let mut length = Length::default();
        let holders = if self.is_list() { self.list()?.collect() } else { vec![self] };
        for holder in holders.into_iter().filter(|holder| holder.is_object()) {
            for (key, value) in holder.object()?.entries {
                // NetworkX numbers the parallel edges of a multigraph.
                let is_holder = ATTRIBUTE_HOLDERS.contains(&&*key) || key.parse::<u32>().is_ok();
                let attributes = if is_holder && value.is_object() {
                    value.object()?.entries
                } else {
                    vec![(key, value)]
                };
                for (key, value) in attributes {
                    reader.offer(&mut length, &key, &value.written(), value.offset)?;
                }
            }
        }
        Ok(length)
    }
}

impl<'a> Object<'a> {
    /// Returns the value of the first of `keys` that the object has, in any letter case. A null
    /// value counts as missing.
    pub fn get(&self, keys: &[&str]) -> Option<Json<'a>> {
        let find = |wanted: &&str| {
            self.entries
                .iter()
                .find(|(key, value)| key.eq_ignore_ascii_case(wanted) && value.raw != "null")
        };
        keys.iter().find_map(find).map(|(_, value)| *value)
    }

    pub fn describe(&self, attributes: &mut Attributes) {
        for (key, value) in &self.entries {
            value.text().into_iter().for_each(|text| attributes.offer(key, &text));
        }
    }

    pub fn require(&self, keys: &[&str]) -> Parsed<Json<'a>> {
        self.get(keys).map_or_else(
            || fail(self.offset, format!("expected the key `{}` in this object", keys[0])),
            Ok,
        )
    }
}

struct InOrder;

impl<'de> Visitor<'de> for InOrder {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
        // If there are more than `MAX_KEYS` entries, the parser then fails at the remaining ones.
        std::iter::from_fn(|| access.next_entry().transpose()).take(MAX_KEYS).collect()
    }
}

/// The bytes that are outside all strings, with their offsets.
fn outside_strings(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut is_escaped) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        in_string ^= byte == b'"' && !is_escaped;
        is_escaped = in_string && byte == b'\\' && !is_escaped;
        !in_string
    })
}

/// Replaces `NaN`, `Infinity` and `-Infinity` with `null`. Python writes them, but they are not
/// valid JSON.
pub(super) fn without_non_numbers(text: &str) -> Cow<'_, str> {
    let (mut result, mut copied) = (String::new(), 0);
    for (offset, _) in outside_strings(text).filter(|(_, byte)| b"NI-".contains(byte)) {
        let found = ["NaN", "Infinity", "-Infinity"]
            .into_iter()
            .find(|word| text[offset..].starts_with(word));
        if let Some(word) = found.filter(|_| offset >= copied) {
            result += &text[copied..offset];
            result += "null";
            copied = offset + word.len();
        }
    }
    if copied == 0 { text.into() } else { (result + &text[copied..]).into() }
}

fn refuse_deep_nesting(text: &str) -> Parsed<()> {
    let mut depth = 0_usize;
    for (offset, byte) in outside_strings(text) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        check_depth(depth, offset)?;
    }
    Ok(())
}
