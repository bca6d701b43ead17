//! The signs that the fields of a list are not all neighbours.

use std::collections::HashSet;

use super::super::cell::{Cell, Kind};
use super::super::matched::announced_lists;
use super::{Match, Refusal, Row, doubt, flag};
use crate::{Format, Hints};

pub(super) fn several_parts(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let is_apart = announced_lists(&found.parts, hints).is_none() && !found.network.is_connected();
    let why = "begins a network in several parts, so some line may be a title or a note";
    is_apart.then(|| doubt(found.first(), why, []))
}

/// The lines may begin with something else than a node: a label among numbers, or the names of links.
pub(super) fn other_heads(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let parts = &found.parts;
    (announced_lists(parts, hints).is_none() && !found.declares_parties()).then_some(())?;
    let has_numbers = found.network.names.iter().filter(|name| !name.is_number()).count() == 1;
    let label =
        parts.rows().find(|row| has_numbers && !row.get(0).is_number() && parts.body.len() > 1);
    let is_unlinked = parts.body.len() > 1 && !found.network.has_relay();
    let row = label.or(is_unlinked.then(|| found.first()))?;
    Some(doubt(row, "may begin with a label, and not with a node", []))
}

/// Each node begins one chain, as in a textbook's picture of an adjacency list.
pub(super) fn linked_lists(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let why = "may be a chain of links, or a node with its neighbours";
    (found.parts.reading.layout == Format::Paths && found.has_line_for_each_party())
        .then(|| doubt(found.first(), why, [flag("format", "adjlist")]))
}

/// The nodes that begin a line, if the table is an adjacency list that has other nodes too.
fn heads(found: &Match<'_>) -> Option<HashSet<u32>> {
    let is_open = found.parts.reading.layout == Format::AdjacencyList && !found.declares_parties();
    is_open.then(|| found.parts.column(0).map(|head| head.name).collect())
}

/// Numbers stand among words, or after each neighbour.
pub(super) fn weights(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let (parts, heads) = (&found.parts, heads(found)?);
    let has_words = !parts.column(0).any(Cell::is_number);
    let is_pair =
        |(other, weight): (&Cell<'_>, &Cell<'_>)| heads.contains(&other.name) && weight.is_number();
    let are_pairs = parts
        .rows()
        .all(|row| row.len() % 2 == 1 && row.from(1).zip(row.from(2)).step_by(2).all(is_pair));
    let is_weight =
        |cell: &Cell<'_>| cell.is_number() && (are_pairs || has_words || !cell.is_whole());
    let row = parts.rows().find(|row| row.from(1).any(is_weight))?;
    Some(doubt(row, "may have weights among its neighbours", [flag("format", "weighted-adjlist")]))
}

/// Without colons, a name with a space shows as a node with two lines, as one with none where another
/// leaf has a line, or as two words that begin a line and are neighbours too.
pub(super) fn split_name(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let parts = &found.parts;
    if parts.reading.layout == Format::Sif {
        let is_constant = parts.column(2).all(|cell| cell.name == found.first().get(2).name);
        let row = parts.rows().find(|row| row.len() > 3 && is_constant)?;
        return Some(doubt(row, "may have a space in its kind of link", []));
    }
    let heads = heads(found)?;
    let starts =
        HashSet::<_>::from_iter(parts.rows().map(|row| [row.get(0).name, row.get(1).name]));
    let is_split = |(a, b): (&Cell<'_>, &Cell<'_>)| {
        a.kind == Kind::Word && starts.contains(&[a.name, b.name]) && !heads.contains(&b.name)
    };
    let is_odd = |row: Row<'_>| row.len() == 1 || row.from(1).zip(row.from(2)).any(is_split);
    let is_uneven = !parts.table.dialect.marks_lists()
        && (heads.len() < parts.body.len() || parts.rows().any(is_odd));
    let why = "begins lists that do not have one line for each node";
    (is_uneven || !found.network.is_simple()).then(|| doubt(found.first(), why, []))
}
