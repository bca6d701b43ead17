//! GraphML, with yEd's labels, positions and arrowheads.

use std::collections::HashMap;

use crate::builder::{Attributes, Builder, Ports};
use crate::xml::{self, Element, Visitor};
use crate::{Edge, Graph, Parsed, fail, quote};

/// An element that is still open.
enum Open {
    Graph {
        directed: Option<bool>,
    },
    Node(usize, Attributes),
    Edge([usize; 2], Option<bool>, Ports),
    /// An attribute of the enclosing node, edge or key: its name, and its text so far.
    Value(String, String),
    /// The declaration of the node attribute with this name.
    NodeKey(String),
    Other,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    /// The name of each key, by its id.
    keys: HashMap<String, String>,
    defaults: Attributes,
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
                if matches!(get("for"), None | Some("node" | "all")) {
                    Open::NodeKey(name.into())
                } else {
                    Open::Other
                }
            }
            ("default", Some(Open::NodeKey(name))) => Open::Value(name.clone(), String::new()),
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
            // These elements are yEd's extensions.
            ("nodelabel" | "label.text", _) => Open::Value("name".into(), String::new()),
            ("arrows", _) => {
                let has_head =
                    |end| get(end).is_some_and(|head| !head.eq_ignore_ascii_case("none"));
                self.arrowheads = Some(["source", "target"].map(has_head));
                Open::Other
            }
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
            Some(Open::Node(node, attributes)) => {
                self.builder.describe(node, attributes.or_defaults(&self.defaults))
            }
            Some(Open::Edge(ends, directed, ports)) => {
                let edge = Edge { ends, ports: ports.both() };
                match (self.arrowheads.take(), directed.or(self.builder.graph.directed)) {
                    (Some(arrowheads), Some(true)) => self.builder.add_drawn(edge, arrowheads),
                    _ => self.builder.add(edge, directed),
                }
            }
            Some(Open::Value(key, value)) => self.offer(&key, &value),
            _ => {}
        }
    }
}

impl Parser {
    fn offer(&mut self, key: &str, value: &str) {
        match self
            .open
            .iter_mut()
            .rfind(|open| matches!(open, Open::Node(..) | Open::Edge(..) | Open::NodeKey(_)))
        {
            Some(Open::NodeKey(_)) => self.defaults.offer(key, value),
            Some(Open::Node(_, attributes)) => attributes.offer(key, value),
            Some(Open::Edge(.., ports)) => ports.offer(key, value),
            _ => {}
        }
    }
}
