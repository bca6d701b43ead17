//! Reads and writes the network files of other tools. This crate works on text, and opens no file.
//!
//! Of the project's crates, it may use only `qle-text`.

mod builder;
mod detect;
mod dot;
pub mod foreign;
mod format;
mod gexf;
mod gml;
mod graphml;
mod hints;
mod json;
mod length;
mod matrix_market;
mod pajek;
mod table;
mod write;
mod xml;

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

pub use format::Format;
pub use hints::{Columns, Comment, Hints};
pub use length::{MAX_KM, is_same_length};
pub use write::{to_dot, to_graphml};

pub const MAX_PARTIES: usize = 1024;
const MAX_DEPTH: usize = 64;

/// A network as its file gives it. A node's seat is its index in `nodes`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// The edges, without self-loops or duplicates. An edge may still be the reverse of another.
    pub edges: Vec<Edge>,
    /// Whether the graph is directed, or `None` if the file does not say.
    pub directed: Option<bool>,
    pub repeats: usize,
    pub self_loops: usize,
    /// Whether the format lists each link from both ends. A reverse edge is then not a parallel
    /// edge.
    pub lists_both_ends: bool,
    /// Notes on the parts of the file that were left out or merged.
    pub notes: Vec<String>,
    /// The format that the file was read as.
    pub format: Option<Format>,
    /// The columns of a table that hold the ends: their names, or their numbers from 1.
    pub columns: Option<[String; 2]>,
    /// Whether the file was read as a table, which may be a list of rows in JSON.
    pub is_table: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub id: String,
    pub label: Option<String>,
    /// The node's position in a drawing, with y pointing up.
    pub position: Option<[f64; 2]>,
    /// The node's longitude and latitude. Plain x and y coordinates do not set this.
    pub place: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub ends: [usize; 2],
    /// The ports at the two ends, from the attributes that qle itself writes.
    pub ports: Option<[u32; 2]>,
    /// The length, if the file gives one. The reverse of this edge may have another length.
    pub km: Option<f64>,
}

impl Edge {
    fn between(ends: [usize; 2]) -> Self {
        Self { ends, ports: None, km: None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub line: usize,
    pub cause: String,
    pub advice: Option<String>,
}

pub fn read(text: &str, hints: &Hints) -> Result<Graph, Error> {
    let mut text = without_fences(text);
    // macOS may write `ö` as two characters, and a name must be the same in both spellings.
    if !is_nfc(&text) {
        text = text.nfc().collect();
    }
    let text = &text;
    detect::read(text, hints).map_err(|error| error.located(text))
}

/// An error at a byte offset in the text.
#[derive(Clone)]
struct ParseError {
    offset: usize,
    cause: String,
    advice: Option<String>,
}

impl ParseError {
    fn new(offset: usize, cause: impl Into<String>) -> Self {
        Self { offset, cause: cause.into(), advice: None }
    }

    fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }

    fn located(self, text: &str) -> Error {
        Error { line: line_at(text, self.offset), cause: self.cause, advice: self.advice }
    }
}

type Parsed<T> = Result<T, ParseError>;

fn fail<T>(offset: usize, cause: impl Into<String>) -> Parsed<T> {
    Err(ParseError::new(offset, cause))
}

fn check_depth(depth: usize, offset: usize) -> Parsed<()> {
    if depth > MAX_DEPTH {
        fail(offset, format!("more than {MAX_DEPTH} levels of nesting"))
    } else {
        Ok(())
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.trim_end().bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The lines that are not blank, trimmed, each with its offset.
fn lines(text: &str) -> impl DoubleEndedIterator<Item = (usize, &str)> + Clone {
    text.lines()
        .map(|line| (offset_in(text, line), line.trim()))
        .filter(|(_, line)| !line.is_empty())
}

/// The offset at which `part` begins. It must be a slice of `text`.
fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// Quotes a piece of the file, shortened and made safe for a message.
fn quote(text: &str) -> String {
    format!("`{}`", qle_text::shortened(text, 40))
}

/// Blanks the fences of a Markdown code block that was copied whole.
fn without_fences(text: &str) -> Cow<'_, str> {
    if !text.trim_start().starts_with("```") {
        return text.into();
    }
    text.split_inclusive('\n')
        .map(|line| if line.starts_with("```") { "\n" } else { line })
        .collect()
}
