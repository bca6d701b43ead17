//! GML: nested lists of keys and values.

use html_escape::decode_html_entities;

use crate::builder::{Attributes, Builder, parse_directed};
use crate::length::Length;
use crate::{Edge, Graph, Parsed, check_depth, fail, quote};

struct Lexer<'a> {
    text: &'a str,
    rest: &'a str,
}

/// A key and its value. The value is `None` if the key opens a list.
struct Pair<'a> {
    offset: usize,
    key: String,
    value: Option<&'a str>,
}

impl<'a> Lexer<'a> {
    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn skip_space(&mut self) {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
    }

    fn eat(&mut self, sign: char) -> bool {
        self.skip_space();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        taken
    }

    fn word(&mut self) -> &'a str {
        self.take_until(|c| c.is_whitespace() || "[]\"".contains(c))
    }

    /// The next pair of a list at this depth, or `None` at its end.
    fn pair(&mut self, depth: usize) -> Parsed<Option<Pair<'a>>> {
        check_depth(depth, self.offset())?;
        if depth > 0 && self.eat(']') {
            return Ok(None);
        }
        self.skip_space();
        let (offset, found) = (self.offset(), self.rest);
        if found.is_empty() {
            return if depth == 0 {
                Ok(None)
            } else {
                fail(offset, "the file ends inside a list; expected `]`")
            };
        }
        let key = self.word();
        if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return fail(
                offset,
                format!(
                    "expected a key, and found {}",
                    quote(found.lines().next().unwrap_or(found))
                ),
            );
        }
        let key = key.to_ascii_lowercase();
        let value = if self.eat('[') { None } else { Some(self.value(&key, offset)?) };
        Ok(Some(Pair { offset, key, value }))
    }

    fn value(&mut self, key: &str, offset: usize) -> Parsed<&'a str> {
        if self.eat('"') {
            let text = self.take_until(|c| c == '"');
            return if self.eat('"') {
                Ok(text)
            } else {
                fail(offset, "a string is not closed; expected `\"`")
            };
        }
        // An unquoted label that is alone on its line may have several words.
        let starts_line = || self.text[..offset].trim_end_matches([' ', '\t']).ends_with('\n');
        let ends_line = || self.rest.chars().find(|&c| "\n[]\"".contains(c)) == Some('\n');
        match if key == "label" && starts_line() && ends_line() {
            self.take_until(|c| c == '\n')
        } else {
            self.word()
        } {
            "" => fail(offset, format!("expected a value after {}", quote(key))),
            value => Ok(value),
        }
    }

    /// Calls `visit` for each plain value of the list, with the name of the list that holds it.
    fn walk(
        &mut self,
        depth: usize,
        list: &str,
        visit: &mut impl FnMut(&str, &Pair<'a>, &'a str) -> Parsed<()>,
    ) -> Parsed<()> {
        while let Some(pair) = self.pair(depth)? {
            match pair.value {
                Some(value) => visit(list, &pair, value)?,
                None => {
                    self.walk(depth + 1, if list.is_empty() { &pair.key } else { "deeper" }, visit)?
                }
            }
        }
        Ok(())
    }

    fn skip_list(&mut self, depth: usize) -> Parsed<()> {
        self.walk(depth, "", &mut |_, _, _| Ok(()))
    }
}

pub(crate) fn begins(text: &str) -> bool {
    let mut lexer = Lexer { text, rest: text };
    let mut pairs = std::iter::from_fn(|| lexer.pair(0).ok()?).take(16);
    pairs.find(|pair| pair.value.is_none()).is_some_and(|pair| pair.key == "graph")
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let (mut lexer, mut graph, mut by_yed) = (Lexer { text, rest: text }, None, false);
    while let Some(Pair { offset, key, value }) = lexer.pair(0)? {
        match (key.as_str(), value) {
            ("graph", None) if graph.is_some() => {
                return fail(offset, "a second graph begins; expected one in a file");
            }
            ("graph", None) => graph = Some(read_graph(&mut lexer, by_yed)?),
            ("creator", Some(creator)) => by_yed = creator.eq_ignore_ascii_case("yFiles"),
            (_, None) => lexer.skip_list(1)?,
            _ => {}
        }
    }
    graph.map_or_else(
        || fail(0, "expected `graph [`, with which GML begins"),
        Builder::finish_declared,
    )
}

fn read_graph(lexer: &mut Lexer<'_>, by_yed: bool) -> Parsed<Builder> {
    let mut builder = Builder::default();
    while let Some(Pair { offset, key, value }) = lexer.pair(1)? {
        match (key.as_str(), value) {
            ("directed", Some(value)) => {
                builder.graph.directed = Some(parse_directed(value, offset)?)
            }
            ("node", None) => read_node(lexer, &mut builder, offset)?,
            ("edge", None) => read_edge(lexer, &mut builder, by_yed, offset)?,
            ("node" | "edge", Some(_)) => {
                return fail(offset, format!("expected `[` after `{key}`"));
            }
            (_, None) => lexer.skip_list(2)?,
            _ => {}
        }
    }
    Ok(builder)
}

fn set_once<'a>(place: &mut Option<&'a str>, pair: &Pair<'_>, value: &'a str) -> Parsed<()> {
    match place.replace(value) {
        Some(_) => fail(pair.offset, format!("a second `{}`; expected `]` before it", pair.key)),
        None => Ok(()),
    }
}

fn read_node(lexer: &mut Lexer<'_>, builder: &mut Builder, offset: usize) -> Parsed<()> {
    let (mut id, mut attributes, mut is_group) = (None, Attributes::default(), false);
    lexer.walk(2, "", &mut |list, pair, value| {
        match (list, pair.key.as_str()) {
            ("", "id") => set_once(&mut id, pair, value)?,
            ("", "isgroup") => is_group = value != "0",
            ("", key) | ("graphics", key @ "x") => {
                attributes.offer(key, &decode_html_entities(value))
            }
            ("graphics", "y") => attributes.offer("y down", value),
            ("node" | "edge", _) => {
                return fail(
                    offset,
                    "this node holds another node or an edge; expected `]` before that",
                );
            }
            _ => {}
        }
        Ok(())
    })?;
    let Some(id) = id else {
        return fail(offset, "this node has no id; expected `id` and a number");
    };
    let node = builder.declare(&decode_html_entities(id), offset)?;
    builder.describe(node, attributes);
    if is_group {
        builder.mark_group(node);
    }
    Ok(())
}

fn read_edge(
    lexer: &mut Lexer<'_>,
    builder: &mut Builder,
    by_yed: bool,
    offset: usize,
) -> Parsed<()> {
    let (mut ends, mut arrowheads) = ([None; 2], None);
    let mut length = Length::default();
    lexer.walk(2, "", &mut |list, pair, value| match (list, pair.key.as_str()) {
        ("", "source") => set_once(&mut ends[0], pair, value),
        ("", "target") => set_once(&mut ends[1], pair, value),
        ("", key) => {
            builder.length_reader.offer(&mut length, key, &decode_html_entities(value), pair.offset)
        }
        ("node" | "edge", _) => {
            fail(offset, "this edge holds another edge or a node; expected `]` before that")
        }
        ("graphics", key) => {
            let heads: &mut [bool; 2] = arrowheads.get_or_insert_default();
            match (key, value) {
                (_, "none") => {}
                ("sourcearrow", _) | ("arrow", "first") => heads[0] = true,
                ("targetarrow", _) | ("arrow", "last") => heads[1] = true,
                ("arrow", "both") => *heads = [true; 2],
                _ => {}
            }
            Ok(())
        }
        _ => Ok(()),
    })?;
    let [Some(from), Some(to)] = ends.map(|end| end.map(decode_html_entities)) else {
        return fail(offset, "this edge lacks an end; expected `source` and `target`");
    };
    let ends = [builder.mention(&from, offset)?, builder.mention(&to, offset)?];
    let edge = Edge::between(ends);
    match arrowheads.filter(|_| by_yed && builder.graph.directed == Some(true)) {
        Some(arrowheads) => builder.add_drawn(edge, arrowheads, length),
        None => builder.add_with_length(edge, None, length),
    }
}
