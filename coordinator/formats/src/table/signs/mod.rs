//! The signs that a form has misread a table. `docs/topologies.md` states them for users.

mod columns;
mod lists;
mod names;
mod rows;
mod values;

pub(crate) use self::names::look_alikes;
use super::advice::{Flags, Refusal};
use super::matched::Match;
use super::rows::Row;
use crate::{Format, Hints};

/// How many columns of an edge list are examined.
const MAX_COLUMNS: usize = 64;

type Sign = fn(&Match<'_>, &Hints) -> Option<Refusal>;

const OF_ANY_TABLE: &[Sign] = &[no_link, names::in_comment];

const OF_EDGE_LIST: &[Sign] = &[
    names::alike,
    names::placeholder,
    names::compound,
    columns::other_ends,
    columns::several_parts,
    columns::of_nodes,
    columns::further_names,
    columns::of_matrix,
    columns::neighbours,
    rows::footer,
    rows::header,
    rows::counts,
    values::absent_link,
];

const OF_MATRIX: &[Sign] = &[rows::totals, rows::numbered, values::infinity, columns::of_links];

const OF_LISTS: &[Sign] = &[
    names::alike,
    names::placeholder,
    names::compound,
    lists::several_parts,
    lists::weights,
    lists::split_name,
    lists::other_heads,
    lists::linked_lists,
];

/// Returns the refusal for the first sign that the table shows.
pub(super) fn first(found: &Match<'_>, hints: &Hints) -> Option<Refusal> {
    let layout = found.parts.reading.layout;
    let own = match layout {
        Format::EdgeList => OF_EDGE_LIST,
        Format::Matrix => OF_MATRIX,
        _ => OF_LISTS,
    };
    let refusal = OF_ANY_TABLE.iter().chain(own).find_map(|sign| sign(found, hints))?;
    Some(Refusal { layout: Some(layout), ..refusal })
}

/// A refusal at this row. `fixes` may give the reading that was meant. With none, the usual are tried.
fn doubt(row: Row<'_>, why: &str, fixes: impl IntoIterator<Item = Flags>) -> Refusal {
    Refusal { error: row.error(why), fixes: Vec::from_iter(fixes), layout: None }
}

fn flag(key: &'static str, value: impl ToString) -> Flags {
    vec![(key, value.to_string())]
}

fn columns_flag(columns: &[usize]) -> Flags {
    flag("columns", Vec::from_iter(columns.iter().map(|column| (column + 1).to_string())).join(","))
}

fn no_link(found: &Match<'_>, _: &Hints) -> Option<Refusal> {
    let network = &found.network;
    let is_empty = network.links.is_empty() && (network.loops == 0 || network.parties > 1);
    is_empty.then(|| doubt(found.first(), "begins a table with no link", []))
}
