//! Reads tables: edge lists, adjacency lists, matrices and SIF.
//!
//! A `Reading` says how a table is to be read, and `apply` follows it. What the user has left open
//! comes from the first of the strict `forms` that matches. A table that matches none, or that
//! shows one of the `signs` of a misreading, is refused with `advice`.

mod advice;
mod apply;
mod cell;
mod dialect;
mod forms;
mod header;
mod lengths;
mod margins;
mod matched;
mod network;
mod rows;
mod signs;
mod split;

use std::cell::LazyCell;

use self::advice::Refusal;
use self::apply::Parts;
pub(crate) use self::cell::entry;
pub(crate) use self::header::names_ends;
use self::lengths::LengthColumns;
pub(crate) use self::signs::look_alikes;
use crate::builder::Builder;
use crate::{Edge, Format, Graph, Hints, Parsed, fail, line_at, quote};

pub(crate) fn read(text: &str, hints: &Hints) -> Parsed<Graph> {
    if u32::try_from(text.len()).is_err() {
        return fail(0, "the file is too large");
    }
    attempt(text, hints, hints.is_final())
        .map_err(|refusal| advice::explain(refusal, text, hints))?
}

/// Reads the table. With `insist`, it need not fit a form, and no sign counts. The inner error is
/// that of a bad length, which has its own advice.
fn attempt(text: &str, hints: &Hints, insist: bool) -> Result<Parsed<Graph>, Refusal> {
    let skip = [hints.skip_rows, hints.skip_footer].map(Option::unwrap_or_default);
    let bytes = &rows::unskipped(text, skip);
    let dialects = dialect::candidates(&text[bytes.clone()], hints).into_iter();
    let tables = Vec::from_iter(
        dialects.map(|dialect| LazyCell::new(move || split::split(text, bytes.clone(), &dialect))),
    );
    let tables = tables.iter().map(|table| &**table);
    let found = match forms::recognize(tables.clone(), hints) {
        Err(misfit) if insist => {
            forms::as_told(tables, hints).map_err(|error| error.unwrap_or(misfit))
        }
        found => found,
    };
    let found = found.map_err(|error| Refusal { error, fixes: Vec::new(), layout: None })?;
    if !insist && let Some(refusal) = signs::first(&found, hints) {
        return Err(refusal);
    }
    Ok(graph(&found.parts))
}

/// Builds the graph of a table, with the lengths of its links.
fn graph(parts: &Parts<'_>) -> Parsed<Graph> {
    let (mut builder, lengths) = (Builder::default(), LengthColumns::new(parts));
    let network = parts.walk(&mut |_, link| {
        let length = lengths.read(&mut builder.length_reader, &link)?;
        builder.add_with_length(Edge::between(link.ends), link.directed, length)
    })?;
    for seat in 0..network.parties {
        builder.declare(&network.name(seat), 0)?;
    }
    if let Some(line) = lengths.unexplained_mention(parts) {
        let advice = "a header must name their column `km`";
        let note = format!("{} mentions km, but no lengths are read: {advice}", quote(line));
        builder.length_reader.unread.get_or_insert(note);
    }
    let (layout, graph) = (parts.reading.layout, &mut builder.graph);
    for row in parts.titles() {
        let line = line_at(parts.table.text, row.offset());
        graph.notes.push(format!("line {line}, {}, is skipped", quote(row.text().trim())));
    }
    let name = |column: usize| {
        let title = parts.title(column).filter(|title| !title.text.is_empty());
        title.map_or_else(|| (column + 1).to_string(), |title| title.unescaped())
    };
    let is_edge_list = layout == Format::EdgeList;
    graph.is_table = true;
    graph.columns = is_edge_list.then(|| parts.reading.columns.map(name));
    graph.format = Some(if is_edge_list { parts.table.dialect.format() } else { layout });
    graph.lists_both_ends = matches!(layout, Format::AdjacencyList | Format::WeightedAdjacencyList);
    if layout == Format::Matrix { builder.finish_matrix() } else { builder.finish() }
}
