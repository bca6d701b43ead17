//! Graphviz DOT.

mod lexer;

use std::collections::{BTreeSet, HashMap};

use html_escape::decode_html_entities;

use self::lexer::{Lexer, Token};
use crate::builder::{Attributes, Builder, Ports};
use crate::length::{Length, Meaning};
use crate::{Edge, Graph, MAX_PARTIES, ParseError, Parsed, check_depth, fail, quote};

type Nodes = BTreeSet<usize>;

struct Attribute {
    key: String,
    value: Option<String>,
    offset: usize,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    builder: Builder,
    arrow: &'static str,
    /// The nodes of each named subgraph. A subgraph that is named again keeps its nodes.
    subgraphs: HashMap<String, Nodes>,
    /// The length that `edge [km=…]` has set for the rest of the current block.
    default_length: Length,
    /// The default lengths that named subgraphs have set. They apply if a subgraph is opened again.
    subgraph_lengths: HashMap<String, Length>,
    /// The remaining budget of work, which grows with the file's size. The limit is needed because
    /// an edge between two subgraphs expands to an edge for every pair of their nodes.
    allowance: usize,
}

/// Parses the header. Returns the lexer at the opening brace, and whether the graph is directed.
fn header(text: &str) -> Parsed<(Lexer<'_>, bool)> {
    let mut lexer = Lexer::new(text)?;
    lexer.eat("strict")?;
    let directed = lexer.eat("digraph")?;
    if !directed && !lexer.eat("graph")? {
        return lexer.unexpected("`graph` or `digraph`, with which DOT begins");
    }
    lexer.id()?;
    if lexer.token == Token::Fixed("{") { Ok((lexer, directed)) } else { lexer.unexpected("`{`") }
}

pub(crate) fn begins(text: &str) -> bool {
    header(text).is_ok()
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let (lexer, directed) = header(text)?;
    let mut parser = Parser {
        lexer,
        builder: Builder::default(),
        arrow: if directed { "->" } else { "--" },
        subgraphs: HashMap::new(),
        default_length: Length::default(),
        subgraph_lengths: HashMap::new(),
        allowance: 2 * MAX_PARTIES * MAX_PARTIES + text.len(),
    };
    parser.builder.graph.directed = Some(directed);
    parser.block(1)?;
    parser.lexer.eat(";")?;
    if parser.lexer.token != Token::End {
        return parser.lexer.unexpected("the end of the file after one graph");
    }
    parser.builder.finish()
}

impl Parser<'_> {
    fn block(&mut self, depth: usize) -> Parsed<Nodes> {
        check_depth(depth, self.lexer.offset)?;
        self.lexer.expect("{")?;
        let mut nodes = Nodes::new();
        while !self.lexer.eat("}")? {
            if self.lexer.eat("graph")? || self.lexer.eat("node")? {
                self.attributes(|_, _| ())?;
            } else if self.lexer.eat("edge")? {
                self.default_length = self.edge_attributes()?.1;
            } else if !self.lexer.eat(";")? {
                self.statement(depth, &mut nodes)?;
            }
        }
        Ok(nodes)
    }

    /// Reads the block of a subgraph, whose defaults end with it.
    fn subgraph(&mut self, name: Option<&String>, depth: usize) -> Parsed<Nodes> {
        let outer = self.default_length;
        self.default_length =
            *name.and_then(|name| self.subgraph_lengths.get(name)).unwrap_or(&outer);
        let nodes = self.block(depth)?;
        let inner = std::mem::replace(&mut self.default_length, outer);
        self.subgraph_lengths
            .extend(name.filter(|_| inner != outer).map(|name| (name.clone(), inner)));
        Ok(nodes)
    }

    fn statement(&mut self, depth: usize, nodes: &mut Nodes) -> Parsed<()> {
        let is_subgraph = !matches!(self.lexer.token, Token::Id(_));
        let mut ends = self.end(depth)?;
        nodes.extend(&ends);
        let mut pairs = Vec::new();
        let is_edge = self.lexer.token == Token::Fixed(self.arrow);
        while self.lexer.eat(self.arrow)? {
            let next = self.end(depth)?;
            self.spend(ends.len() * next.len())?;
            pairs.extend(
                ends.iter().flat_map(|&from| next.iter().map(move |&to| [from as u16, to as u16])),
            );
            nodes.extend(&next);
            ends = next;
        }
        if matches!(self.lexer.token, Token::Fixed("--" | "->")) {
            return self.lexer.unexpected(&format!("`{}` in this kind of graph", self.arrow));
        }

        if is_edge {
            let (ports, length) = self.edge_attributes()?;
            for ends in pairs {
                let edge = Edge { ports, ..Edge::between(ends.map(usize::from)) };
                self.builder.add_with_length(edge, None, length)?;
            }
            return Ok(());
        }
        let mut attributes = Attributes::default();
        self.attributes(|key, value| match key.to_ascii_lowercase().as_str() {
            "label" => attributes.offer(key, &label(value)),
            "pos" => ["x", "y"]
                .into_iter()
                .zip(value.trim_end_matches('!').split(','))
                .for_each(|(axis, value)| attributes.offer(axis, value)),
            "longitude" | "latitude" => attributes.offer(key, value),
            _ => {}
        })?;
        if let (false, Some(&node), 1) = (is_subgraph, ends.first(), ends.len()) {
            self.builder.describe(node, attributes);
        }
        Ok(())
    }

    /// Reads one end of an edge: a subgraph, or nodes separated by commas. A statement
    /// `name = value` is also read here, and gives no nodes.
    fn end(&mut self, depth: usize) -> Parsed<Nodes> {
        if self.lexer.eat("subgraph")? || self.lexer.token == Token::Fixed("{") {
            let name = self.lexer.id()?;
            let mut nodes = if name.is_some() && self.lexer.token != Token::Fixed("{") {
                Nodes::new()
            } else {
                self.subgraph(name.as_ref(), depth + 1)?
            };
            if let Some(known) = name.map(|name| self.subgraphs.entry(name).or_default()) {
                known.append(&mut nodes);
                nodes.clone_from(known);
            }
            return self.spend(nodes.len()).map(|()| nodes);
        }
        let mut nodes = Nodes::new();
        loop {
            let offset = self.lexer.offset;
            let id = self.required("a node, a subgraph or `}`")?;
            if self.lexer.eat("=")? {
                self.required("a value")?;
                return self.lexer.eat(",").map(|_| nodes);
            }
            nodes.insert(self.builder.mention(&id, offset)?);
            while self.lexer.eat(":")? {
                self.required("a port")?;
            }
            if !self.lexer.eat(",")? {
                return Ok(nodes);
            }
        }
    }

    fn edge_attributes(&mut self) -> Parsed<(Option<[u32; 2]>, Length)> {
        let (mut ports, mut length, mut follows_length) =
            (Ports::default(), Length::default(), false);
        let mut in_list = false;
        while let Some(Attribute { key, value, offset }) = self.attribute(&mut in_list)? {
            if let Some(value) = value {
                ports.offer(&key, &value);
                self.builder.length_reader.offer(&mut length, &key, &value, offset)?;
            } else if follows_length {
                // In `km=1,5`, the comma ends the attribute.
                let cause = format!("{} follows a length, and is no attribute", quote(&key));
                return Err(ParseError::new(offset, cause).advise("a length such as km=1234.5"));
            }
            follows_length = matches!(Meaning::of(&key), Meaning::Length(_));
        }
        Ok((ports.both(), length.or(self.default_length)))
    }

    fn attributes(&mut self, mut take: impl FnMut(&str, &str)) -> Parsed<()> {
        let mut in_list = false;
        while let Some(Attribute { key, value, .. }) = self.attribute(&mut in_list)? {
            if let Some(value) = value {
                take(&key, &value);
            }
        }
        Ok(())
    }

    /// Reads the next attribute of a statement. `in_list` says whether a `[` is open.
    fn attribute(&mut self, in_list: &mut bool) -> Parsed<Option<Attribute>> {
        while !*in_list || self.lexer.eat("]")? {
            *in_list = self.lexer.eat("[")?;
            if !*in_list {
                return Ok(None);
            }
        }
        let offset = self.lexer.offset;
        let key = self.required("an attribute or `]`")?;
        let value = if self.lexer.eat("=")? { Some(self.required("a value")?) } else { None };
        while self.lexer.eat(",")? || self.lexer.eat(";")? {}
        Ok(Some(Attribute { key, value, offset }))
    }

    fn required(&mut self, wanted: &str) -> Parsed<String> {
        self.lexer.id()?.map_or_else(|| self.lexer.unexpected(wanted), Ok)
    }

    fn spend(&mut self, work: usize) -> Parsed<()> {
        let Some(left) = self.allowance.checked_sub(work) else {
            return fail(
                self.lexer.offset,
                "its subgraphs expand to more edges than a network can have",
            );
        };
        self.allowance = left;
        Ok(())
    }
}

/// Returns a label's plain text. The text is empty for `\N`, which stands for the node's id.
fn label(written: &str) -> String {
    let (mut text, mut chars) = (String::new(), written.chars());
    while let Some(c) = chars.next() {
        match (c == '\\').then(|| chars.next()).flatten() {
            Some('N') => return String::new(),
            Some('n' | 'l' | 'r') => text.push(' '),
            escaped => text.push(escaped.unwrap_or(c)),
        }
    }
    decode_html_entities(&text).into()
}
