//! The strict forms of a table. A form accounts for every line, or does not match.

use super::apply::{Parts, Reading};
use super::cell::{Cell, Kind, are_counting, entry};
use super::header::{names_ends, normalized};
use super::margins;
use super::matched::{Match, announced_lists};
use super::rows::{Row, Table};
use crate::builder::too_many;
use crate::{Columns, Format, Hints, MAX_PARTIES, ParseError, Parsed, fail};

/// Tries a form on a table that has been divided into titles, a header and a body. An error says
/// why a table that looks like the form does not fit it.
type Form = for<'t> fn(Parts<'t>, &Hints) -> Parsed<Option<Match<'t>>>;

/// Returns the first form that matches, in the first dialect in which it does.
pub(super) fn recognize<'t>(
    tables: impl Iterator<Item = &'t Table<'t>> + Clone,
    hints: &Hints,
) -> Parsed<Match<'t>> {
    let (mut misfit, mut star) = (None::<ParseError>, None);
    for forms in [&[matrix as Form, named_columns][..], &[lists], &[edge_list]] {
        for (table, &form) in
            tables.clone().flat_map(|table| forms.iter().map(move |form| (table, form)))
        {
            match first_division(table, form, hints) {
                // A separator inside the names gives columns that have no name in common.
                Ok(found) if !found.is_named && !found.network.has_relay() => {
                    star.get_or_insert(found);
                }
                Ok(found) => return Ok(found),
                Err(error) => misfit = misfit.or(error),
            }
        }
        // A table that announces a form, as by its header, is not tried in the later ones.
        if star.is_some() || misfit.is_some() {
            break;
        }
    }
    let nothing = || ParseError::new(0, "the file has no table of links that qle recognises");
    star.ok_or_else(|| misfit.unwrap_or_else(nothing))
}

/// Tries each way to divide the table. The error has the cause that is furthest down in the file, where
/// that cause first shows.
fn first_division<'t>(
    table: &'t Table<'t>,
    form: Form,
    hints: &Hints,
) -> Result<Match<'t>, Option<ParseError>> {
    let mut misfit = None::<ParseError>;
    for parts in margins::divisions(table, hints) {
        match form(parts, hints) {
            Ok(Some(found)) if margins::are_explained(&found, hints) => return Ok(found),
            Ok(_) => {}
            Err(error) => {
                misfit
                    .take_if(|known| (known.offset < error.offset) != (known.cause == error.cause));
                misfit.get_or_insert(error);
            }
        }
    }
    Err(misfit)
}

/// Reads a table that fits no form, because the user has named its layout or its columns. The error is
/// that of the first reading, if any could be applied.
pub(super) fn as_told<'t>(
    tables: impl Iterator<Item = &'t Table<'t>>,
    hints: &Hints,
) -> Result<Match<'t>, Option<ParseError>> {
    let (layout, mut misfit) = (hints.layout().unwrap_or(Format::EdgeList), None);
    for table in tables.filter(|table| !table.lines.is_empty()) {
        let has_names =
            matches!(hints.columns, Some(Columns::Names(_))) || names_ends(table.row(0).texts());
        for header in hints.header.map_or([has_names, !has_names], |given| [given; 2]) {
            let parts = Parts::new(table, Reading::plain(0, header, hints));
            let columns = match layout {
                Format::Matrix => matrix_columns(&parts).unwrap_or([0, table.row(0).len() - 1]),
                Format::EdgeList => parts.own_ends().first().copied().unwrap_or([0, 1]),
                _ => list_columns(layout),
            };
            match applied(parts, layout, columns, hints, false) {
                Ok(Some(found)) => return Ok(found),
                Ok(None) => drop(misfit.get_or_insert(ParseError::new(
                    0,
                    "no header has the columns that --columns names",
                ))),
                Err(error) => drop(misfit.get_or_insert(error)),
            }
            // Only a matrix shows by its size that its first row is a header.
            if layout != Format::Matrix {
                break;
            }
        }
    }
    Err(misfit)
}

/// Applies the layout with these columns, or with the user's. There is no match if the user has named
/// another layout, or columns that the header lacks.
fn applied<'t>(
    parts: Parts<'t>,
    layout: Format,
    columns: [usize; 2],
    hints: &Hints,
    is_named: bool,
) -> Parsed<Option<Match<'t>>> {
    let places = match &hints.columns {
        None => Some(columns.into()),
        Some(Columns::Places(places)) => Some(places.clone()),
        Some(Columns::Names(names)) => names.iter().map(|name| place(&parts, name)).collect(),
    };
    let Some(places) = places.filter(|_| hints.allows(layout)) else { return Ok(None) };
    let mut parts = parts.with_columns(layout, &places);
    if layout == Format::Matrix && hints.no_link.is_none() {
        parts.reading.no_link = vec!["-1".into()];
    }
    Ok(Some(Match { network: parts.apply()?, parts, is_named }))
}

/// The column of the body that the header calls `name`.
fn place(parts: &Parts<'_>, name: &str) -> Option<usize> {
    let titles = Vec::from_iter(parts.header?.texts());
    let is_alike = |title: &&str| !title.is_empty() && normalized(title) == normalized(name);
    let exact = titles.iter().position(|title| *title == name);
    Some(exact.or_else(|| titles.iter().position(is_alike))? + parts.row_names_width())
}

/// The columns of a list's node and its first neighbour. SIF has the kind of link between them.
fn list_columns(layout: Format) -> [usize; 2] {
    [0, if layout == Format::Sif { 2 } else { 1 }]
}

/// A square's columns, after the names of its rows if it has any.
fn matrix_columns(parts: &Parts<'_>) -> Option<[usize; 2]> {
    let (size, top) = (parts.body.len(), parts.rows().next()?);
    // A spreadsheet may write empty columns at the right.
    let width = parts.rows().chain(parts.header).map(Row::len).max()?.max(size.min(top.width()));
    (size > 1 && (size..=size + 1).contains(&width)).then(|| [width - size, width - 1])
}

/// A square of numbers. Unless its rows and columns have the same names, its diagonal has one value,
/// or it is a symmetric square of 0 and 1.
fn matrix<'t>(parts: Parts<'t>, hints: &Hints) -> Parsed<Option<Match<'t>>> {
    let is_column = |name: &Cell<'_>| {
        parts.header.is_some_and(|header| header.from(1).any(|title| title.name == name.name))
    };
    // Such a table is meant as a matrix, so the error says why it is none.
    let is_announced = parts.body.len() > 2
        && parts.column(0).take(3).all(|name| name.kind == Kind::Word && is_column(name))
        && parts.is_distinct(0)
        && parts.rows().all(|row| {
            row.width() > 3 && !row.from(1).any(|cell| cell.kind == Kind::Word && is_column(cell))
        });
    let Some(columns) = matrix_columns(&parts) else {
        let misfit = parts.header.filter(|_| is_announced && !hints.is_final());
        return misfit.map_or(Ok(None), |row| {
            Err(row.error("names the rows of a matrix, which is not square"))
        });
    };
    if parts.body.len() > MAX_PARTIES {
        return too_many(0);
    }
    let Ok(Some(mut found)) = applied(parts, Format::Matrix, columns, hints, false) else {
        return Ok(None);
    };
    let (parts, size, no_link) = (&found.parts, found.network.parties, found.parts.no_link());
    let mut diagonal = parts.entries().step_by(size + 1).map(|cell| cell.value);
    let is_even = found.network.loops == 0
        || hints.suggest(Format::Matrix)
        || (size > 3
            && found.network.is_symmetric()
            && parts.entries().all(|cell| cell.value <= 1.0))
        || diagonal.next().is_some_and(|top| diagonal.all(|own| own == top));
    // Two rows of two numbers are two links, unless they are the same link.
    let is_usual = is_even
        && (size > 2
            || (found.network.loops == 0
                && parts.entries().nth(1).map(|cell| cell.name)
                    == parts.entries().nth(2).map(|cell| cell.name)));
    let are_words = |names: &[&Cell<'_>]| !names.iter().all(|name| name.is_number());
    let fits = match [parts.row_names(), parts.column_names()] {
        [Some(rows), Some(columns)] => {
            // R turns the name `1` into `X1` or `V1`, and `a b` into `a.b`.
            let is_alike = |(row, column): (&&Cell<'_>, &&Cell<'_>)| {
                let column = normalized(column.text);
                [&*column, column.trim_start_matches(['x', 'v'])].contains(&&*normalized(row.text))
            };
            found.is_named = !parts.title(0).is_some_and(Cell::is_number);
            (parts.column_order().is_some() || rows.iter().zip(&columns).all(is_alike))
                && (size > 2 || are_words(&rows) || (is_usual && found.is_named))
                && (found.is_named || are_counting(rows.into_iter()))
        }
        [Some(names), None] | [None, Some(names)] => {
            is_usual
                && (are_words(&names) || size > 3 || (size == 3 && are_counting(names.into_iter())))
        }
        [None, None] => is_usual,
    };
    let word = parts.entries().position(|cell| entry(cell.text).is_none() && !no_link(cell));
    match word.and_then(|place| parts.rows().nth(place / size)) {
        Some(row) if is_announced => {
            Err(row.error("has a word where an entry of a matrix should be"))
        }
        word => Ok((fits && word.is_none()).then_some(found)),
    }
}

/// A header that names the ends, above rows that have no more fields than it has titles.
fn named_columns<'t>(parts: Parts<'t>, hints: &Hints) -> Parsed<Option<Match<'t>>> {
    let is_told = matches!(hints.columns, Some(Columns::Names(_))) && parts.header.is_some();
    let ends = if is_told { vec![[0, 1]] } else { parts.own_ends() };
    let (Some(&columns), Some(first)) = (ends.first(), parts.rows().next()) else {
        return Ok(None);
    };
    let (titles, shift, is_spaced) =
        (parts.header_fields().len(), parts.row_names_width(), parts.table.dialect.has(" "));
    // `node1,node2` above `node2,node3` is a link.
    let is_name = |title: &Cell<'_>| {
        title.recurs && parts.rows().any(|row| row.from(0).any(|cell| cell.name == title.name))
    };
    let is_link = parts
        .header
        .is_some_and(|header| columns.iter().any(|end| is_name(header.get(end - shift.min(*end)))));
    let is_certain =
        is_told || (titles > 2 && parts.header.is_some_and(|header| names_ends(header.texts())));
    // With spaces, `Site A  Site B` are four fields, and no header of two columns.
    if (is_link && !is_certain)
        || (first.len() != titles && parts.header.is_none())
        || (is_spaced && first.len() < titles)
    {
        return Ok(None);
    }
    // A last column of numbers may lack a title.
    let is_short =
        parts.is_header_short() && parts.column(titles).all(|cell| cell.kind != Kind::Word);
    let width = titles + usize::from(shift > 0 || is_short);
    let misfit = parts.rows().find(|row| row.len() > width || (is_spaced && row.len() < titles));
    match misfit.filter(|_| hints.allows(Format::EdgeList)) {
        Some(row) => Err(row.error("does not have the same fields as the header")),
        None => applied(parts, Format::EdgeList, columns, hints, true),
    }
}

/// A line for each node. Colons, arrows or the extension say so, or else the lines differ in width
/// and each node begins exactly one of them.
fn lists<'t>(parts: Parts<'t>, hints: &Hints) -> Parsed<Option<Match<'t>>> {
    let (dialect, longest) = (&parts.table.dialect, parts.rows().map(Row::len).max().unwrap_or(0));
    let is_marked = dialect.marks_lists()
        && parts.rows().all(|row| row.len() == 1 || dialect.is_dash() || row.text().contains(':'));
    // A bare dash may also be a part of a name, unless the names are very short.
    let is_name =
        || dialect.has("-") && parts.rows().any(|row| row.texts().any(|name| name.len() > 2));
    let is_chain = dialect.is_dash() && !dialect.has(" ") && longest > 2 && !is_name();
    let stated = announced_lists(&parts, hints)
        .or(is_marked.then_some(Format::AdjacencyList))
        .or(is_chain.then_some(Format::Paths));
    let is_ragged = longest > 2 && parts.rows().any(|row| row.len() < longest);
    let Some(layout) = stated.or(is_ragged.then_some(Format::AdjacencyList)) else {
        return Ok(None);
    };
    let found = applied(parts, layout, list_columns(layout), hints, false);
    Ok(match stated {
        Some(_) => {
            found?.filter(|found| !found.network.links.is_empty() || found.parts.body.len() == 1)
        }
        None => found
            .ok()
            .flatten()
            .filter(|found| found.declares_parties() && found.network.is_simple()),
    })
}

/// Rows of one width, whose first two fields after any index are names of the same kind.
fn edge_list<'t>(parts: Parts<'t>, hints: &Hints) -> Parsed<Option<Match<'t>>> {
    let Some(first) = parts.rows().next() else { return Ok(None) };
    let plain = |row: Row<'_>| row.from(0).take_while(|cell| cell.kind != Kind::Attributes).count();
    let differs = |&row: &Row<'_>| plain(row) != plain(first) && row.width() != first.width();
    if let Some(row) = parts.rows().find(|row| differs(row) && row.len() > 1) {
        return Err(row.error("does not have the same fields as the other lines"));
    }
    let index = parts.index_width().max(parts.row_names_width());
    let found = applied(parts, Format::EdgeList, [index, index + 1], hints, false)?;
    let Some(Match { parts, network, .. }) = &found else { return Ok(None) };
    let [from, to] = parts.reading.columns.map(|end| parts.column(end).all(Cell::is_number));
    let is_amount = |name: &&Cell<'_>| !name.is_whole() || name.value < -1.0;
    let has_amounts = from && to && network.names.iter().any(is_amount);
    if (from != to || has_amounts)
        && !(hints.suggest(Format::EdgeList) && parts.table.dialect.has(" "))
    {
        return fail(0, "the first two columns do not hold names of the same kind");
    }
    Ok(found)
}
