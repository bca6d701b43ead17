//! Node-link JSON, and the JSON of SimulaQron and of SeQUeNCe.

mod value;

use std::collections::HashMap;

use self::value::{Json, Object};
use crate::builder::{Attributes, Builder, truth};
use crate::{Edge, Graph, Parsed, fail, quote};

const SOURCE: &[&str] = &["source", "from", "node1"];
const TARGET: &[&str] = &["target", "to", "node2", "destination"];

pub(crate) fn read(text: &str) -> Parsed<Graph> {
    let root = Json::parse(text)?;
    if root.is_list() {
        return read_list(root);
    }
    let object = root.object()?;
    let all = |test: fn(Json<'_>) -> bool| object.entries.iter().all(|(_, value)| test(*value));
    if object.get(&["qconnections", "qchannels"]).is_some() {
        read_sequence(&object)
    } else if object.get(&["nodes", "links", "edges"]).is_some() {
        read_node_link(&object)
    } else if all(|value| value.is_list()) {
        read_adjacency(Builder::default(), &object)?.finish()
    } else if all(|value| value.is_object()) {
        read_simulaqron(object.entries, root.offset)
    } else {
        fail(root.offset, "expected `nodes` and `links`, or a list of neighbours for each node")
    }
}

/// SimulaQron's networks, or bare edges.
fn read_list(root: Json<'_>) -> Parsed<Graph> {
    let (mut builder, mut networks) = (Builder::default(), Vec::new());
    for item in root.list()? {
        if item.is_object() && item.object()?.get(&["nodes"]).is_some() {
            networks
                .push((item.object()?.get(&["name"]).map_or(Ok(String::new()), Json::text)?, item));
        } else {
            let [from, to] = ends(item)?;
            builder.link([&from.text()?, &to.text()?], None, item.offset)?;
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

fn read_node_link(object: &Object<'_>) -> Parsed<Graph> {
    let mut builder = Builder::default();
    builder.graph.directed =
        object.get(&["directed"]).map(|value| truth(&value.text()?, value.offset)).transpose()?;
    let (mut count, mut all_named) = (0, true);
    for item in object.require(&["nodes"])?.list()? {
        let (mut id, mut attributes) = (Some(item), Attributes::default());
        if item.is_object() {
            let node = item.object()?;
            id = node.get(&["id", "key", "name"]);
            for (key, value) in &node.entries {
                value.text().into_iter().for_each(|text| attributes.offer(key, &text));
            }
            for (axis, value) in ["x", "y"]
                .into_iter()
                .zip(node.get(&["pos"]).and_then(|pos| pos.list().ok()).into_iter().flatten())
            {
                attributes.offer(axis, &value.text()?);
            }
        }
        all_named &= id.is_some_and(Json::is_string);
        let node = builder.declare(&id.map_or(Ok(count.to_string()), Json::text)?, item.offset)?;
        builder.describe(node, attributes);
        count += 1;
    }

    for edge in object.require(&["links", "edges"])?.list()? {
        // D3 and older NetworkX give a named node by its place in the list.
        let mut node = |end: Json<'_>| {
            let id = end.text()?;
            let place = id.parse().ok().filter(|&place| {
                place < count && all_named && !end.is_string() && !builder.knows(&id)
            });
            place.map_or_else(|| builder.mention(&id, end.offset), Ok)
        };
        let [from, to] = ends(edge)?;
        let ends = [node(from)?, node(to)?];
        builder.add(Edge { ends, ports: None }, None);
    }
    builder.finish_declared()
}

fn read_adjacency(mut builder: Builder, neighbours: &Object<'_>) -> Parsed<Builder> {
    builder.graph.lists_both_ends = true;
    for (node, list) in &neighbours.entries {
        builder.mention(node, list.offset)?;
    }
    for (node, list) in &neighbours.entries {
        list.list()?
            .try_for_each(|other| builder.link([node, &other.text()?], None, other.offset))?;
    }
    Ok(builder)
}

fn read_simulaqron(networks: Vec<(String, Json<'_>)>, offset: usize) -> Parsed<Graph> {
    let only = networks.first().filter(|_| networks.len() == 1);
    let Some((name, network)) =
        only.or_else(|| networks.iter().find(|(name, _)| name == "default"))
    else {
        return fail(offset, "expected one network, or among several one named `default`");
    };
    let network = network.object()?;
    if network.get(&["links", "edges"]).is_some() {
        return read_node_link(&network);
    } else if !network.entries.iter().any(|(key, _)| key.eq_ignore_ascii_case("topology")) {
        return fail(
            offset,
            "expected `nodes` and `links`, or SimulaQron's `nodes` and `topology`",
        );
    }

    let mut builder = Builder::default();
    if networks.len() > 1 {
        builder.graph.notes.push(format!(
            "of its {} networks, {} is read",
            networks.len(),
            quote(name)
        ));
    }
    let nodes = network.require(&["nodes"])?;
    let mut count = 0;
    for group in if nodes.is_list() { nodes.list()?.collect() } else { vec![nodes] } {
        for (node, sockets) in group.object()?.entries {
            count = 1 + builder.declare(&node, sockets.offset)?;
        }
    }
    match network.get(&["topology"]) {
        Some(neighbours) => builder = read_adjacency(builder, &neighbours.object()?)?,
        // With no topology, SimulaQron links every two nodes.
        None => {
            builder.graph.directed = Some(false);
            (0..count).for_each(|a| {
                (a + 1..count).for_each(|b| builder.add(Edge { ends: [a, b], ports: None }, None))
            });
        }
    }
    builder.finish_declared()
}

/// Only the quantum links count. A BSM node is the middle of one, and no party.
fn read_sequence(object: &Object<'_>) -> Parsed<Graph> {
    let (mut builder, mut middles) = (Builder::default(), HashMap::<String, Vec<String>>::new());
    (builder.graph.directed, builder.graph.lists_both_ends) = (Some(false), true);
    for item in object.require(&["nodes"])?.list()? {
        let node = item.object()?;
        let name = node.require(&["name"])?.text()?;
        if node
            .get(&["type"])
            .is_some_and(|kind| kind.text().is_ok_and(|kind| kind.eq_ignore_ascii_case("BSMNode")))
        {
            middles.insert(name, Vec::new());
        } else {
            builder.declare(&name, item.offset)?;
        }
    }
    for links in [["qconnections"], ["qchannels"]].iter().filter_map(|key| object.get(key)) {
        for link in links.list()? {
            let [from, to] = ends(link)?;
            let (from, to) = (from.text()?, to.text()?);
            match middles.get_mut(&to) {
                None => builder.link([&from, &to], None, link.offset)?,
                Some(senders) if senders.len() >= 2 => {
                    return fail(
                        link.offset,
                        format!("a third channel leads to {}; expected two", quote(&to)),
                    );
                }
                Some(senders) => {
                    senders
                        .iter()
                        .try_for_each(|other| builder.link([other, &from], None, link.offset))?;
                    senders.push(from);
                }
            }
        }
    }
    builder.finish_declared()
}
