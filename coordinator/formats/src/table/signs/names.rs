//! The signs that a name is no party's. A table declares no nodes, so each mistake makes a new one.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::super::cell::{Cell, Kind, number};
use super::super::split::split;
use super::{Flags, Match, Refusal, Row, doubt, flag};
use crate::{Format, Hints, ParseError, lines, quote};

/// How many comments are examined, and how many fields of each.
const MAX_COMMENTS: usize = 64;

/// What people write that is no name, besides the words for a missing number.
const PLACEHOLDERS: &str =
    r"-1 ? -- – — nil tbd unknown n.a. \n (blank) (empty) and nodes vertices";

/// The signs that begin a comment, a further name or a weight.
const SIGNS: [&str; 10] = ["#", "%", ",", ";", "|", "\t", ":", "=", "(", "["];

/// The names, unless the table declares each of them by a line of its own.
fn undeclared<'f, 't>(found: &'f Match<'t>) -> impl Iterator<Item = &'t Cell<'t>> + Clone + 'f {
    let is_open = !found.declares_parties();
    found.network.names.iter().copied().filter(move |_| is_open)
}

fn doubt_name(found: &Match<'_>, name: &Cell<'_>, why: &str, fix: Flags) -> Option<Refusal> {
    let row = found.parts.rows().find(|row| row.from(0).any(|cell| cell.name == name.name))?;
    Some(doubt(row, why, [fix]))
}

pub(super) fn alike(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let (seat, why) = look_alikes(undeclared(found).map(|name| name.text))?;
    doubt_name(found, found.network.names[seat], &format!("has a doubtful name: {why}"), Vec::new())
}

pub(super) fn placeholder(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let is_one = |name: &&Cell<'_>| {
        name.kind == Kind::Missing
            || PLACEHOLDERS.split(' ').any(|word| word.eq_ignore_ascii_case(name.text))
    };
    let name = undeclared(found).find(is_one)?;
    let values =
        Vec::from_iter(hints.no_link.iter().flatten().map(String::as_str).chain([name.text]));
    let why = format!("has {} as a name, which may stand for no party", quote(name.text));
    doubt_name(found, name, &why, flag("no-link", values.join(",")))
}

/// A name holds other names, a comment or a weight, or is a piece of a name.
pub(super) fn compound(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let dialect = &found.parts.table.dialect;
    let all = HashSet::<&str>::from_iter(found.network.names.iter().map(|name| name.text));
    let is_party = |piece: &str| all.contains(piece.trim());
    let is_several = |text: &str| {
        let mut pieces =
            text.split(|c: char| !c.is_alphanumeric()).filter(|piece| !["", "and"].contains(piece));
        pieces.clone().count() > 1 && pieces.all(is_party)
    };
    let sign = |text: &str| {
        SIGNS.into_iter().find(|sign| text.find(sign) > Some(0) && text.split(sign).any(is_party))
    };
    // After an arrow or a colon, a space begins a weight unless the names before it have spaces too.
    let is_terse = (dialect.is_dash() || dialect.marks_lists())
        && !found.parts.column(0).any(|head| head.text.contains(' '));
    let has_weight = |text: &str| {
        text.split(' ')
            .nth(1)
            .is_some_and(|word| is_party(word) || !word.starts_with(char::is_alphabetic))
    };
    let is_csv = found.is_named && dialect.format() != Format::EdgeList;
    let is_unclear = |text| {
        sign(text).is_some() || (is_terse && has_weight(text)) || (!is_csv && is_fragment(text))
    };
    let name = undeclared(found).find(|name| {
        name.kind == Kind::Word
            && (is_several(name.text) || (!name.is_quoted && is_unclear(name.text)))
    })?;

    let splitting = |sign| {
        flag("separator", [&dialect.separators[..], &[String::from(sign)]].concat().join("\n"))
    };
    let fix = match sign(name.text) {
        _ if name.is_quoted => Vec::new(),
        Some(marker @ ("#" | "%")) => flag("comment", marker),
        Some(sign @ ("," | ";" | "|")) => [flag("format", "adjlist"), splitting(sign)].concat(),
        sign if dialect.is_dash() => {
            [flag("format", "edgelist"), splitting(sign.unwrap_or(" "))].concat()
        }
        sign => splitting(sign.unwrap_or(" ")),
    };
    doubt_name(
        found,
        name,
        &format!("has {} as one name, which may be more or less than that", quote(name.text)),
        fix,
    )
}

fn is_fragment(text: &str) -> bool {
    text.matches(['(', '[', '{']).count() != text.matches([')', ']', '}']).count()
        || text.ends_with([':', ',', ';'])
        || ["\"", "{}", "{'"].iter().any(|signs| text.contains(signs))
        || text.split(' ').all(|word| number(word).is_some())
        || !text.contains(|c: char| c.is_alphanumeric() || !c.is_ascii())
}

/// A line such as `#5,b` may be a comment, or begin with a name. It is a comment if `5` is a party.
pub(super) fn in_comment(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (table, names) = (found.parts.table, &found.network.names);
    let is_party = |word: &str| names.iter().any(|name| !name.is_number() && name.text == word);
    let is_skipped = |&(offset, line): &(usize, &str)| {
        line.strip_prefix(['#', '%']).is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
            && table.lines.binary_search_by_key(&offset, |row| row.offset as usize).is_err()
    };
    let has_name = |&(_, line): &(usize, &str)| {
        let row = split(line, 1..line.len(), &table.dialect);
        let fields =
            Vec::from_iter(row.rows(0..row.lines.len()).flat_map(Row::texts).take(MAX_COMMENTS));
        let Some((first, others)) = fields.split_first() else { return false };
        let names_columns =
            names.is_empty() && fields.len() == found.first().len() && !table.dialect.has(" ");
        let recurs = || table.text.contains(&format!(" {}{first}", &line[..1]));
        (line.starts_with('%') || !is_party(first))
            && (names_columns || others.iter().any(|field| is_party(field)) || recurs())
    };
    let mut comments = lines(table.text).filter(is_skipped).take(MAX_COMMENTS);
    let (offset, line) = comments.find(has_name).filter(|_| hints.comment.is_none())?;
    let error =
        ParseError::new(offset, format!("{} may be a comment, or begin with a name", quote(line)));
    Some(Refusal { error, fixes: vec![flag("comment", "none")], layout: None })
}

/// Finds a name that differs from an earlier one only in case, spaces, accents or the spelling of a whole
/// number. Returns its index, and the cause of the doubt.
pub(crate) fn look_alikes<'n>(names: impl Iterator<Item = &'n str>) -> Option<(usize, String)> {
    let mut seen = HashMap::new();
    names.enumerate().find_map(|(index, name)| {
        let is_gap = |c: char| c.is_whitespace() || (c == '_' && !name.contains(char::is_numeric));
        let is_accent = |c: char| ('\u{300}'..='\u{36f}').contains(&c);
        let plain =
            String::from_iter(name.nfkd().filter(|&c| !is_gap(c) && !is_accent(c))).to_lowercase();
        let whole = number(&plain).filter(|number| number.fract() == 0.0 && number.abs() < 1e15);
        let plain = whole
            .map_or_else(|| plain.trim_end_matches(['.', ',']).into(), |whole| whole.to_string());
        let [earlier, later] = [seen.insert(plain, name)?, name].map(quote);
        Some((index, format!("{earlier} and {later} look alike, and would be two parties")))
    })
}
