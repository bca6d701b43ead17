//! Edge lists: a link on each row, with its ends in two of the columns.

use super::cell::{is_failed, is_whole, is_word, squeezed};
use super::comments::refuse_hidden_rows;
use super::doubts::Links;
use super::header::{self, known_ends};
use super::preamble::{self, Preamble};
use super::rows::{Body, Row, Table};
use super::shape::{Shape, are_constant, are_counting, are_distinct};
use super::split::split;
use crate::builder::{Builder, truth};
use crate::{Columns, Format, Graph, Hints, Parsed, fail, offset_in};

pub(super) fn read(table: &Table<'_>, hints: &Hints) -> Parsed<Graph> {
    let is_settled = hints.columns.is_some() || hints.format == Some(Format::EdgeList);
    if !is_settled {
        refuse_other_formats(table)?;
    }
    let Preamble { body, header, ends: named, notes } = preamble::find(table, hints)?;
    // R and pandas may leave the index without even an empty name.
    let unnamed = usize::from(header.is_some_and(|header| has_unnamed_index(header, body)));
    let name = |column: usize| {
        header.map_or("", |header| {
            column.checked_sub(unnamed).map_or("", |column| header.get(column))
        })
    };
    let ends = match (&hints.columns, named) {
        (Some(Columns::Places(places)), _) => *places,
        (_, Some(ends)) => ends.map(|end| end + unnamed),
        (_, None) => {
            let is_index = |&column: &usize| {
                header.is_some() && is_index_name(name(column)) && body.column(column).all(is_whole)
            };
            let first = (0..header.map_or(0, Row::len).saturating_sub(2 - unnamed))
                .take_while(is_index)
                .count();
            [first, first + 1]
        }
    };
    let links =
        Links { body: Body { shift: ends[0].min(ends[1]), ..body }, header, unnamed, hints };
    if !is_settled {
        if let Some(header) = header.filter(|_| name(ends[0]).is_empty()) {
            let advice = "--columns A,B with the names or numbers of the ends, or --format matrix";
            return Err(table.doubt(
                header,
                "has no name for its first column, which is no index",
                advice,
            ));
        }
        let fits = |row: Row<'_>| {
            let width = header.map_or(0, |header| header.width) + unnamed;
            row.len_without_data() <= width && (row.len() >= width || !table.is_spaced())
        };
        match body.rows().find(|&row| !fits(row)) {
            None if named.is_some() => {}
            Some(row) if named.is_some() && ends.iter().sum::<usize>() > 1 => {
                return Err(links.uneven(row));
            }
            _ => links.check(is_vouched_for(body, header)?)?,
        }
    }

    let names: Vec<_> = header.iter().flat_map(|header| header.fields().map(squeezed)).collect();
    let direction =
        header::column(&names, "type").filter(|_| named.is_some()).map(|column| column + unnamed);
    let mut graph = build(body, header, ends, direction)?;
    if hints.format != Some(Format::EdgeList) {
        refuse_hidden_rows(table, &graph, Format::EdgeList)?;
    }
    graph.notes = notes;
    graph.columns = Some(
        ends.map(|end| if name(end).is_empty() { (end + 1).to_string() } else { name(end).into() }),
    );
    graph.format = Some(match table.separator {
        None => Format::EdgeList,
        Some(b'\t') => Format::Tsv,
        Some(_) if table.text.trim_start().starts_with('[') && hints.format.is_none() => {
            Format::Json
        }
        Some(_) => Format::Csv,
    });
    Ok(graph)
}

/// `direction` is Gephi's column of directions.
fn build(
    body: Body<'_>,
    header: Option<Row<'_>>,
    ends: [usize; 2],
    direction: Option<usize>,
) -> Parsed<Graph> {
    // Files that were joined have their header again.
    let is_header = |row: &Row<'_>| {
        header.is_some_and(|header| header.len() > 2 && header.fields().eq(row.fields()))
    };
    let mut builder = Builder::default();
    for row in body.rows().filter(|row| !is_header(row)) {
        let ends = ends.map(|end| row.id(end));
        // pandas prints dots for the rows that it leaves out.
        if ends.iter().any(|end| end.is_empty() || is_failed(end))
            || ends.iter().all(|end| ["..", "..."].contains(end))
        {
            return fail(
                row.offset,
                format!(
                    "expected the two ends of an edge, and found {}",
                    body.table.shown(row.offset)
                ),
            );
        }
        let stated = direction.map(|column| row.get(column)).filter(|text| text.len() > 5);
        builder.link(ends, stated.and_then(|text| truth(text, row.offset).ok()), row.offset)?;
    }
    builder.finish()
}

fn is_index_name(name: &str) -> bool {
    name.is_empty()
        || name.starts_with("Unnamed: ")
        || ["index", "level_0", "...1", "#"].contains(&name)
}

/// Whether each row has one field more than the header, and it is the first.
fn has_unnamed_index(header: Row<'_>, body: Body<'_>) -> bool {
    let is_longer = |row: Row<'_>| {
        row.width == header.width + 1 && row.len() > 2 && row.len_without_data() == row.len()
    };
    let Some(first) =
        body.rows().next().filter(|_| body.rows().all(is_longer) && are_distinct(body.column(0)))
    else {
        return false;
    };
    let line = |row: Row<'_>| &body.table.text[row.offset..];
    let is_quoted = line(first).starts_with('"') && line(header).starts_with('"');
    let is_counting = are_counting(body.column(0));
    // R quotes the index even though it is numbers, and pandas' `to_string` indents the header.
    let is_indented = line(header).starts_with(' ') && !line(first).starts_with(' ');
    if (is_indented && is_counting) || (is_quoted && body.column(0).all(is_whole)) {
        return true;
    }
    let [plain, indexed] = [[0, 1], [1, 2]].map(|columns| Shape::of(body.pairs(columns)));
    let has_weights = !body.column(2).any(is_word)
        && (are_constant(body.column(2)) || body.column(1).all(is_word));
    is_counting
        && !(has_weights && plain.flaws() == 0)
        && indexed.flaws() < plain.flaws() + usize::from(body.column(2).any(is_word))
}

/// Whether a comment above the rows names the first two columns as the ends, as SNAP's files do.
fn is_vouched_for(body: Body<'_>, header: Option<Row<'_>>) -> Parsed<bool> {
    let Body { table, .. } = body;
    let Some(first) = body.rows().next().filter(|_| header.is_none()) else { return Ok(false) };
    let comment = table
        .comments
        .iter()
        .take_while(|comment| offset_in(table.text, comment) < first.offset)
        .last();
    let names = comment.and_then(|comment| {
        split(comment.trim_start_matches(['#', '%', '/']), table.separator).ok()
    });
    let row = names.as_ref().and_then(|names| names.row(0)).filter(|row| row.len() == first.len());
    match row.and_then(|row| known_ends(row.fields())) {
        Some(([from, to], _)) if from + to > 1 => {
            let advice = format!("--columns {},{}, or --columns 1,2", from + 1, to + 1);
            Err(table.doubt(
                first,
                "stands below a comment that puts the ends in other columns",
                advice,
            ))
        }
        ends => Ok(ends.is_some()),
    }
}

/// They too are rows of words.
fn refuse_other_formats(table: &Table<'_>) -> Parsed<()> {
    let head = || table.rows().take(header::PREAMBLE);
    let has_header = head().any(|row| known_ends(row.fields()).is_some());
    for row in head() {
        let (what, advice) = match row.fields().collect::<Vec<_>>()[..] {
            [_, "->" | "--", ..] | [.., "{" | "["] => (
                "a piece of DOT or GML",
                "the whole file, or --columns 1,3 for lines such as `a -> b`",
            ),
            _ if has_header => continue,
            [first, ..] if first.starts_with(['*', '<']) => {
                ("a format that qle does not read", "--format edgelist, if each line is a link")
            }
            [id, label, ..] if squeezed(id) == "id" && squeezed(label) == "label" => {
                ("a table of nodes", "the table of edges")
            }
            _ => continue,
        };
        return Err(table.doubt(
            row,
            &format!("looks like {what}; expected an edge on each line"),
            advice,
        ));
    }
    Ok(())
}
