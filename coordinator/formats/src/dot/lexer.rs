//! The tokens of DOT.

use crate::{Parsed, fail, quote};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Id(String),
    /// A keyword in lower case, a punctuation mark, or an arrow.
    Fixed(&'static str),
    End,
}

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];
const SIGNS: [&str; 11] = ["->", "--", "{", "}", "[", "]", "=", ";", ",", ":", "+"];

pub(super) struct Lexer<'a> {
    length: usize,
    rest: &'a str,
    pub token: Token,
    /// Where the token begins.
    pub offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Parsed<Self> {
        let mut lexer = Self { length: text.len(), rest: text, token: Token::End, offset: 0 };
        lexer.advance().map(|_| lexer)
    }

    pub fn eat(&mut self, fixed: &'static str) -> Parsed<bool> {
        Ok(self.token == Token::Fixed(fixed) && self.advance().map(|_| true)?)
    }

    pub fn expect(&mut self, fixed: &'static str) -> Parsed<()> {
        if self.eat(fixed)? { Ok(()) } else { self.unexpected(&format!("`{fixed}`")) }
    }

    /// Reads an id, if one comes next. Strings that are joined by `+` form a single id.
    pub fn id(&mut self) -> Parsed<Option<String>> {
        let mut whole: Option<String> = None;
        while let Token::Id(part) = &self.token {
            whole.get_or_insert_default().push_str(part);
            self.advance()?;
            if !self.eat("+")? {
                break;
            }
        }
        Ok(whole)
    }

    pub fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let found = match &self.token {
            Token::Id(text) => quote(text),
            Token::Fixed(text) => quote(text),
            Token::End => "the end of the file".into(),
        };
        fail(self.offset, format!("expected {wanted}, and found {found}"))
    }

    fn advance(&mut self) -> Parsed<()> {
        self.skip_space()?;
        self.token = if let Some(sign) = SIGNS.into_iter().find(|sign| self.rest.starts_with(sign))
        {
            self.rest = &self.rest[sign.len()..];
            Token::Fixed(sign)
        } else {
            match self.rest.chars().next() {
                None => Token::End,
                Some('"') => Token::Id(self.string()?),
                Some('<') => Token::Id(self.markup()?),
                Some(first) => self.word(first)?,
            }
        };
        Ok(())
    }

    fn skip_space(&mut self) -> Parsed<()> {
        loop {
            self.rest = self.rest.trim_start();
            self.offset = self.length - self.rest.len();
            self.rest = if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.rest.split_once('\n').map_or("", |(_, rest)| rest)
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let Some((_, rest)) = comment.split_once("*/") else {
                    return fail(self.offset, "a comment is not closed; expected `*/`");
                };
                rest
            } else {
                return Ok(());
            };
        }
    }

    fn word(&mut self, first: char) -> Parsed<Token> {
        let belongs = |c: char| {
            c.is_ascii_alphanumeric() || "_.".contains(c) || !(c.is_ascii() || c.is_whitespace())
        };
        let sign = usize::from(
            first == '-' && self.rest[1..].starts_with(|c: char| c.is_ascii_digit() || c == '.'),
        );
        let word;
        (word, self.rest) = self.rest.split_at(
            self.rest[sign..].find(|c| !belongs(c)).map_or(self.rest.len(), |end| sign + end),
        );
        // Graphviz would read `a-1` as two nodes, which is never what was meant.
        let runs_on = self.rest.starts_with('-')
            && !self.rest.starts_with("--")
            && !self.rest.starts_with("->");
        if word.is_empty() || runs_on {
            let found = quote(self.rest.lines().next().unwrap_or_default());
            return fail(
                self.offset,
                format!(
                    "expected a name, which needs quotes if it has signs in it, and found {found}"
                ),
            );
        }
        let keyword = KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word));
        Ok(keyword.map_or_else(|| Token::Id(word.into()), Token::Fixed))
    }

    /// Reads a quoted string. Only `\"` and a line continuation are unescaped here. Other escapes
    /// are left for the code that reads labels.
    fn string(&mut self) -> Parsed<String> {
        let (mut text, mut chars) = (String::new(), self.rest[1..].chars());
        while let Some(c) = chars.next() {
            match (c, (c == '\\').then(|| chars.next()).flatten()) {
                ('"', _) => {
                    self.rest = chars.as_str();
                    return Ok(text);
                }
                (_, Some('\n')) => {}
                (_, Some('"')) => text.push('"'),
                (c, escaped) => text.extend([c].into_iter().chain(escaped)),
            }
        }
        fail(self.offset, "a string is not closed; expected `\"`")
    }

    /// Reads an HTML string `<…>`, and returns its text without the tags inside it.
    fn markup(&mut self) -> Parsed<String> {
        let (mut text, mut depth) = (String::new(), 0_usize);
        for (index, c) in self.rest.char_indices() {
            match c {
                '<' => depth += 1,
                '>' if depth == 1 => {
                    self.rest = &self.rest[index + 1..];
                    return Ok(text);
                }
                '>' => depth -= 1,
                _ => text.extend((depth == 1).then_some(c)),
            }
        }
        fail(self.offset, "an HTML string is not closed; expected `>`")
    }
}
