//! Splits a text into rows and fields, as a dialect says.
//!
//! This does not use a CSV library, because none accepts several separators at once or a separator
//! of several characters.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::cell::{Cell, is_attributes, is_placeholder, plain_name};
use super::dialect::{ARROWS, Dialect, is_usual_comment};
use super::rows::{Line, Table};
use crate::{Comment, offset_in};

const MAX_TUPLE_BYTES: usize = 128;

/// Splits these bytes of `text`. Blank lines, comments and horizontal rules are left out.
pub(super) fn split<'a>(text: &'a str, bytes: Range<usize>, dialect: &Dialect) -> Table<'a> {
    let table = Splitter::new(text, dialect).split(bytes.clone(), &HashSet::new());
    // A line that begins with `%x` is not a comment if `%x` is a name elsewhere.
    let names = table.cells.iter().map(|cell| cell.text);
    let names = names.filter(|name| is_usual_comment(name) && name.contains(char::is_alphanumeric));
    let names = HashSet::from_iter(names);
    if names.is_empty() || dialect.comment != Comment::Usual {
        return table;
    }
    drop(table);
    Splitter::new(text, dialect).split(bytes, &names)
}

struct Splitter<'a, 'd> {
    dialect: &'d Dialect,
    is_spaced: bool,
    /// The separators that can enclose an empty field, longest first. White space and brackets
    /// cannot.
    signs: Vec<&'d str>,
    brackets: Vec<char>,
    table: Table<'a>,
    cell_of: HashMap<&'a str, u32>,
}

impl<'a, 'd> Splitter<'a, 'd> {
    fn new(text: &'a str, dialect: &'d Dialect) -> Self {
        let brackets = "()[]{}".chars().filter(|sign| dialect.has(&sign.to_string())).collect();
        let mut signs = Vec::from_iter(dialect.separators.iter().map(String::as_str));
        signs.retain(|sign| !["", " ", "(", ")", "[", "]", "{", "}"].contains(sign));
        signs.sort_by_key(|sign| usize::MAX - sign.len());
        let (cells, fields, lines) = (vec![Cell::new("", 0)], Vec::new(), Vec::new());
        let table = Table { text, cells, fields, lines, dialect: dialect.clone() };
        let cell_of = HashMap::from([("", 0)]);
        Self { dialect, is_spaced: dialect.has(" "), signs, brackets, table, cell_of }
    }

    fn split(mut self, bytes: Range<usize>, names: &HashSet<&str>) -> Table<'a> {
        let mut rest = &self.table.text[bytes];
        while let Some(line) = rest.split_inclusive('\n').next() {
            let content = line.trim();
            let is_comment = self.dialect.comment == Comment::Usual
                && is_usual_comment(content)
                && !names.contains(self.plain(content).0.trim_end());
            // A horizontal rule may be drawn above or below a header, as in Markdown.
            let is_rule = content.len() > 4
                && content.bytes().all(|byte| b"-=+|: ".contains(&byte))
                && (content.contains("--") || content.contains("==") || self.table.lines.len() < 2);
            if !is_comment && !is_rule {
                rest = self.row(rest, content.starts_with('|') && content.ends_with('|'));
            }
            rest = rest.split_once('\n').map_or("", |(_, next)| next);
        }
        self.table
    }

    /// Adds the row with which `rest` begins, unless it is empty. Returns what follows its fields.
    fn row(&mut self, mut rest: &'a str, is_framed: bool) -> &'a str {
        let offset = offset_in(self.table.text, rest) as u32;
        let first = self.table.fields.len();
        let mut line = Line { offset, first_field: first as u32, ..Line::default() };
        let is_framed = is_framed && self.dialect.has("|");
        rest = self.skip_padding(if is_framed { &rest.trim_start()[1..] } else { rest });
        let mut expects_field = false;
        // A line that was not skipped as a comment may begin with a name such as `#5`.
        let is_name = self.dialect.comment == Comment::Usual && rest.starts_with('#');
        while !self.is_end(rest) || (is_name && line.width == 0) {
            let enclosed = self.enclosed(rest, line.width);
            line.has_open_quote |= enclosed.is_none()
                && rest.starts_with('"')
                && rest[1..].matches(['"', '\n']).next() != Some("\"")
                && (line.width < 2 || !self.is_spaced);
            let (field, after) = enclosed.unwrap_or_else(|| self.plain(rest));
            let cell = self.cell(field.trim());
            self.table.cells[cell as usize].is_quoted |= enclosed.is_some();
            self.table.fields.push(cell);
            line.width += 1;
            rest = self.skip_padding(after);
            let sign = self.sign(rest);
            expects_field = sign.is_some();
            if let Some(sign) = sign {
                let arrow = ARROWS.iter().find(|(arrow, _)| *arrow == sign.trim());
                line.directed = arrow.map(|&(_, directed)| directed).or(line.directed);
                rest = self.skip_padding(&rest[sign.len()..]);
            }
        }
        line.width += u32::from(expects_field && !is_framed);
        let last = self.table.fields[first..].iter().rposition(|&cell| cell != 0);
        self.table.fields.truncate(last.map_or(first, |last| first + last + 1));
        self.table.lines.extend(last.map(|_| line));
        rest
    }

    fn cell(&mut self, text: &'a str) -> u32 {
        if let Some(&cell) = self.cell_of.get(text) {
            let name = self.table.cells[cell as usize].name;
            self.table.cells[name as usize].recurs = name != 0;
            return cell;
        }
        let name = (plain_name(text) != text).then(|| self.cell(plain_name(text)));
        let cell = self.table.cells.len() as u32;
        self.table.cells.push(Cell::new(text, name.unwrap_or(cell)));
        self.cell_of.insert(text, cell);
        cell
    }

    /// Returns the separator that `rest` starts with. A space at the end of a separator also
    /// matches a tab or the end of a line.
    fn sign(&self, rest: &str) -> Option<&'d str> {
        self.signs.iter().find_map(|&sign| {
            let bare = sign.trim_end_matches(' ');
            let after = rest.strip_prefix(bare)?;
            (bare == sign || after.chars().next().is_none_or(char::is_whitespace)).then_some(bare)
        })
    }

    /// Whether the row ends here, with its line or with a comment.
    fn is_end(&self, rest: &str) -> bool {
        let is_comment = match &self.dialect.comment {
            Comment::Usual => {
                self.is_spaced
                    && (rest.starts_with('#') || rest.starts_with("// "))
                    && !is_placeholder(rest)
            }
            Comment::Marker(marker) => rest.starts_with(marker),
            Comment::None => false,
        };
        rest.is_empty() || rest.starts_with('\n') || is_comment
    }

    fn skip_padding(&self, rest: &'a str) -> &'a str {
        let is_padding = |c: char| (c.is_whitespace() && c != '\n') || self.brackets.contains(&c);
        let end = |&(at, c): &(usize, char)| !is_padding(c) || self.sign(&rest[at..]).is_some();
        &rest[rest.char_indices().find(end).map_or(rest.len(), |(at, _)| at)..]
    }

    /// Splits `rest` into the unquoted field at its start and what follows that field.
    fn plain(&self, rest: &'a str) -> (&'a str, &'a str) {
        let end = |&(at, c): &(usize, char)| {
            // After a number, `#` begins a usual comment. Anywhere else in a word it is part of a
            // name.
            let is_in_name = || {
                c == '#'
                    && self.dialect.comment == Comment::Usual
                    && rest[..at].parse::<f64>().is_err()
            };
            (self.is_spaced && c.is_whitespace())
                || self.brackets.contains(&c)
                || self.sign(&rest[at..]).is_some()
                || (self.is_end(&rest[at..]) && !is_in_name())
        };
        rest.split_at(rest.char_indices().find(end).map_or(rest.len(), |(at, _)| at))
    }

    /// Splits `rest` into the quoted or bracketed field at its start and what follows that field.
    fn enclosed(&self, rest: &'a str, column: u32) -> Option<(&'a str, &'a str)> {
        let line = || rest.split('\n').next().unwrap_or(rest);
        let (field, after) = match rest.as_bytes()[0] {
            b'"' => {
                let mut quotes = rest.match_indices('"').skip(1).map(|(at, _)| at);
                let end = loop {
                    let at = quotes.next()?;
                    if !rest[at + 1..].starts_with('"') {
                        break at;
                    }
                    quotes.next();
                };
                Some((&rest[1..end], &rest[end + 1..]))
                    .filter(|(field, _)| !(self.is_spaced && field.contains('\n')))?
            }
            b'\'' if self.dialect.separators.len() > 1 || self.dialect.has(": ") => {
                let end = 1 + rest[1..]
                    .find(['\'', '\n'])
                    .filter(|&at| rest[at + 1..].starts_with('\''))?;
                (&rest[1..end], &rest[end + 1..])
            }
            // NetworkX quotes neither an edge's attributes nor a tuple.
            b'{' if column > 0 && (is_attributes(self.plain(rest).0) || rest.starts_with("{'")) => {
                return Some(rest.split_at(line().rfind('}').map_or(line().len(), |at| at + 1)));
            }
            b'(' => {
                let mut depth = 0;
                let end =
                    rest.bytes().take(MAX_TUPLE_BYTES).take_while(|&byte| byte != b'\n').position(
                        |byte| {
                            depth += i32::from(byte == b'(') - i32::from(byte == b')');
                            depth == 0
                        },
                    )?;
                let is_tuple = rest[..end].contains([',', ' ']);
                let field = if self.is_spaced && is_tuple { &rest[1..end] } else { &rest[..=end] };
                (field, &rest[end + 1..])
            }
            _ => return None,
        };
        let next = self.skip_padding(after);
        let is_apart = self.is_spaced && next.len() < after.len();
        (is_apart || self.is_end(next) || self.sign(next).is_some()).then_some((field, after))
    }
}
