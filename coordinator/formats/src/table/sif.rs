//! Cytoscape's SIF: a node, the kind of its links, and the nodes at their other ends.

use std::collections::HashSet;

use super::cell::is_word;
use super::comments::refuse_hidden_rows;
use super::header::names_ends;
use super::rows::Table;
use super::shape::{Shape, are_constant};
use crate::builder::Builder;
use crate::{Format, Graph, Hints, Parsed};

/// The kinds of links that Cytoscape itself writes.
const KINDS: &[&str] = &["pp", "pd", "interacts with", "interacts_with", "interacts"];

pub(super) fn recognise(table: &Table<'_>, hints: &Hints) -> Parsed<Option<Graph>> {
    let links = || table.rows().filter(|row| row.len() > 1);
    let Some(first) = links().next().filter(|first| !names_ends(first.fields())) else {
        return Ok(None);
    };
    let is_known = links().all(|row| {
        KINDS.contains(&row.get(1))
            && row.len() > 2
            && !KINDS.contains(&row.get(0))
            && !row.ids(2).any(|id| KINDS.contains(&id))
    });
    // Without the extension, `a pp 5` may be a link to `pp` with its weight.
    let has_chain = || Shape::of(table.below(0).pairs([0, 2])).shares_names;
    let is_named = hints.suggest(Format::Sif) && links().any(|row| row.len() > 2);
    if !(is_named || is_known && (links().any(|row| is_word(row.get(2))) || has_chain())) {
        return Ok(None);
    }
    if table.is_spaced()
        && links().all(|row| row.len() > 3)
        && are_constant(links().map(|row| row.get(2)))
        && (links().nth(1).is_some() || first.get(2) == "with")
    {
        let advice = "tabs between the fields, or --format sif if the third is a node";
        return Err(table.doubt(first, "may have a kind of link with a space in it", advice));
    }
    let graph = read(table)?;
    if table.is_spaced() {
        // A space in a name moves the kind along.
        let kinds: HashSet<_> = links().map(|row| row.get(1)).collect();
        if let Some(row) =
            links().find(|row| row.ids(2).any(|id| kinds.contains(id) && is_word(id)))
        {
            let advice = "tabs between the fields if names have spaces, or --format sif";
            return Err(table.doubt(row, "has a node with the name of a kind of link", advice));
        }
    }
    refuse_hidden_rows(table, &graph, Format::Sif)?;
    Ok(Some(graph))
}

pub(super) fn read(table: &Table<'_>) -> Parsed<Graph> {
    let mut builder = Builder::default();
    builder.graph.format = Some(Format::Sif);
    for row in table.rows() {
        if row.len() == 2 || row.get(0).is_empty() {
            let why = "is no line of SIF; expected a node, the kind of link, and other nodes";
            return Err(table.doubt(row, why, "--format edgelist, if each line is a link"));
        }
        builder.mention(row.id(0), row.offset)?;
        row.ids(2).try_for_each(|other| builder.link([row.id(0), other], None, row.offset))?;
    }
    builder.finish()
}
