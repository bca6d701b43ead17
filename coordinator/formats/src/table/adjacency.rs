//! Adjacency lists: on each line a node, and then its neighbours.

use std::collections::HashSet;

use super::cell::{is_data, is_word, open_brackets};
use super::comments::refuse_hidden_rows;
use super::header::names_ends;
use super::rows::{Body, Row, Table};
use super::separator::{SEPARATORS, usual};
use super::shape::{Shape, are_distinct};
use super::split::{is_comment, split};
use crate::builder::Builder;
use crate::{Format, Graph, Hints, MAX_PARTIES, ParseError, Parsed, lines, quote};

/// Reads a file that says what it is: by its extension, by NetworkX's comments, or by colons.
pub(super) fn read_announced(text: &str, hints: &Hints) -> Parsed<Option<Graph>> {
    let is_named = hints.suggest(Format::AdjacencyList);
    if let Some(table) = split_at_colons(text) {
        let is_one_word = |node: &str| !node.contains([' ', '\t', ',', ';', '|']);
        return match unlisted(table.below(0)) {
            Some(_) if !is_named && !table.below(0).column(0).all(is_one_word) => Ok(None),
            Some((row, name)) if !is_named => Err(without_line(&table, row, name)),
            _ => read(&table).map(Some),
        };
    }
    let by_networkx =
        text.starts_with('#') && text.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "));
    if !is_named && !by_networkx {
        return Ok(None);
    }
    let checked = |table: &Table<'_>, graph: Graph| match hints.format {
        Some(_) => Ok(Some(graph)),
        None => refuse_hidden_rows(table, &graph, Format::AdjacencyList).map(|()| Some(graph)),
    };
    // A sign may be part of the names. The right one gives every neighbour a line of its own.
    for table in SEPARATORS.into_iter().filter_map(|separator| split(text, separator).ok()) {
        if is_multiline(&table) {
            return checked(&table, read_multiline(&table)?);
        } else if table.rows().any(|row| row.len() > 1) && is_closed(table.below(0)) {
            return checked(&table, read(&table)?);
        }
    }
    let table = split(text, usual(text))?;
    let has_data = || table.rows().any(|row| row.ids(1).any(is_data));
    match unlisted(table.below(0)) {
        Some((row, name)) if hints.format.is_none() && (by_networkx || has_split_names(&table)) => {
            Err(without_line(&table, row, name))
        }
        _ if hints.format.is_some() || (are_distinct(table.below(0).column(0)) && !has_data()) => {
            checked(&table, read(&table)?)
        }
        _ => Ok(None),
    }
}

fn without_line(table: &Table<'_>, row: Row<'_>, name: &str) -> ParseError {
    let why = format!("is from an adjacency list, but {} has no line of its own", quote(name));
    table.doubt(
        row,
        &why,
        "GraphML if names have spaces or signs in them, or else --format adjlist",
    )
}

/// Reads a file that only its rows show to be an adjacency list.
pub(super) fn recognise(table: &Table<'_>, hints: &Hints) -> Parsed<Option<Graph>> {
    if is_multiline(table) {
        return read_multiline(table).map(Some);
    }
    // A lone name at the top may be a title or a count. Further down it can only be a node.
    let titles = table.rows().take_while(|row| row.len() < 2).count();
    if table.below(titles).rows().any(|row| row.len() < 2) && is_closed(table.below(0)) {
        return read_unless_hidden(table);
    }
    let has_heading = table.row(titles).is_some_and(|row| {
        !names_ends(row.fields()) && (row.len() == 2 || row.fields().all(is_word))
    });
    let mut starts = [0, titles, titles + usize::from(has_heading)].into_iter();
    let Some(body) =
        starts.find_map(|first| Some(table.below(first)).filter(|&body| is_closed(body)))
    else {
        return Ok(None);
    };
    let Some(row) = body.rows().find(|row| row.len() > 2) else { return Ok(None) };
    let lists =
        Shape::of(body.rows().flat_map(|row| row.ids(1).map(move |other| [row.id(0), other])));
    let plain = Shape::of(table.below(titles.max(body.first)).pairs([0, 1]));
    let has_words = body.rows().any(|row| row.ids(2).any(is_word));
    let is_uneven = body.rows().any(|other| other.len() != row.len());
    // Weights that happen to be the numbers of nodes soon make a loop or a repeat.
    if lists.loops + lists.repeats > 0 || lists.is_same(&plain, hints.directed) {
        Ok(None)
    } else if titles + body.first == 0 && lists.is_symmetric() && (has_words || is_uneven) {
        read_unless_hidden(table)
    } else if hints.suggest(Format::EdgeList) && !has_words && !lists.is_symmetric() {
        Ok(None)
    } else {
        let why = "could be a node with its neighbours, or one link with its data";
        let heading = if titles + body.first > 0 { " with `#` before any heading" } else { "" };
        Err(table.doubt(row, why, format!("--format adjlist{heading}, or --format edgelist")))
    }
}

fn read_unless_hidden(table: &Table<'_>) -> Parsed<Option<Graph>> {
    let graph = read(table)?;
    refuse_hidden_rows(table, &graph, Format::AdjacencyList).map(|()| Some(graph))
}

/// Whether every node has one line of its own.
fn is_closed(body: Body<'_>) -> bool {
    are_distinct(body.column(0)) && unlisted(body).is_none()
}

/// For a list in which some neighbours have no line: whether they are likely to be pieces of names.
fn has_split_names(table: &Table<'_>) -> bool {
    let listed: HashSet<_> = table.below(0).column(0).collect();
    let neighbours: HashSet<_> = table.rows().flat_map(|row| row.ids(1)).collect();
    // Whoever gives one leaf a line gives each one.
    let lists_leaves = table.rows().any(|row| row.len() == 1 && neighbours.contains(row.id(0)));
    let pairs = table.below(0).pairs([0, 1]).map(|[first, next]| (first, next));
    let starts: HashSet<_> =
        pairs.filter(|(first, next)| is_word(first) && !listed.contains(next)).collect();
    let has_spaces = table.rows().flat_map(Row::fields).any(|name| name.contains(' '));
    lists_leaves
        || (has_spaces && !table.is_spaced() && table.separator != Some(b'\t'))
        || table.rows().any(|row| row.ids(1).zip(row.ids(2)).any(|pair| starts.contains(&pair)))
}

/// A neighbour that has no line of its own.
fn unlisted(body: Body<'_>) -> Option<(Row<'_>, &str)> {
    let listed: HashSet<_> = body.column(0).collect();
    body.rows().find_map(|row| Some((row, row.ids(1).find(|other| !listed.contains(other))?)))
}

/// Lines such as `a: b c` or `a: [b, c]`, if all are.
fn split_at_colons(text: &str) -> Option<Table<'_>> {
    let mut table = Table::new(text, None);
    for (offset, line) in lines(text).filter(|(_, line)| !is_comment(line)) {
        let (node, others) = line
            .split_once(": ")
            .or_else(|| line.split_once(":\t"))
            .or_else(|| Some((line.strip_suffix(':')?, "")))?;
        let others = others.split(" #").next()?.trim().trim_matches(['[', ']']);
        let signs: &[char] = if others.contains(',') { &[','] } else { &[' ', '\t'] };
        let others = others.split(signs).take(4 * MAX_PARTIES);
        let fields =
            std::iter::once(node).chain(others).map(|name| name.trim().trim_matches(['"', '\'']));
        table.push(offset, &Vec::from_iter(fields.filter(|name| !name.is_empty())));
    }
    // In `DE: Bonn,DE: Jena`, the colons belong to the names.
    let is_clean = table.rows().all(|row| {
        row.fields()
            .all(|name| !name.contains(": ") && !name.ends_with(':') && open_brackets(name) == 0)
    });
    (table.rows().len() > 0 && is_clean).then_some(table)
}

pub(super) fn read(table: &Table<'_>) -> Parsed<Graph> {
    let mut builder = builder();
    for row in table.rows() {
        if row.get(0).is_empty() {
            return Err(table.doubt(
                row,
                "begins with no node",
                "--format matrix, if it is the header of one",
            ));
        }
        builder.mention(row.id(0), row.offset)?;
        row.ids(1).try_for_each(|other| builder.link([row.id(0), other], None, row.offset))?;
    }
    builder.finish()
}

fn builder() -> Builder {
    let mut builder = Builder::default();
    (builder.graph.format, builder.graph.lists_both_ends) = (Some(Format::AdjacencyList), true);
    builder
}

/// NetworkX's other form: a node and its number of neighbours, and then a line `name {…}` for each.
fn is_multiline(table: &Table<'_>) -> bool {
    table.rows().all(|row| row.len() == 2)
        && table.rows().any(|row| row.get(1).starts_with("{'") || row.get(1) == "{}")
}

fn read_multiline(table: &Table<'_>) -> Parsed<Graph> {
    let (mut builder, mut rows) = (builder(), table.rows());
    while let Some(row) = rows.next() {
        let broken = || {
            table.doubt(
                row,
                "is not a node and the number of lines `name {…}` below it",
                "saving the graph as GraphML",
            )
        };
        builder.mention(row.id(0), row.offset)?;
        for _ in 0..row.id(1).parse::<usize>().map_err(|_| broken())? {
            let other = rows.next().filter(|other| is_data(other.get(1))).ok_or_else(broken)?;
            builder.link([row.id(0), other.id(0)], None, other.offset)?;
        }
    }
    builder.finish()
}
