//! GraphML, with yEd's labels, positions and arrowheads.

use std::collections::HashMap;

use crate::builder::{Attributes, Builder, Ports};
use crate::length::Length;
use crate::xml::{self, Element, Visitor};
use crate::{Edge, Graph, Parsed, fail, quote};

/// An element that is still open.
enum Open {
    Graph {
        directed: Option<bool>,
    },
    Node(usize, Attributes),
    Edge([usize; 2], Option<bool>, Ports, Length),
    /// An attribute of the enclosing node, edge or key: its name, its text so far, and its
    /// offset.
    Value(String, String, usize),
    /// The declaration of an attribute.
    Key {
        name: String,
        for_nodes: bool,
        for_edges: bool,
    },
    Other,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    /// The name of each key, by its id.
    keys: HashMap<String, String>,
    defaults: Attributes,
    default_length: Length,
    open: Vec<Open>,
    graphs: usize,
    /// Whether the open edge has an arrowhead at its source and at its target, if the edge is
    /// drawn.
    arrowheads: Option<[bool; 2]>,
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let mut parser = Parser::default();
    xml::walk(text, &mut parser)?;
    parser.builder.finish_declared()
}

impl Visitor for Parser {
    fn begin(&mut self, element: &Element) -> Parsed<()> {
        let Element { name, offset, .. } = element;
        let offset = *offset;
        let get = |key| element.get(key);
        let required = |key| element.require(key);
        let direction = |key| element.direction(key);

        let open = match (name.as_str(), self.open.last()) {
            ("graphml", None) => Open::Other,
            (_, None) => {
                return fail(offset, format!("expected `<graphml>`, and found {}", quote(name)));
            }
            ("key", _) => {
                let name = get("attr.name").unwrap_or(required("id")?);
                self.keys.insert(required("id")?.into(), name.into());
                let is_for = |owner| get("for").is_none_or(|own| own == owner || own == "all");
                Open::Key {
                    name: name.into(),
                    for_nodes: is_for("node"),
                    for_edges: is_for("edge"),
                }
            }
            ("default", Some(Open::Key { name, .. })) => {
                Open::Value(name.clone(), String::new(), offset)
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
                Open::Edge(
                    ends,
                    direction("directed")?.or(directed),
                    Ports::default(),
                    Length::default(),
                )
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
                Open::Value(
                    self.keys.get(key).map_or(key, String::as_str).into(),
                    String::new(),
                    offset,
                )
            }
            // These elements are yEd's extensions.
            ("nodelabel" | "label.text", _) => Open::Value("name".into(), String::new(), offset),
            ("arrows", _) => {
                let has_head =
                    |end| get(end).is_some_and(|head| !head.eq_ignore_ascii_case("none"));
                self.arrowheads = Some(["source", "target"].map(has_head));
                Open::Other
            }
            ("geometry", _) => {
                self.offer("x", get("x").unwrap_or_default(), offset)?;
                self.offer("y down", get("y").unwrap_or_default(), offset)?;
                Open::Other
            }
            _ => Open::Other,
        };
        self.open.push(open);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(Open::Value(_, value, _)) = self.open.last_mut() {
            value.push_str(text);
        }
    }

    fn end(&mut self) -> Parsed<()> {
        match self.open.pop() {
            Some(Open::Node(node, attributes)) => {
                self.builder.describe(node, attributes.or_defaults(&self.defaults))
            }
            Some(Open::Edge(ends, directed, ports, length)) => {
                let edge = Edge { ports: ports.both(), ..Edge::between(ends) };
                let length = length.or(self.default_length);
                match (self.arrowheads.take(), directed.or(self.builder.graph.directed)) {
                    (Some(arrowheads), Some(true)) => {
                        self.builder.add_drawn(edge, arrowheads, length)?
                    }
                    _ => self.builder.add_with_length(edge, directed, length)?,
                }
            }
            Some(Open::Value(key, value, offset)) => self.offer(&key, &value, offset)?,
            _ => {}
        }
        Ok(())
    }
}

impl Parser {
    fn offer(&mut self, key: &str, value: &str, offset: usize) -> Parsed<()> {
        let reader = &mut self.builder.length_reader;
        match self
            .open
            .iter_mut()
            .rfind(|open| matches!(open, Open::Node(..) | Open::Edge(..) | Open::Key { .. }))
        {
            Some(&mut Open::Key { for_nodes, for_edges, .. }) => {
                if for_nodes {
                    self.defaults.offer(key, value);
                }
                if for_edges {
                    reader.offer(&mut self.default_length, key, value, offset)?;
                }
            }
            Some(Open::Node(_, attributes)) => attributes.offer(key, value),
            Some(Open::Edge(.., ports, length)) => {
                ports.offer(key, value);
                reader.offer(length, key, value, offset)?;
            }
            _ => {}
        }
        Ok(())
    }
}
