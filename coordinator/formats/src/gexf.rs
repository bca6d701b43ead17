//! GEXF, Gephi's own format.

use std::collections::HashMap;

use crate::builder::{Attributes, Builder};
use crate::xml::{self, Element, Visitor};
use crate::{Graph, Parsed, fail, quote};

/// An element that is still open.
enum Open {
    NodeAttributes,
    /// The declaration of the attribute with this title.
    Attribute(String),
    /// The default of the attribute with this title, and its text so far.
    Default(String, String),
    Node(usize, Attributes),
    Other,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    /// The title of each node attribute, by the attribute's id.
    titles: HashMap<String, String>,
    defaults: Attributes,
    open: Vec<Open>,
    has_graph: bool,
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let mut parser = Parser::default();
    xml::walk(text, &mut parser)?;
    parser.builder.finish_declared()
}

impl Visitor for Parser {
    fn begin(&mut self, element: &Element) -> Parsed<()> {
        let (builder, offset) = (&mut self.builder, element.offset);
        let get = |key| element.get(key).unwrap_or_default();
        let is_root = self.open.is_empty();
        let around = self.open.iter_mut().rfind(|open| !matches!(open, Open::Other));
        let mut open = Open::Other;
        match (element.name.as_str(), around) {
            (name, _) if is_root && name != "gexf" => {
                return fail(offset, format!("expected `<gexf>`, and found {}", quote(name)));
            }
            ("graph", _) if self.has_graph => {
                return fail(offset, "a second graph begins; expected one in a file");
            }
            ("graph", _) => {
                self.has_graph = true;
                builder.graph.directed = element.direction("defaultedgetype")?;
                if get("mode") == "dynamic" {
                    builder.graph.notes.push("the links of all times are read together".into());
                }
            }
            ("attributes", _) if get("class") == "node" => open = Open::NodeAttributes,
            ("attribute", Some(Open::NodeAttributes)) => {
                self.titles.insert(get("id").into(), get("title").into());
                open = Open::Attribute(get("title").into());
            }
            ("default", Some(Open::Attribute(title))) => {
                open = Open::Default(title.clone(), String::new())
            }
            ("node", around) => {
                if let Some(&mut Open::Node(group, _)) = around {
                    builder.mark_group(group);
                } else if let Some(group) = element.get("pid") {
                    let group = builder.mention(group, offset)?;
                    builder.mark_group(group);
                }
                let (id, mut attributes) = (element.require("id")?, Attributes::default());
                // NetworkX repeats the id as the label.
                if get("label") != id {
                    attributes.offer("label", get("label"));
                }
                open = Open::Node(builder.declare(id, offset)?, attributes);
            }
            ("attvalue", Some(Open::Node(_, attributes))) => {
                let key = element.get("for").unwrap_or(get("id"));
                attributes.offer(self.titles.get(key).map_or(key, String::as_str), get("value"));
            }
            ("position", Some(Open::Node(_, attributes))) => {
                ["x", "y"].into_iter().for_each(|axis| attributes.offer(axis, get(axis)));
            }
            ("edge", _) => {
                let ends = [element.require("source")?, element.require("target")?];
                builder.link(ends, element.direction("type")?, offset)?;
            }
            _ => {}
        }
        self.open.push(open);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(Open::Default(_, value)) = self.open.last_mut() {
            value.push_str(text);
        }
    }

    fn end(&mut self) {
        match self.open.pop() {
            Some(Open::Node(node, attributes)) => {
                self.builder.describe(node, attributes.or_defaults(&self.defaults))
            }
            Some(Open::Default(title, value)) => self.defaults.offer(&title, &value),
            _ => {}
        }
    }
}
