//! The signs that the wrong columns have been taken for the ends of a link.

use super::super::cell::{Cell, Kind, are_counting};
use super::super::network::Network;
use super::{MAX_COLUMNS, Match, Refusal, Row, columns_flag, doubt, flag};
use crate::{Format, Hints};

/// Another reading's network, if it is in one piece, has no loop or repeat, and has a new link.
fn rival<'t>(found: &Match<'t>, layout: Format, columns: [usize; 2]) -> Option<Network<'t>> {
    let rival = found.parts.clone().with_columns(layout, &columns).apply().ok()?;
    let seat = |seat: usize| found.network.seat_of(rival.names[seat]);
    let is_new = |[a, b]: [usize; 2]| {
        !seat(a).zip(seat(b)).is_some_and(|ends| found.network.joins(ends.into()))
    };
    (rival.is_simple() && rival.is_connected() && rival.pairs().any(is_new)).then_some(rival)
}

/// Whether a header or the extension says that the ends are the right ones.
fn is_told(found: &Match<'_>, hints: &Hints) -> bool {
    found.is_named || (hints.suggest(Format::EdgeList) && found.first().len() <= 3)
}

/// Whether a column after the ends could hold names.
fn has_more(found: &Match<'_>) -> bool {
    let mut rest = found
        .parts
        .rows()
        .flat_map(|row| row.from(found.parts.reading.columns[1] + 1).take(MAX_COLUMNS));
    rest.any(|cell| matches!(cell.kind, Kind::Word | Kind::Integer))
}

/// The header names a second pair, words before the ends form a network too, or the first column
/// counts the rows.
pub(super) fn other_ends(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (parts, first, ends) = (&found.parts, found.first(), found.parts.reading.columns);
    let mut others = if hints.columns.is_none() { parts.own_ends() } else { Vec::new() };
    others.retain(|other| *other != ends);
    if ends[0] > 1 && first.from(0).take(2).all(|cell| cell.kind == Kind::Word) {
        others.extend(
            rival(found, Format::EdgeList, [0, 1]).filter(Network::has_relay).map(|_| [0, 1]),
        );
    } else if ends[0] == 0 && parts.body.len() > 1 && are_counting(parts.column(0)) {
        let third = parts.column(2);
        let varies = third.clone().all(Cell::is_whole)
            && third.clone().any(|cell| cell.name != first.get(2).name);
        let is_id = first.len() > 2
            && !found.is_named
            && parts.title(0).is_some_and(|title| title.text.eq_ignore_ascii_case("id"));
        let is_network =
            || !is_told(found, hints) && varies && rival(found, Format::EdgeList, [1, 2]).is_some();
        others.extend((parts.is_header_short() || is_id || is_network()).then_some([1, 2]));
    }
    let fixes = others.iter().map(|ends| columns_flag(ends));
    (!others.is_empty()).then(|| doubt(first, "has several columns that could be the ends", fixes))
}

/// The network falls apart, and something else could have been chosen: other columns, or no header.
pub(super) fn several_parts(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (parts, network, has_more) = (&found.parts, &found.network, has_more(found));
    let has_title = parts.header.is_some() || parts.titles().any(|row| !row.get(0).is_number());
    let is_sure = match found.is_named {
        true => found.is_certain() || network.has_relay(),
        false => is_told(found, hints),
    };
    let is_chosen = !is_sure && parts.index_width() == 0 && (has_more || has_title);
    let unheaded = parts
        .header
        .filter(|_| !has_more)
        .map(|_| [flag("format", "edgelist"), flag("header", "off")].concat());
    let why = "begins a network in several parts, so a header or the ends may be misread";
    (is_chosen && !network.is_connected()).then(|| doubt(found.first(), why, unheaded))
}

/// Each name of the first column has one row, and is never in the second, as in `name,role`.
pub(super) fn of_nodes(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let parts = &found.parts;
    let has_key = parts.header.is_some() && parts.reading.columns[0] == 0 && parts.body.len() > 1;
    let is_of_nodes =
        has_key && !is_told(found, hints) && parts.is_distinct(0) && !found.network.has_relay();
    is_of_nodes.then(|| doubt(found.first(), "may describe a node, and no link", [Vec::new()]))
}

/// A further column has a party's name, or a word that stands before NetworkX's attributes.
pub(super) fn further_names(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (parts, to) = (&found.parts, found.parts.reading.columns[1]);
    let is_name = |cell: &Cell<'_>| {
        cell.kind == Kind::Word && (found.is_party(cell) || parts.body.len() == 1)
    };
    let is_late = |cell: &Cell<'_>| cell.kind == Kind::Attributes && parts.table.dialect.has(" ");
    let has_name = |row: &Row<'_>| row.from(to + 1).any(is_name) || row.from(to + 2).any(is_late);
    let row = parts.rows().find(has_name).filter(|_| !is_told(found, hints))?;
    Some(doubt(row, "seems to have a name in another column", []))
}

/// A table of numbers is wider than long, or a quarter of its rows are loops and repeats.
pub(super) fn of_matrix(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (first, network, rows) = (found.first(), &found.network, found.parts.body.len());
    let is_flat = first.len() > rows.max(3) && first.from(0).all(Cell::is_number);
    let repeats = 4 * (network.loops + network.repeats) >= rows.max(2)
        && (network.parties <= 2 || has_more(found));
    let why = "may be a row of a matrix that is not square, or have its ends elsewhere";
    (found.parts.reading.columns[0] == 0 && !is_told(found, hints) && (is_flat || repeats))
        .then(|| doubt(first, why, []))
}

/// The rows are also an adjacency list in which all nodes have equally many neighbours.
pub(super) fn neighbours(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let (parts, first) = (&found.parts, found.first());
    let is_neighbour = |cell: &Cell<'_>| match first.get(0).is_number() {
        true => found.is_party(cell),
        false => {
            parts.header.is_none() && !cell.recurs && cell.text.starts_with(char::is_alphabetic)
        }
    };
    let has_heads = parts.reading.columns[0] == 0 && !is_told(found, hints) && parts.is_distinct(0);
    (has_heads && parts.rows().all(|row| row.from(2).all(is_neighbour))).then_some(())?;
    let why = "may be a node with its neighbours, or a link with its data";
    rival(found, Format::AdjacencyList, [0, 1])
        .map(|_| doubt(first, why, [flag("format", "adjlist")]))
}

/// A square of numbers that is not symmetric is also an edge list.
pub(super) fn of_links(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let is_open = !found.is_named && found.network.parties > 2 && !found.network.is_symmetric();
    (is_open && found.parts.column(0).all(Cell::is_number)).then_some(())?;
    let why = "may be a row of a matrix, or a link";
    rival(found, Format::EdgeList, [0, 1])
        .map(|_| doubt(found.first(), why, [flag("format", "edgelist")]))
}
