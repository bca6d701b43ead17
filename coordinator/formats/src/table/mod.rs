//! Edge lists, CSV and TSV. The hard part is where the edges begin.

mod rows;

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use self::rows::{Row, is_failed_cell, rows, separator};
use crate::builder::{Builder, truth};
use crate::{Graph, MAX_PARTIES, Parsed, fail, line_at, quote};

/// Titles, counts and the header lie within this many rows.
const PREAMBLE: usize = 12;

/// The names of the two columns, in small letters and with nothing but letters and digits.
const HEADERS: [[&str; 2]; 12] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["source", "destination"],
    ["origin", "destination"],
    ["start", "end"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["nodea", "nodeb"],
    ["tail", "head"],
    ["u", "v"],
];

#[derive(Default)]
struct Layout {
    /// How many rows come before the first edge.
    skipped: usize,
    ends: Option<[usize; 2]>,
    /// Gephi's column of directions.
    direction: Option<usize>,
    notes: Vec<String>,
}

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let separator = separator(text);
    let head = rows(text, separator).take(PREAMBLE).collect::<Parsed<Vec<_>>>()?;
    refuse_other_formats(text, &head)?;
    let layout = match named_columns(&head) {
        Some(layout) => layout,
        None => unnamed_columns(text, separator, &head)?,
    };

    let mut builder = Builder::default();
    builder.graph.notes = layout.notes;
    for row in rows(text, separator).skip(layout.skipped) {
        let Row { offset, fields } = row?;
        let field = |column: usize| {
            fields
                .get(column)
                .map(String::as_str)
                .filter(|field| !field.is_empty() && !is_failed_cell(field))
        };
        let [Some(from), Some(to)] =
            layout.ends.unwrap_or([0, 1]).map(|column| field(column).map(plain_id))
        else {
            return fail(
                offset,
                format!("expected the two ends of an edge, and found {}", quote(&fields.join(" "))),
            );
        };
        let directed = layout
            .direction
            .and_then(field)
            .and_then(|text| truth(text, offset).ok().filter(|_| text.len() > 5));
        builder.link([from, to], directed, offset)?;
    }
    let mut graph = builder.finish()?;
    graph.notes.extend(look_alikes(&graph));
    Ok(graph)
}

/// A table declares no nodes, so a slip in a name makes a new party.
fn look_alikes(graph: &Graph) -> Option<String> {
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

/// A number as spreadsheets and people write it: `7.0`, or `7 # a comment`.
fn plain_id(field: &str) -> &str {
    let number = field.split('#').next().unwrap_or(field).trim_end();
    let number = number.strip_suffix(".0").unwrap_or(number);
    if is_whole(number) { number } else { field }
}

fn is_whole(text: &str) -> bool {
    text.parse::<i128>().is_ok()
}

fn squeezed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// They too are rows of words, and would be misread without a sign.
fn refuse_other_formats(text: &str, head: &[Row]) -> Parsed<()> {
    for Row { offset, fields } in head {
        let names: Vec<_> = fields.iter().take(2).map(|field| squeezed(field)).collect();
        let what = match fields.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [_, "->" | "--", ..] | [.., "{" | "["] => "a piece of DOT or GML",
            [first, ..] if first.starts_with(['*', '<']) || text.starts_with("%%MatrixMarket") => {
                "a format that qle does not read"
            }
            _ if names == ["id", "label"] && named_columns(head).is_none() => "a table of nodes",
            _ => continue,
        };
        return fail(*offset, format!("this looks like {what}; expected an edge on each line"));
    }
    let is_bit = |field: &String| matches!(plain_id(field), "0" | "1");
    match head {
        [.., before, last]
            if head.len() > 2
                && [before, last].iter().all(|row| {
                    row.fields.len() >= head.len() && row.fields[1..].iter().all(is_bit)
                }) =>
        {
            fail(
                head[0].offset,
                "this looks like an adjacency matrix; expected an edge on each line",
            )
        }
        _ => Ok(()),
    }
}

fn named_columns(head: &[Row]) -> Option<Layout> {
    head.iter().enumerate().find_map(|(index, row)| {
        let names: Vec<_> = row.fields.iter().map(|field| squeezed(field)).collect();
        let column = |name: &str| {
            ["", "id", "node", "nodeid", "nid", "name"].iter().find_map(|ending| {
                names.iter().position(|known| known.strip_prefix(name) == Some(ending))
            })
        };
        let ends = HEADERS.iter().find_map(|&[from, to]| Some([column(from)?, column(to)?]))?;
        // A node may be named `start` or `u`. It then has other edges, or edges stand above it.
        let others = head.iter().filter(|other| other.offset != row.offset);
        let recurs = others
            .flat_map(|other| &other.fields)
            .any(|field| ends.iter().any(|&end| row.fields[end] == *field));
        let follows_edges =
            index > 1 && head[..index].iter().all(|above| above.fields.len() == row.fields.len());
        (!recurs && !follows_edges).then(|| Layout {
            skipped: index + 1,
            ends: Some(ends),
            direction: column("type"),
            notes: Vec::new(),
        })
    })
}

/// What the rows after a doubtful one are like.
struct Body {
    rows: usize,
    ids: HashSet<String>,
    has_number_third: bool,
}

fn body(text: &str, separator: Option<u8>, skipped: usize) -> Parsed<Body> {
    let mut body = Body { rows: 0, ids: HashSet::new(), has_number_third: true };
    for row in rows(text, separator).skip(skipped) {
        let fields = row?.fields;
        body.rows += 1;
        body.has_number_third &=
            fields.get(2).is_some_and(|field| field.replace(',', ".").parse::<f64>().is_ok());
        for id in fields.iter().take(2).map(|field| plain_id(field)) {
            if !body.ids.contains(id)
                && body.ids.insert(id.into())
                && body.ids.len() > MAX_PARTIES + 2 * PREAMBLE
            {
                // The reading proper refuses it, at the right line.
                return Ok(body);
            }
        }
    }
    Ok(body)
}

/// With no known header, the first two columns are the ends.
fn unnamed_columns(text: &str, separator: Option<u8>, head: &[Row]) -> Parsed<Layout> {
    let is_text = |row: &&Row| {
        row.fields.len() < 2 || !row.fields[..2].iter().any(|field| is_whole(plain_id(field)))
    };
    let single = head.iter().take_while(|row| row.fields.len() < 2).count();
    let wordy = head.iter().take_while(is_text).count().min(single + 3);
    let mut layout = Layout { skipped: single, ..Layout::default() };
    let Some(Row { offset, fields }) = head.get(single) else {
        return fail(
            head.first().map_or(0, |row| row.offset),
            "expected the two ends of an edge on each line",
        );
    };
    let line = line_at(text, *offset);
    let shown = quote(&fields.join(" "));

    let below = body(text, separator, wordy.max(single + 1))?;
    if wordy > single && below.rows > 0 && below.ids.iter().all(|id| is_whole(id)) {
        layout.notes.push(format!("line {line}, {shown}, is read as a heading and not as a link"));
        return Ok(Layout { skipped: wordy, ..layout });
    }
    let rest = if wordy > single + 1 { body(text, separator, single + 1)? } else { below };
    let recurs = [0, 1].map(|end| rest.ids.contains(plain_id(&fields[end])));
    let counts_rest = single == 0
        && fields.len() == 2
        && [rest.ids.len(), rest.rows].map(|count| count.to_string()) == fields[..];
    if counts_rest
        && recurs == [true; 2]
        && fields[0] != fields[1]
        && head.get(1).is_some_and(|next| next.fields.len() == 2)
    {
        return fail(
            *offset,
            format!(
                "{shown} could be a link, or the counts of nodes and links; expected `#` before counts, or a header `source target` before links"
            ),
        );
    } else if counts_rest {
        layout
            .notes
            .push(format!("line {line}, {shown}, is read as the counts of nodes and links"));
        layout.skipped += 1;
    } else if recurs == [false; 2]
        && fields.iter().any(|field| ["source", "target"].contains(&&*squeezed(field)))
    {
        return fail(
            *offset,
            format!("the header {shown} names one end; expected both source and target"),
        );
    } else if recurs == [false; 2] && rest.rows > 0 && wordy > single {
        let names_third = rest.has_number_third
            && fields.get(2).is_some_and(|field| field.starts_with(char::is_alphabetic));
        let how = if names_third {
            "a header"
        } else {
            "a link; if it is a header, name its columns source and target"
        };
        layout.notes.push(format!("line {line}, {shown}, is read as {how}"));
        layout.skipped += usize::from(names_third);
    }
    Ok(layout)
}
