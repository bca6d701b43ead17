//! XML, read as a stream. No entity that a file defines is expanded, and no other file is opened.

use std::collections::HashMap;

use html_escape::decode_html_entities;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::builder::parse_directed;
use crate::{ParseError, Parsed, check_depth, fail, quote};

/// An opening tag. The names of the element and of its attributes are in lower case.
pub(crate) struct Element {
    pub name: String,
    pub offset: usize,
    attributes: HashMap<String, String>,
}

pub(crate) trait Visitor {
    fn begin(&mut self, element: &Element) -> Parsed<()>;
    fn text(&mut self, _text: &str) {}
    fn end(&mut self) -> Parsed<()>;
}

pub(crate) fn walk(text: &str, visitor: &mut impl Visitor) -> Parsed<()> {
    let (mut reader, mut open) = (Reader::from_str(text), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        let offset = reader.buffer_position() as usize;
        let event = reader
            .read_event()
            .map_err(|error| broken(reader.error_position() as usize, &error))?;
        let raw = text.get(offset..reader.buffer_position() as usize).unwrap_or_default();
        match event {
            Event::Start(start) => {
                check_depth(open.len() + 1, offset)?;
                let element = Element::new(&start, offset)?;
                visitor.begin(&element)?;
                open.push(element.name);
            }
            Event::End(_) => {
                open.pop();
                visitor.end()?;
            }
            Event::Text(_) | Event::GeneralRef(_) => visitor.text(&decode_html_entities(raw)),
            Event::CData(data) => visitor.text(&data),
            Event::DocType(_) if raw.contains("<!ENTITY") => {
                return fail(
                    offset,
                    "it defines XML entities, which are not expanded; expected plain text in their place",
                );
            }
            Event::Eof => {
                return open.first().map_or(Ok(()), |root| {
                    let end = quote(&format!("</{root}>"));
                    fail(offset, format!("the file ends inside an element; expected {end}"))
                });
            }
            _ => {}
        }
    }
}

/// The name of the outermost element.
pub(crate) fn root(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::Start(start) | Event::Empty(start) => return Some(name_of(&start)),
            Event::Eof => return None,
            _ => {}
        }
    }
}

fn name_of(start: &BytesStart<'_>) -> String {
    start.local_name().as_ref().to_ascii_lowercase()
}

fn broken(offset: usize, error: &impl ToString) -> ParseError {
    ParseError::new(offset, format!("broken XML: {}", qle_text::shortened(&error.to_string(), 200)))
}

impl Element {
    fn new(start: &BytesStart<'_>, offset: usize) -> Parsed<Self> {
        let (name, mut attributes) = (name_of(start), HashMap::new());
        // The library's own check for repeats takes time in the square of their number.
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| broken(offset, &error))?;
            let key = attribute.key.as_ref().to_ascii_lowercase();
            let value = decode_html_entities(&attribute.value).into_owned();
            if attributes.insert(key, value).is_some() {
                return fail(
                    offset,
                    format!("{} has an attribute twice; expected each once", quote(&name)),
                );
            }
        }
        Ok(Self { name, offset, attributes })
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.get(key).map(String::as_str)
    }

    pub fn require(&self, key: &str) -> Parsed<&str> {
        let Self { name, offset, .. } = self;
        let missing = || fail(*offset, format!("expected the attribute `{key}` on this {name}"));
        self.get(key).map_or_else(missing, Ok)
    }

    /// Whether the attribute says that edges are directed.
    pub fn direction(&self, key: &str) -> Parsed<Option<bool>> {
        self.get(key).map(|text| parse_directed(text, self.offset)).transpose()
    }
}
