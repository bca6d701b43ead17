//! Pajek: numbered vertices, then sections of edges, arcs, lists or a matrix.

use html_escape::decode_html_entities;

use crate::builder::{Attributes, Builder};
use crate::length::Length;
use crate::table::entry;
use crate::{Edge, Graph, Parsed, fail, lines, quote};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Vertices,
    Pairs {
        directed: bool,
    },
    Lists {
        directed: bool,
    },
    /// A matrix, with the number of entries read so far, because a row may span several lines.
    Matrix(usize),
    /// A project's partitions and vectors, which say nothing of links.
    Other,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    /// For each vertex, whether its line has been read.
    described: Vec<bool>,
    /// The number of vertices of the first kind, in a two-mode network.
    first_mode: Option<usize>,
    has_matrix: bool,
    has_edges: bool,
}

fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    lines(text).filter(|(_, line)| !line.starts_with(['%', '#']) && !line.starts_with("/*"))
}

/// The name of the section that this line opens, in lower case.
fn section_name(line: &str) -> Option<String> {
    let name = line.strip_prefix('*')?.trim_start().chars().take_while(char::is_ascii_alphabetic);
    Some(name.collect::<String>().to_ascii_lowercase())
}

pub(crate) fn begins(text: &str) -> bool {
    let first = content(text).next().and_then(|(_, line)| section_name(line));
    matches!(first.as_deref(), Some("network" | "vertices"))
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let (mut parser, mut section) = (Parser::default(), Section::Start);
    for (offset, line) in content(text) {
        match (section_name(line), &mut section) {
            (Some(name), _) => {
                parser.close(section, offset)?;
                section = parser.open(&name, line, section, offset)?;
            }
            (None, Section::Start) => {
                return fail(offset, format!("expected `*Vertices`, and found {}", quote(line)));
            }
            (None, Section::Vertices) => parser.read_vertex(line, offset)?,
            (None, &mut Section::Pairs { directed }) => {
                parser.read_links(line, 1, directed, offset)?
            }
            (None, &mut Section::Lists { directed }) => {
                parser.read_links(line, usize::MAX, directed, offset)?;
            }
            (None, Section::Matrix(entries)) => parser.read_entries(line, entries, offset)?,
            (None, Section::Other) => {}
        }
    }
    parser.close(section, text.len())?;
    if parser.has_matrix && !parser.has_edges {
        parser.builder.graph.directed = None;
        return parser.builder.finish_matrix();
    }
    parser.builder.finish()
}

impl Parser {
    fn open(&mut self, name: &str, line: &str, last: Section, offset: usize) -> Parsed<Section> {
        let is_first = self.described.is_empty();
        Ok(match name {
            "network" if is_first => Section::Start,
            "vertices" if is_first => {
                let mut counts = line.split_whitespace().filter_map(|word| word.parse().ok());
                let Some(count @ 1..) = counts.next() else {
                    return fail(offset, "expected the number of vertices after `*Vertices`");
                };
                self.builder.declare_numbered(1, count, offset)?;
                self.described = vec![false; count];
                self.first_mode = counts.next().filter(|first| (1..count).contains(first));
                Section::Vertices
            }
            _ if is_first => return fail(offset, "expected `*Vertices` before any other section"),
            "vertices" if last == Section::Other => Section::Other,
            "network" | "vertices" => {
                return fail(offset, "a second network begins; expected one in a file");
            }
            "edges" | "arcs" => Section::Pairs { directed: name == "arcs" },
            "edgeslist" | "arcslist" => Section::Lists { directed: name == "arcslist" },
            "matrix" => Section::Matrix(0),
            "partition" | "vector" | "permutation" | "cluster" | "hierarchy" => Section::Other,
            _ => {
                let expected = "expected `*Edges`, `*Arcs`, their lists, or `*Matrix`";
                return fail(offset, format!("{} is no section; {expected}", quote(line)));
            }
        })
    }

    fn close(&self, section: Section, offset: usize) -> Parsed<()> {
        let [rows, columns] = self.matrix_size();
        match section {
            Section::Matrix(entries) if entries != rows * columns => fail(
                offset,
                format!("the matrix has {entries} entries; expected {rows} rows of {columns}"),
            ),
            _ => Ok(()),
        }
    }

    fn matrix_size(&self) -> [usize; 2] {
        let count = self.described.len();
        self.first_mode.map_or([count; 2], |first| [first, count - first])
    }

    fn vertex(&self, word: &str, offset: usize) -> Parsed<usize> {
        let count = self.described.len();
        match word.parse::<usize>() {
            Ok(number) if (1..=count).contains(&number) => Ok(number - 1),
            _ => fail(
                offset,
                format!("expected a vertex from 1 to {count}, and found {}", quote(word)),
            ),
        }
    }

    fn read_vertex(&mut self, line: &str, offset: usize) -> Parsed<()> {
        let (number, rest) = first_word(line);
        let vertex = self.vertex(number, offset)?;
        if std::mem::replace(&mut self.described[vertex], true) {
            return fail(
                offset,
                format!("vertex {number} has a second line; expected `*Edges` before the edges"),
            );
        }
        // NetworkX leaves the quotes inside a label as they are.
        let quoted = rest
            .strip_prefix('"')
            .and_then(|rest| rest.split_once("\" ").or(rest.rsplit_once('"')));
        let (label, rest) = quoted.unwrap_or(first_word(rest));
        let mut attributes = Attributes::default();
        attributes.offer("label", &decode_html_entities(label));
        let place: Vec<_> = rest.split_whitespace().take(2).collect();
        // NetworkX puts every vertex that has no position at the origin.
        if place != ["0.0"; 2] {
            ["x", "y down"]
                .iter()
                .zip(place)
                .for_each(|(axis, value)| attributes.offer(axis, value));
        }
        self.builder.describe(vertex, attributes);
        Ok(())
    }

    /// Reads a line that has a vertex, and then at most `max` vertices that it is linked to.
    fn read_links(&mut self, line: &str, max: usize, directed: bool, offset: usize) -> Parsed<()> {
        let (from, rest) = first_word(line);
        let from = self.vertex(from, offset)?;
        if max == 1 && rest.is_empty() {
            return fail(
                offset,
                format!("expected the two ends of an edge, and found {}", quote(line)),
            );
        }
        self.has_edges = true;
        self.builder.graph.lists_both_ends |= max > 1;
        let length =
            if max == 1 { self.length(first_word(rest).1, offset)? } else { Length::default() };
        for word in rest.split_whitespace().take(max) {
            let ends = [from, self.vertex(word, offset)?];
            self.builder.add_with_length(Edge::between(ends), Some(directed), length)?;
        }
        Ok(())
    }

    /// Reads what follows an edge's ends: an optional weight, and then keys with their values.
    fn length(&mut self, text: &str, offset: usize) -> Parsed<Length> {
        let (weight, after) = first_word(text);
        let mut rest = if entry(weight).is_some() { after } else { text };
        let mut length = Length::default();
        while !rest.is_empty() {
            let (key, after) = first_field(rest);
            let (value, after) = first_field(after);
            self.builder.length_reader.offer(&mut length, key, value, offset)?;
            rest = after;
        }
        Ok(length)
    }

    fn read_entries(&mut self, line: &str, entries: &mut usize, offset: usize) -> Parsed<()> {
        let [rows, columns] = self.matrix_size();
        self.has_matrix |= self.first_mode.is_none();
        for word in line.split_whitespace() {
            let ends = [*entries / columns, self.first_mode.unwrap_or(0) + *entries % columns];
            *entries += 1;
            match entry(word) {
                None => {
                    return fail(offset, format!("expected a number, and found {}", quote(word)));
                }
                Some(value) if value != 0.0 && ends[0] < rows => {
                    self.builder.add(Edge::between(ends), self.first_mode.map(|_| false));
                }
                Some(_) => {}
            }
        }
        // If the file also has edges, the matrix entries are directed arcs.
        self.builder.graph.directed = Some(true);
        Ok(())
    }
}

/// Like [`first_word`], but quotes hold several words together.
fn first_field(text: &str) -> (&str, &str) {
    let quoted = text.strip_prefix('"').and_then(|rest| rest.split_once('"'));
    quoted.map_or(first_word(text), |(field, rest)| (field, rest.trim_start()))
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}
