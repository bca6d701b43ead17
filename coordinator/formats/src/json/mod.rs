//! Node-link JSON, lists of links or of neighbours, and the JSON of other programs.

mod cytoscape;
mod simulators;
mod value;

use std::collections::HashSet;

use self::simulators::{read_sequence, read_simulaqron};
use self::value::{Json, Object, without_non_numbers};
use crate::builder::{Attributes, Builder, parse_directed};
use crate::length::Length;
use crate::{Edge, Format, Graph, Hints, ParseError, Parsed, fail, line_at, quote, table};

const SOURCE: &[&str] = &["source", "from", "node1"];
const TARGET: &[&str] = &["target", "to", "node2", "destination"];

pub(crate) fn read(text: &str, hints: &Hints) -> Parsed<Graph> {
    let plain = &without_non_numbers(text);
    // `plain` has the same lines as `text` but different offsets, so map an error by its line.
    let to_text = |error: ParseError| {
        let offset =
            text.split_inclusive('\n').take(line_at(plain, error.offset) - 1).map(str::len).sum();
        ParseError { offset, ..error }
    };
    let graph = read_plain(plain, hints).map_err(to_text)?;
    Ok(Graph { format: graph.format.or(Some(Format::Json)), ..graph })
}

fn read_plain(text: &str, hints: &Hints) -> Parsed<Graph> {
    let root = Json::parse(text)?;
    if let Some(graph) = cytoscape::read(root)? {
        return Ok(Graph { format: Some(Format::Cytoscape), ..graph });
    } else if root.is_list() {
        return read_rows(root, hints).unwrap_or_else(|| read_list(root));
    }
    let object = root.object()?;
    let all = |test: fn(Json<'_>) -> bool| object.entries.iter().all(|(_, value)| test(*value));
    if object.get(&["qconnections", "qchannels"]).is_some() {
        read_sequence(&object)
    } else if object.get(&["nodes", "links", "edges"]).is_some() {
        read_node_link(&object)
    } else if all(|value| value.is_list()) {
        let graph = read_adjacency(Builder::default(), &object)?.finish()?;
        if hints.format != Some(Format::AdjacencyList) {
            refuse_columns(&object, root.offset)?;
            // The keys have the first seats. A neighbour that is no key may be a mistake.
            let alike = table::look_alikes(graph.nodes.iter().map(|node| &*node.id));
            if let Some((_, cause)) = alike.filter(|&(seat, _)| seat >= object.entries.len()) {
                return Err(ParseError::new(root.offset, cause).advise("--format adjlist"));
            }
        }
        Ok(graph)
    } else if is_map_of_maps(&object) {
        let graph = read_adjacency(Builder::default(), &object)?.finish()?;
        let linked: HashSet<_> = graph.edges.iter().flat_map(|edge| edge.ends).collect();
        match (0..graph.nodes.len()).find(|node| !linked.contains(node)) {
            Some(node) if hints.format != Some(Format::AdjacencyList) => {
                let cause = format!(
                    "{} could be a node with no link, or another key",
                    quote(&graph.nodes[node].id)
                );
                Err(ParseError::new(root.offset, cause).advise("--format adjlist"))
            }
            _ => Ok(graph),
        }
    } else if all(|value| value.is_object()) {
        read_simulaqron(object.entries, root.offset)
    } else {
        fail(root.offset, "expected `nodes` and `links`, or a list of neighbours for each node")
    }
}

/// Whether the text is a JSON list or object, which may hold the rows of a table.
pub(crate) fn is_rows(text: &str) -> bool {
    text.trim_start().starts_with(['[', '{']) && Json::parse(&without_non_numbers(text)).is_ok()
}

/// Reads a list of lists as the rows of a table, with the same checks for ambiguity as any table.
/// Returns `None` for a plain list of pairs, or if the items are not rows.
fn read_rows(root: Json<'_>, hints: &Hints) -> Option<Parsed<Graph>> {
    let (mut csv, mut are_pairs, mut has_header) = (String::new(), true, false);
    // Where each row begins in the CSV, and in the JSON.
    let mut starts = Vec::new();
    for row in root.list().ok()? {
        starts.push((csv.len(), row.offset));
        let (is_first, mut cells) = (csv.is_empty(), 0);
        for cell in row.list().ok()? {
            let text = match cell.is_object().then(|| cell.object()) {
                Some(Ok(attributes)) if attributes.entries.is_empty() => "{}".into(),
                Some(_) => cell.written(),
                None => cell.text().unwrap_or_default(),
            };
            are_pairs &= cells != 2 || cell.is_object();
            csv +=
                &format!("{}\"{}\"", if cells > 0 { "," } else { "" }, text.replace('"', "\"\""));
            cells += 1;
        }
        // The table reader would skip such a short row, which would shift a matrix's later rows.
        if cells < 2 {
            return None;
        }
        has_header |= is_first && table::names_ends(csv.split(','));
        csv.push('\n');
    }
    let is_plain = are_pairs && !has_header && !hints.suggest(Format::Matrix);
    if is_plain && hints.given().iter().all(|&key| key == "format") {
        return None;
    }
    let graph = table::read(&csv, hints).map_err(|error| {
        let row = starts.iter().rfind(|&&(start, _)| start <= error.offset);
        ParseError { offset: row.map_or(root.offset, |&(_, offset)| offset), ..error }
    });
    Some(graph.map(|graph| Graph {
        format: graph.format.filter(|&format| format != Format::Csv),
        ..graph
    }))
}

/// Refuses an object that may be a table stored column by column. Such a table looks like a list of
/// neighbours for each node.
fn refuse_columns(object: &Object<'_>, offset: usize) -> Parsed<()> {
    let keys: HashSet<_> = object.entries.iter().map(|(key, _)| key.as_str()).collect();
    let (mut lengths, mut repeats, mut keys_recur, mut are_bits) =
        (HashSet::new(), false, false, true);
    let (mut are_all_keys, mut zeros_on_diagonal) = (true, 0);
    for (place, (_, list)) in object.entries.iter().enumerate() {
        let (mut seen, mut length) = (HashSet::new(), 0);
        for item in list.list()? {
            let name = item.text()?;
            zeros_on_diagonal += usize::from(length == place && name == "0");
            are_all_keys &= keys.contains(&*name);
            keys_recur |= keys.contains(&*name);
            are_bits &= name == "0" || name == "1";
            repeats |= !seen.insert(name);
            length += 1;
        }
        lengths.insert(length);
    }
    let is_split = keys.contains("columns") && keys.contains("data") && !keys_recur;
    let is_square =
        lengths.contains(&keys.len()) && (repeats || are_bits || zeros_on_diagonal == keys.len());
    let names_ends = table::names_ends(keys.iter().copied());
    if is_split
        || keys.len() > 1
            && lengths.len() == 1
            && (is_square || (!keys_recur && repeats) || (!are_all_keys && names_ends))
    {
        let error = ParseError::new(
            offset,
            "these lists could be the columns of a table, or each node's neighbours",
        );
        return Err(error.advise("saving a table as CSV, or --format adjlist for neighbours"));
    }
    Ok(())
}

/// Whether the object maps each node to its neighbours, and each neighbour to a weight or to
/// attributes. A matrix in this form does not count, because it has an entry from a node to itself.
fn is_map_of_maps(object: &Object<'_>) -> bool {
    let nodes: HashSet<_> = object.entries.iter().map(|(node, _)| node).collect();
    let is_link = |node: &String, (other, data): &(String, Json<'_>)| {
        let is_weight = || {
            data.text().is_ok_and(|text| table::entry(&text).is_some_and(|weight| weight != 0.0))
        };
        other != node && (data.is_object() || (nodes.contains(other) && is_weight()))
    };
    object.entries.iter().all(|(node, others)| {
        others.object().is_ok_and(|others| {
            others.get(&["nodes"]).is_none()
                && others.entries.iter().all(|entry| is_link(node, entry))
        })
    }) && object.entries.iter().any(|(_, others)| {
        others
            .object()
            .is_ok_and(|others| others.entries.iter().any(|(other, _)| nodes.contains(other)))
    })
}

/// Reads a list of SimulaQron networks, or a list of edges.
fn read_list(root: Json<'_>) -> Parsed<Graph> {
    let (mut builder, mut networks) = (Builder::default(), Vec::new());
    for item in root.list()? {
        if item.is_object() && item.object()?.get(&["nodes"]).is_some() {
            networks
                .push((item.object()?.get(&["name"]).map_or(Ok(String::new()), Json::text)?, item));
        } else {
            let [from, to] = ends(item)?;
            let length = item.length(&mut builder.length_reader)?;
            builder.link([&from.text()?, &to.text()?], length, item.offset)?;
        }
    }
    if networks.is_empty() { builder.finish() } else { read_simulaqron(networks, root.offset) }
}

fn ends(edge: Json<'_>) -> Parsed<[Json<'_>; 2]> {
    if edge.is_list() {
        let mut items = edge.list()?;
        return items.next().zip(items.next()).map_or_else(
            || fail(edge.offset, "expected the two ends of an edge"),
            |ends| Ok(ends.into()),
        );
    }
    let object = edge.object()?;
    Ok([object.require(SOURCE)?, object.require(TARGET)?])
}

fn direction(object: &Object<'_>) -> Parsed<Option<bool>> {
    object.get(&["directed"]).map(|value| parse_directed(&value.text()?, value.offset)).transpose()
}

fn read_node_link(object: &Object<'_>) -> Parsed<Graph> {
    let mut builder = Builder::default();
    builder.graph.directed = direction(object)?;
    let (mut count, mut all_named) = (0, true);
    let nodes = object.get(&["nodes"]).map(Json::list).transpose()?;
    let has_nodes = nodes.is_some();
    for item in nodes.into_iter().flatten() {
        let (mut id, mut attributes) = (Some(item), Attributes::default());
        if item.is_object() {
            let node = item.object()?;
            id = node.get(&["id", "key", "name"]);
            node.describe(&mut attributes);
            for (axis, value) in ["x", "y"]
                .into_iter()
                .zip(node.get(&["pos"]).and_then(|pos| pos.list().ok()).into_iter().flatten())
            {
                attributes.offer(axis, &value.text().unwrap_or_default());
            }
        }
        all_named &= id.is_some_and(Json::is_string);
        let node = builder.declare(&id.map_or(Ok(count.to_string()), Json::text)?, item.offset)?;
        builder.describe(node, attributes);
        count += 1;
    }

    // NetworkX's `adjacency_data` has a list of neighbours for each node in turn.
    if let (None, Some(lists)) = (object.get(&["links", "edges"]), object.get(&["adjacency"])) {
        builder.graph.lists_both_ends = true;
        for (from, list) in lists.list()?.enumerate() {
            if from >= count {
                return fail(list.offset, "a list too many; expected one for each node");
            }
            for other in list.list()? {
                let to =
                    builder.mention(&other.object()?.require(&["id"])?.text()?, other.offset)?;
                let length = other.length(&mut builder.length_reader)?;
                builder.add_with_length(Edge::between([from, to]), None, length)?;
            }
        }
        return builder.finish_declared();
    }
    for edge in object.require(&["links", "edges"])?.list()? {
        // D3 and older versions of NetworkX refer to a named node by its index in the list.
        let mut node = |end: Json<'_>| {
            let id = end.text()?;
            let place = id.parse().ok().filter(|&place| {
                place < count && all_named && !end.is_string() && !builder.knows(&id)
            });
            place.map_or_else(|| builder.mention(&id, end.offset), Ok)
        };
        let [from, to] = ends(edge)?;
        let ends = [node(from)?, node(to)?];
        let length = edge.length(&mut builder.length_reader)?;
        builder.add_with_length(Edge::between(ends), None, length)?;
    }
    if has_nodes { builder.finish_declared() } else { builder.finish() }
}

fn read_adjacency(mut builder: Builder, neighbours: &Object<'_>) -> Parsed<Builder> {
    builder.graph.lists_both_ends = true;
    for (node, list) in &neighbours.entries {
        builder.mention(node, list.offset)?;
    }
    for (node, list) in &neighbours.entries {
        let mut link = |other: &str, data: Option<Json<'_>>, offset| {
            let length =
                data.map_or(Ok(Length::default()), |data| data.length(&mut builder.length_reader))?;
            // Spaces around a name are treated as a typo, unless a node's name has them too.
            let other = if builder.knows(other) { other } else { other.trim() };
            builder.link([node, other], length, offset)
        };
        if list.is_object() {
            list.object()?
                .entries
                .iter()
                .try_for_each(|(other, data)| link(other, Some(*data), data.offset))?;
        } else {
            list.list()?.try_for_each(|other| link(&other.text()?, None, other.offset))?;
        }
    }
    Ok(builder)
}
