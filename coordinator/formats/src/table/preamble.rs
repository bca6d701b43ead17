//! What stands above the links of an edge list: titles, counts, and a header.

use std::collections::HashSet;

use super::cell::{is_data, is_whole, is_word, number, squeezed};
use super::header::{PREAMBLE, are_akin, known_ends, paired_ends};
use super::rows::{Body, Row, Table};
use super::shape::Shape;
use crate::{Columns, Format, Hints, ParseError, Parsed, fail, line_at, quote};

pub(super) struct Preamble<'t> {
    /// The rows of links.
    pub body: Body<'t>,
    pub header: Option<Row<'t>>,
    /// The header's columns of the ends, if it names them.
    pub ends: Option<[usize; 2]>,
    pub notes: Vec<String>,
}

const AS_LINK: &str = "--format edgelist if it is a link";

pub(super) fn find<'t>(table: &'t Table<'t>, hints: &Hints) -> Parsed<Preamble<'t>> {
    let under = |index, ends| Preamble {
        body: table.below(index + 1),
        header: table.row(index),
        ends: Some(ends),
        notes: Vec::from_iter(table.row(index).filter(|_| index > 0).map(|header| {
            format!(
                "what is above the header on line {} is read as titles",
                line_at(table.text, header.offset)
            )
        })),
    };
    if let Some(Columns::Names(names)) = &hints.columns {
        return columns_named(table, names).map(|(index, ends)| under(index, ends));
    }
    for (index, row) in table.rows().enumerate().take(PREAMBLE) {
        if let Some(ends) = ends_named_by(table, index, row, hints)? {
            return Ok(under(index, ends));
        }
    }
    unnamed(table, hints)
}

fn columns_named(table: &Table<'_>, names: &[String; 2]) -> Parsed<(usize, [usize; 2])> {
    let place = |row: Row<'_>, name: &str| {
        let alike = || {
            row.fields().position(|field| !field.is_empty() && squeezed(field) == squeezed(name))
        };
        row.fields().position(|field| field == name).or_else(alike)
    };
    let ends = |(index, row)| Some((index, [place(row, &names[0])?, place(row, &names[1])?]));
    table
        .rows()
        .take(PREAMBLE)
        .enumerate()
        .filter_map(ends)
        .find(|(_, [from, to])| from != to)
        .ok_or_else(|| {
            let offset = table.rows().find(|row| row.len() > 1).map_or(0, |row| row.offset);
            let cause = format!(
                "no header has the columns {} and {}; the first row is {}",
                quote(&names[0]),
                quote(&names[1]),
                table.shown(offset)
            );
            ParseError::new(offset, cause).advise("two of its names, or two numbers from 1")
        })
}

fn names_in(body: Body<'_>) -> HashSet<&str> {
    body.pairs([0, 1]).flatten().collect()
}

/// The ends, if this row is a header that names them.
fn ends_named_by(
    table: &Table<'_>,
    index: usize,
    row: Row<'_>,
    hints: &Hints,
) -> Parsed<Option<[usize; 2]>> {
    let (known, paired) = (known_ends(row.fields()), paired_ends(row.fields()));
    let Some((ends, is_telling)) = known.or(paired.first().map(|&ends| (ends, false))) else {
        return Ok(None);
    };
    let (above, below) = (table.rows().take(index), table.below(index + 1));
    let names: HashSet<_> =
        below.pairs(ends).flatten().chain(above.clone().flat_map(Row::fields)).collect();
    let linked = |above: Row<'_>| {
        above.len() > 1
            && below.pairs(ends).flatten().any(|name| name == above.id(0) || name == above.id(1))
    };
    let follows_links = above.clone().all(|above| above.len() == row.len())
        && (index > 1 || above.clone().any(linked));
    let own = ends.map(|end| row.get(end));
    let recurs = own.iter().any(|name| names.contains(name));
    // A node may be named `start` or `r1`. It then has other links, or its row looks like theirs.
    let is_link = recurs
        || (!is_telling && row.fields().any(|field| number(field).is_some() || is_data(field)))
        || (!is_telling && names.iter().any(|name| are_akin(name, own[0])))
        || (known.is_none() && below.len() == 0);
    let has_blank = row.get(0).is_empty() && below.rows().all(|row| !row.get(0).is_empty());
    if follows_links || (is_link && !has_blank && !names_numbers(row, below)) {
        if is_telling
            && index == 0
            && hints.format != Some(Format::EdgeList)
            && !row.fields().any(|field| !is_word(field))
        {
            let advice = format!("--columns {} if it is a header, or {AS_LINK}", argument(own));
            return Err(table.doubt(
                row,
                "looks like a header, but nodes have these names too",
                advice,
            ));
        }
        return Ok(None);
    } else if known.is_none() && paired.len() > 1 && hints.columns.is_none() {
        let choices: Vec<_> = paired
            .iter()
            .take(4)
            .map(|ends| format!("--columns {}", argument(ends.map(|end| row.get(end)))))
            .collect();
        return Err(table.doubt(
            row,
            "has several pairs of columns that could be the ends",
            choices.join(", or "),
        ));
    }
    Ok(Some(ends))
}

/// Two names as the value of `--columns`, for a shell.
pub(super) fn argument(names: [&str; 2]) -> String {
    let value = names.map(|name| qle_text::shortened(name, 40)).join(",");
    if value.chars().all(|c| c.is_alphanumeric() || "_-.,".contains(c)) {
        value
    } else {
        format!("\"{value}\"")
    }
}

/// Whether it has a word over a later column that holds only numbers.
fn names_numbers(row: Row<'_>, below: Body<'_>) -> bool {
    let names_them = |column| {
        is_word(row.get(column))
            && below.column(column).all(|value| !is_word(value) || value == row.get(column))
            && below.column(column).any(|value| number(value).is_some())
    };
    (2..row.len().min(PREAMBLE)).any(names_them)
}

/// With no header that names the ends.
fn unnamed<'t>(table: &'t Table<'t>, hints: &Hints) -> Parsed<Preamble<'t>> {
    let singles = table.rows().take(PREAMBLE).take_while(|row| row.len() < 2).count();
    let Some(first) = table.row(singles).filter(|row| row.len() > 1) else {
        let offset = table.row(0).map_or(0, |row| row.offset);
        return fail(
            offset,
            format!(
                "expected the two ends of an edge on each line, and found {}",
                table.shown(offset)
            ),
        );
    };
    let mut preamble =
        Preamble { body: table.below(singles), header: None, ends: None, notes: Vec::new() };
    let mut skip = |rows: usize, what: &str| {
        preamble.body.first += rows;
        preamble.notes.push(format!(
            "line {}, {}, is read as {what}",
            line_at(table.text, first.offset),
            table.shown(first.offset)
        ));
    };
    let is_text = |row: &Row<'_>| row.len() < 2 || !(is_whole(row.get(0)) || is_whole(row.get(1)));
    let wordy = table.rows().skip(singles).take(3).take_while(is_text).count();
    let (rest, below_words) = (table.below(singles + 1), table.below(singles + wordy));
    let names = names_in(rest);
    let recurs = [0, 1].map(|end| names.contains(first.id(end)));
    let is_forced = hints.format == Some(Format::EdgeList);

    if first.get(0).is_empty() && rest.len() > 0 && rest.column(0).all(|index| !index.is_empty()) {
        (preamble.body, preamble.header) = (rest, Some(first));
    } else if wordy > 0
        && below_words.len() > 0
        && below_words.pairs([0, 1]).flatten().all(is_whole)
    {
        skip(wordy, "a heading and not as a link");
        preamble.header = table.row(singles + wordy - 1).filter(|row| row.len() > 1);
    } else if recurs == [false; 2]
        && (wordy > 0 && names_numbers(first, rest) || counts_columns(first, rest))
    {
        skip(1, "a header");
        preamble.header = Some(first);
    } else if singles == 0 && are_counts(first, rest, &names, recurs, is_forced)? {
        skip(1, "the counts of nodes and links");
    } else if recurs == [false; 2] && rest.len() > 0 && !is_forced {
        refuse_possible_header(table, first, &names, hints)?;
    }
    explain_singles(&mut preamble, singles, is_forced)?;
    Ok(preamble)
}

/// pandas names columns 0, 1, … unless it is told otherwise.
fn counts_columns(first: Row<'_>, rest: Body<'_>) -> bool {
    first.fields().zip(0..).all(|(field, place)| field == place.to_string())
        && rest.len() > 0
        && !rest.pairs([0, 1]).flatten().any(is_whole)
}

fn are_counts(
    first: Row<'_>,
    rest: Body<'_>,
    names: &HashSet<&str>,
    recurs: [bool; 2],
    is_forced: bool,
) -> Parsed<bool> {
    let (Ok(nodes), Ok(links), 2) =
        (first.id(0).parse::<usize>(), first.id(1).parse::<usize>(), first.len())
    else {
        return Ok(false);
    };
    let is_like_a_link = rest.rows().next().is_some_and(|next| next.len() == 2);
    let fits = nodes == names.len() && links == rest.len();
    let could_be_link = recurs == [true; 2] && nodes != links && is_like_a_link;
    // Some files list each link from both ends, and count it once.
    let fits_twice = || {
        nodes == names.len()
            && 2 * links.min(rest.len()) == rest.len()
            && Shape::of(rest.pairs([0, 1])).is_symmetric()
    };
    if !is_forced && ((fits && could_be_link) || (nodes > 0 && fits_twice())) {
        let why = "could be a link, or the counts of nodes and links";
        return Err(rest.table.doubt(first, why, format!("`#` before counts, or {AS_LINK}")));
    }
    Ok(fits && !could_be_link)
}

/// For a first row whose names have no other link.
fn refuse_possible_header(
    table: &Table<'_>,
    first: Row<'_>,
    names: &HashSet<&str>,
    hints: &Hints,
) -> Parsed<()> {
    let own = [first.get(0), first.get(1)];
    let has_data = first.fields().skip(2).any(|field| !is_word(field));
    // `r1,r2` is a link among others of its kind, but `Site A,Site B` may be a header even there.
    let is_wordy_pair = own[0].len() > 4 && !paired_ends(first.fields()).is_empty();
    let is_of_a_series =
        !is_wordy_pair && own.iter().all(|own| names.iter().any(|name| are_akin(name, own)));
    let why = if first.fields().any(|field| ["source", "target"].contains(&&*squeezed(field))) {
        "is a header that names one end; expected both source and target"
    } else if own.into_iter().any(is_whole) || has_data || is_of_a_series {
        return Ok(());
    } else {
        "could be a header, or a link apart from all others"
    };
    let ends = match hints.columns {
        Some(Columns::Places(ends)) => ends.map(|end| first.get(end)),
        _ => own,
    };
    Err(table.doubt(
        first,
        why,
        format!(
            "--columns {} with the names of the ends if it is a header, or {AS_LINK}",
            argument(ends)
        ),
    ))
}

/// Rows of one field above the links are titles, counts, or nodes that the links name again.
fn explain_singles(preamble: &mut Preamble<'_>, singles: usize, is_forced: bool) -> Parsed<()> {
    let Body { table, .. } = preamble.body;
    let names = if singles > 0 { names_in(preamble.body) } else { return Ok(()) };
    let highest = names.iter().filter_map(|name| name.parse::<usize>().ok()).max().unwrap_or(0);
    let rows = preamble.body.len();
    let counts = [names.len(), highest, highest.saturating_add(1), rows, rows / 2];
    let is_count =
        |row: &Row<'_>| row.id(0).parse().is_ok_and(|count: usize| counts.contains(&count));
    let others = || table.rows().take(singles).filter(|row| !is_count(row));
    let lists_nodes = others().any(|row| names.contains(row.id(0)));
    for row in others().filter(|row| !names.contains(row.id(0))) {
        if !is_forced && (lists_nodes || is_whole(row.get(0))) {
            let why = "is neither a link nor the count of the nodes or links";
            return Err(table.doubt(
                row,
                why,
                "--format edgelist to pass over it, or --format adjlist if it is a node",
            ));
        }
        preamble.notes.push(format!(
            "line {}, {}, is read as a title",
            line_at(table.text, row.offset),
            table.shown(row.offset)
        ));
    }
    Ok(())
}
