//! The rows above a table's body: titles, counts and a header.

use super::apply::{Parts, Reading};
use super::cell::{Cell, Kind, are_counting};
use super::header::named_ends;
use super::matched::{Match, announced_lists};
use super::rows::{Row, Table};
use crate::{Format, Hints};

const MAX_TITLES: usize = 12;

/// The ways to divide a table into titles, a header and a body. The shortest body comes first, so
/// that no title is taken for a link, unless the user has said whether there is a header.
pub(super) fn divisions<'t>(table: &'t Table<'t>, hints: &Hints) -> Vec<Parts<'t>> {
    let rows = table.rows(0..table.lines.len());
    let (top, Some(last)) = (rows.clone().take(MAX_TITLES), rows.last()) else { return Vec::new() };
    let is_link =
        |row: &Row<'_>| row.is_shaped_like(last) && row.from(0).take(2).any(|end| end.recurs);
    let odd = top.clone().take_while(|row| !is_link(row)).count();
    let named = top.clone().position(|row| !named_ends(row.texts()).is_empty()).unwrap_or(0);
    let most = if hints.skip_rows.is_some() { 0 } else { named.max(odd + 1) };
    let divide = |titles| {
        [false, true].map(|header| Parts::new(table, Reading::plain(titles, header, hints)))
    };
    let mut all = Vec::from_iter((0..=most.min(table.lines.len() - 1)).flat_map(divide));
    all.retain(|parts| !parts.body.is_empty() && hints.header != Some(!parts.reading.header));
    if hints.header.is_none() {
        all.sort_by_key(|parts| (parts.body.len(), parts.reading.titles));
    }
    all
}

/// Whether each row above the body is a title, a count or a header, and so is no link.
pub(super) fn are_explained(found: &Match<'_>, hints: &Hints) -> bool {
    let Match { parts, network, is_named } = found;
    let first = found.first();
    let has_numbers = network.names.iter().any(|name| name.is_number());
    let is_cut_off = |row: Row<'_>| {
        // `BONN,ULM` above links of `Bonn` is a mistake, and no header.
        let fold =
            |text: &str| if row.is_shaped_like(first) { text.to_lowercase() } else { text.into() };
        let is_name = |word| {
            network.names.iter().any(|name| !name.is_number() && fold(name.text) == fold(word))
        };
        !row.from(0).any(|cell| found.is_party(cell))
            && !row
                .text()
                .split([' ', '\t', ',', ';', '|', ':', '(', '[', '='])
                .take(16)
                .any(is_name)
    };
    // Any line may be a node of a list, so a file that announces lists has no titles.
    let may_have_titles = announced_lists(parts, hints).is_none();
    let is_title = |row: Row<'_>| match (is_named, row.is_shaped_like(first)) {
        (true, true) => found.is_certain() && is_cut_off(row),
        (true, false) => true,
        (false, is_alike) => {
            may_have_titles
                && !is_alike
                && row.from(0).any(|cell| cell.kind == Kind::Word)
                && is_cut_off(row)
        }
    };
    let is_header = |row: Row<'_>| {
        // pandas numbers the columns that have no name.
        let is_numbered = !has_numbers && row.get(0).text == "0" && are_counting(row.from(0));
        let are_titles = row.from(0).all(|cell| !cell.is_number() && cell.kind != Kind::Attributes);
        let is_as_wide = parts.reading.layout != Format::EdgeList
            || row.len() + parts.shift == first.len()
            || (row.len() > 1 && row.width() == first.width());
        (may_have_titles || !parts.own_ends().is_empty())
            && (are_titles || is_numbered)
            && is_as_wide
            && (parts.body.len() > 1 || !row.is_shaped_like(first))
            && is_cut_off(row)
    };
    let is_sure = *is_named || parts.reading.layout == Format::Matrix || parts.index_width() > 0;
    let titles = parts.titles().filter(|&row| !are_counts(row, found));
    titles.clone().all(is_title)
        && (*is_named || titles.count() < parts.body.len())
        && parts.header.is_none_or(|row| match hints.header {
            Some(_) => row.width() > 1 || hints.skip_rows.is_some(),
            None => is_sure || is_header(row),
        })
}

/// Whether the row counts the parties or the links of the rest, and cannot be a link itself.
fn are_counts(row: Row<'_>, found: &Match<'_>) -> bool {
    let Match { parts, network, .. } = found;
    let parties = network.parties as f64;
    let highest = network.names.iter().map(|name| name.value).fold(0.0, f64::max);
    let are_parties = |n: f64| n >= parties && [parties, highest, highest + 1.0].contains(&n);
    let links = network.links.len() as f64;
    let are_links = |m: f64| {
        [parts.body.len() as f64, links].contains(&m)
            || (2.0 * m == links && network.is_symmetric())
    };
    let is_apart = parts.reading.layout == Format::EdgeList && row.len() != found.first().len();
    let has_label = row.from(0).any(|cell| cell.kind == Kind::Word);
    match Vec::from_iter(row.from(0).filter_map(Cell::integer).take(5))[..] {
        _ if row.from(0).any(|cell| {
            cell.kind == Kind::Decimal || (cell.kind == Kind::Word && found.is_party(cell))
        }) =>
        {
            false
        }
        [n] => {
            (n == parties || (are_parties(n) && !has_label) || are_links(n))
                && row.len() <= 2
                && (parts.body.len() > 1 || !has_label)
        }
        // The counts of a tree, such as `4 3`, look just like a link to its last node.
        [n, m, ref rest @ ..] if rest.len() < 3 && are_parties(n) && are_links(m) => {
            is_apart || has_label || n == m || !found.is_party(row.get(1))
        }
        _ => false,
    }
}
