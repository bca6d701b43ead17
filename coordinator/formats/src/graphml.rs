//! GraphML, read as a stream. No entity that a file defines is expanded, and no other file is opened.

use std::collections::HashMap;

use html_escape::decode_html_entities;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::builder::{Attributes, Builder, Ports, truth};
use crate::{Edge, Graph, ParseError, Parsed, check_depth, fail, quote};

/// An element that is still open.
enum Open {
    Graph {
        directed: Option<bool>,
    },
    Node(usize, Attributes),
    Edge([usize; 2], Option<bool>, Ports),
    /// Its text is the value of this attribute of the node or edge around it.
    Value(String, String),
    Other,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    /// The name of each key, by its id.
    keys: HashMap<String, String>,
    open: Vec<Open>,
    graphs: usize,
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let (mut reader, mut parser) = (Reader::from_str(text), Parser::default());
    reader.config_mut().expand_empty_elements = true;
    loop {
        let offset = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            ParseError(
                reader.error_position() as usize,
                format!("broken XML: {}", quote_whole(&error)),
            )
        })?;
        let raw = text.get(offset..reader.buffer_position() as usize).unwrap_or_default();
        match event {
            Event::Start(element) => parser.begin(&element, offset)?,
            Event::End(_) => parser.end(),
            Event::Text(_) | Event::GeneralRef(_) => parser.text(&decode_html_entities(raw)),
            Event::CData(data) => parser.text(&String::from_utf8_lossy(&data)),
            Event::DocType(_) if raw.contains("<!ENTITY") => {
                return fail(
                    offset,
                    "it defines XML entities, which are not expanded; expected plain text in their place",
                );
            }
            Event::Eof if !parser.open.is_empty() => {
                return fail(offset, "the file ends inside an element; expected `</graphml>`");
            }
            Event::Eof => return parser.builder.finish_declared(),
            _ => {}
        }
    }
}

fn quote_whole(error: &impl ToString) -> String {
    error.to_string().chars().filter(|c| !c.is_control()).take(200).collect()
}

impl Parser {
    fn begin(&mut self, element: &BytesStart<'_>, offset: usize) -> Parsed<()> {
        check_depth(self.open.len() + 1, offset)?;
        let name = String::from_utf8_lossy(element.local_name().as_ref()).to_ascii_lowercase();
        let mut attributes = HashMap::new();
        // The library's own check for repeats takes time in the square of their number.
        for attribute in element.attributes().with_checks(false) {
            let attribute =
                attribute.map_err(|error| ParseError(offset, format!("broken XML: {error}")))?;
            let key = String::from_utf8_lossy(attribute.key.as_ref()).to_ascii_lowercase();
            let value =
                decode_html_entities(&String::from_utf8_lossy(&attribute.value)).into_owned();
            if attributes.insert(key, value).is_some() {
                return fail(
                    offset,
                    format!("{} has an attribute twice; expected each once", quote(&name)),
                );
            }
        }
        let get = |key: &str| attributes.get(key).map(String::as_str);
        let required = |key| {
            get(key).map_or_else(
                || fail(offset, format!("expected the attribute `{key}` on this {name}")),
                Ok,
            )
        };
        let direction = |key| get(key).map(|text| truth(text, offset)).transpose();

        let open = match (name.as_str(), self.open.last()) {
            ("graphml", None) => Open::Other,
            (_, None) => {
                return fail(offset, format!("expected `<graphml>`, and found {}", quote(&name)));
            }
            ("key", _) => {
                self.keys.insert(
                    required("id")?.into(),
                    get("attr.name").unwrap_or(required("id")?).into(),
                );
                Open::Other
            }
            ("graph", Some(&Open::Node(group, _))) => {
                self.builder.mark_group(group);
                Open::Graph { directed: direction("edgedefault")? }
            }
            ("graph", _) if self.open.len() == 1 && self.graphs > 0 => {
                return fail(offset, "a second graph begins; expected one in a file");
            }
            ("graph", _) if self.open.len() == 1 => {
                (self.graphs, self.builder.graph.directed) = (1, direction("edgedefault")?);
                Open::Graph { directed: None }
            }
            ("node", Some(Open::Graph { .. })) => {
                Open::Node(self.builder.declare(required("id")?, offset)?, Attributes::default())
            }
            ("edge", Some(&Open::Graph { directed })) => {
                let ends = [
                    self.builder.mention(required("source")?, offset)?,
                    self.builder.mention(required("target")?, offset)?,
                ];
                Open::Edge(ends, direction("directed")?.or(directed), Ports::default())
            }
            ("hyperedge" | "locator", _) => {
                return fail(
                    offset,
                    format!("a {name} cannot be read; expected nodes, and edges with two ends"),
                );
            }
            ("node" | "edge", Some(Open::Node(..) | Open::Edge(..))) => {
                return fail(offset, format!("expected this {name} directly inside a graph"));
            }
            ("data", Some(Open::Node(..) | Open::Edge(..))) => {
                let key = required("key")?;
                Open::Value(self.keys.get(key).map_or(key, String::as_str).into(), String::new())
            }
            // These are yEd's own.
            ("nodelabel" | "label.text", _) => Open::Value("name".into(), String::new()),
            ("geometry", _) => {
                self.offer("x", get("x").unwrap_or_default());
                self.offer("y down", get("y").unwrap_or_default());
                Open::Other
            }
            _ => Open::Other,
        };
        self.open.push(open);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(Open::Value(_, value)) = self.open.last_mut() {
            value.push_str(text);
        }
    }

    fn end(&mut self) {
        match self.open.pop() {
            Some(Open::Node(node, attributes)) => self.builder.describe(node, attributes),
            Some(Open::Edge(ends, directed, ports)) => {
                self.builder.add(Edge { ends, ports: ports.both() }, directed)
            }
            Some(Open::Value(key, value)) => self.offer(&key, &value),
            _ => {}
        }
    }

    fn offer(&mut self, key: &str, value: &str) {
        match self.open.iter_mut().rfind(|open| matches!(open, Open::Node(..) | Open::Edge(..))) {
            Some(Open::Node(_, attributes)) => attributes.offer(key, value),
            Some(Open::Edge(.., ports)) => ports.offer(key, value),
            _ => {}
        }
    }
}
