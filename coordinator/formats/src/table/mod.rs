//! Rows of words: edge lists, adjacency lists, matrices and SIF.
//!
//! Almost any text fits one of these, so a reading is taken only if it explains every line and no
//! other reading gives a different network.

mod adjacency;
mod cell;
mod comments;
mod doubts;
mod edges;
mod header;
mod matrix;
mod preamble;
mod rows;
mod separator;
mod shape;
mod sif;
mod split;
mod weights;

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

pub(crate) use self::cell::entry;
pub(crate) use self::header::names_ends;
pub(crate) use self::rows::Table;
use crate::{Format, Graph, Hints, Parsed, foreign, quote};

pub(crate) fn read(text: &str, hints: &Hints) -> Parsed<Graph> {
    let mut graph = None;
    if is_open(hints) {
        foreign::unmarked(text, &hints.extension).map_or(Ok(()), Err)?;
    }
    if is_open(hints) || hints.format == Some(Format::AdjacencyList) {
        graph = adjacency::read_announced(text, hints)?;
    }
    let mut graph = match graph {
        Some(graph) => graph,
        None => interpret(&separator::split(text, hints)?, hints)?,
    };
    graph.notes.extend(look_alikes(&graph));
    Ok(graph)
}

/// Whether the user has left it open what the rows mean.
fn is_open(hints: &Hints) -> bool {
    hints.columns.is_none() && matches!(hints.format, None | Some(Format::Csv | Format::Tsv))
}

pub(crate) fn interpret(table: &Table<'_>, hints: &Hints) -> Parsed<Graph> {
    match hints.format {
        Some(Format::AdjacencyList) => return adjacency::read(table),
        Some(Format::Matrix) => return matrix::read(table),
        Some(Format::Sif) => return sif::read(table),
        _ => {}
    }
    if is_open(hints) || hints.format == Some(Format::Json) && hints.columns.is_none() {
        for recognise in [sif::recognise, matrix::recognise, adjacency::recognise] {
            if let Some(graph) = recognise(table, hints)? {
                return Ok(graph);
            }
        }
    }
    edges::read(table, hints)
}

/// A table declares no nodes, so a slip in a name makes a new party.
pub(crate) fn look_alikes(graph: &Graph) -> Option<String> {
    let mut seen = HashMap::new();
    graph.nodes.iter().find_map(|node| {
        let plain = node.id.nfkc().collect::<String>().to_lowercase();
        let plain = plain.parse().map_or_else(
            |_| plain.trim_end_matches(['.', ',']).into(),
            |number: f64| number.to_string(),
        );
        let earlier = seen.insert(plain, &node.id)?;
        Some(format!(
            "{} and {} look alike, and are read as two parties",
            quote(earlier),
            quote(&node.id)
        ))
    })
}
