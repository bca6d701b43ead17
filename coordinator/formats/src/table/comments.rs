//! A name that begins with `#`, `%` or `//` makes its rows look like comments.

use std::collections::HashSet;

use super::cell::is_whole;
use super::rows::{Row, Table};
use super::split::split;
use crate::{Format, Graph, ParseError, Parsed, offset_in, quote};

/// A link that was commented out leaves its first node in the network. A hidden row does not.
pub(super) fn refuse_hidden_rows(table: &Table<'_>, graph: &Graph, format: Format) -> Parsed<()> {
    // Each is split on its own, which is slow.
    const MOST_COMMENTS: usize = 4096;
    let names: HashSet<_> = graph.nodes.iter().map(|node| node.id.as_str()).collect();
    let are_numbers = names.iter().copied().all(is_whole);
    let remarks: HashSet<_> = table.remarks.iter().copied().collect();
    let lengths: HashSet<_> = table.rows().map(Row::len).collect();
    let comments =
        table.comments.iter().map(|comment| (comment, comment.trim_start_matches(['#', '%', '/'])));
    for (comment, bare) in
        comments.filter(|(_, bare)| !bare.starts_with(char::is_whitespace)).take(MOST_COMMENTS)
    {
        let Ok(rest) = split(bare, table.separator) else { continue };
        let Some(row) = rest.row(0) else { continue };
        let name = format!("{}{}", &comment[..comment.len() - bare.len()], row.get(0));
        let is_link = match format {
            Format::EdgeList => lengths.contains(&row.len()) && names.contains(row.id(1)),
            Format::Matrix => lengths.contains(&row.len()),
            Format::Sif => row.ids(2).any(|end| names.contains(end)),
            _ => row.len() > 1 && row.ids(1).all(|end| names.contains(end)),
        };
        let is_known = names.contains(row.id(0)) || are_numbers;
        // No one comments out a row of a matrix, or one of CSV with `%`.
        let is_new = !is_known
            || format == Format::Matrix
            || (comment.starts_with('%') && !table.is_spaced() && !are_numbers);
        if names.contains(&*name) || (is_new && (is_link || remarks.contains(&*name))) {
            let why = format!(
                "{} could be a comment, or a line of the node {}",
                quote(comment),
                quote(&name)
            );
            let advice =
                format!("quotes around a name, or --format {} if it is a comment", format.name());
            return Err(ParseError::new(offset_in(table.text, comment), why).advise(advice));
        }
    }
    Ok(())
}
