//! GEXF, Gephi's own format.

use std::collections::HashMap;

use crate::builder::{Attributes, Builder};
use crate::length::Length;
use crate::xml::{self, Element, Visitor};
use crate::{Edge, Graph, Parsed, fail, quote};

/// What a declared attribute belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Node,
    Edge,
}

/// An element that is still open.
enum Open {
    Attributes(Class),
    /// The declaration of the attribute with this title.
    Attribute(Class, String),
    /// The default of an attribute, with its text so far.
    Default {
        class: Class,
        title: String,
        text: String,
        offset: usize,
    },
    Node(usize, Attributes),
    Edge([usize; 2], Option<bool>, Length),
    Other,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    /// The title of each attribute, by the attribute's class and id.
    titles: HashMap<(Class, String), String>,
    defaults: Attributes,
    default_length: Length,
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
        let title = |class| {
            let key = element.get("for").unwrap_or(get("id"));
            self.titles.get(&(class, key.into())).map_or(key, String::as_str)
        };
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
            ("attributes", _) if get("class") == "node" => open = Open::Attributes(Class::Node),
            ("attributes", _) if get("class") == "edge" => open = Open::Attributes(Class::Edge),
            ("attribute", Some(&mut Open::Attributes(class))) => {
                self.titles.insert((class, get("id").into()), get("title").into());
                open = Open::Attribute(class, get("title").into());
            }
            ("default", Some(Open::Attribute(class, title))) => {
                open = Open::Default {
                    class: *class,
                    title: title.clone(),
                    text: String::new(),
                    offset,
                }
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
                attributes.offer(title(Class::Node), get("value"));
            }
            ("attvalue", Some(Open::Edge(.., length))) => {
                builder.length_reader.offer(length, title(Class::Edge), get("value"), offset)?;
            }
            ("position", Some(Open::Node(_, attributes))) => {
                ["x", "y"].into_iter().for_each(|axis| attributes.offer(axis, get(axis)));
            }
            ("edge", _) => {
                let [from, to] = [element.require("source")?, element.require("target")?];
                let ends = [builder.mention(from, offset)?, builder.mention(to, offset)?];
                open = Open::Edge(ends, element.direction("type")?, Length::default());
            }
            _ => {}
        }
        self.open.push(open);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(Open::Default { text: value, .. }) = self.open.last_mut() {
            value.push_str(text);
        }
    }

    fn end(&mut self) -> Parsed<()> {
        match self.open.pop() {
            Some(Open::Node(node, attributes)) => {
                self.builder.describe(node, attributes.or_defaults(&self.defaults))
            }
            Some(Open::Edge(ends, directed, length)) => {
                let length = length.or(self.default_length);
                self.builder.add_with_length(Edge::between(ends), directed, length)?;
            }
            Some(Open::Default { class: Class::Node, title, text, .. }) => {
                self.defaults.offer(&title, &text)
            }
            Some(Open::Default { class: Class::Edge, title, text, offset }) => {
                self.builder.length_reader.offer(
                    &mut self.default_length,
                    &title,
                    &text,
                    offset,
                )?;
            }
            _ => {}
        }
        Ok(())
    }
}
