//! The JSON of SimulaQron and of SeQUeNCe.

use std::collections::HashMap;

use super::value::{Json, Object};
use super::{ends, read_adjacency, read_node_link};
use crate::builder::Builder;
use crate::length::{Length, Unit};
use crate::{Edge, Graph, ParseError, Parsed, fail, quote};

pub(super) fn read_simulaqron(networks: Vec<(String, Json<'_>)>, offset: usize) -> Parsed<Graph> {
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
                (a + 1..count).for_each(|b| builder.add(Edge::between([a, b]), None))
            });
        }
    }
    builder.finish_declared()
}

/// Reads a SeQUeNCe network. Only the quantum links count. A BSM node is the midpoint of a link,
/// and is not a party. A link through a BSM node is as long as its two channels together.
pub(super) fn read_sequence(object: &Object<'_>) -> Parsed<Graph> {
    let (mut builder, mut middles) =
        (Builder::default(), HashMap::<String, Vec<(String, Option<f64>)>>::new());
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
            let distance = link.object().ok().and_then(|link| link.get(&["distance"]));
            let metres = distance.map_or(Ok(None), |value| {
                builder.length_reader.number(&value.written(), Unit::Metres, value.offset)
            })?;
            match middles.get_mut(&to) {
                None => link_in_metres(&mut builder, [&from, &to], metres, link.offset)?,
                Some(senders) if senders.len() >= 2 => {
                    return fail(
                        link.offset,
                        format!("a third channel leads to {}; expected two", quote(&to)),
                    );
                }
                Some(senders) => {
                    if let Some((other, first_half)) = senders.first() {
                        if first_half.is_some() != metres.is_some() {
                            let cause = format!(
                                "only one of the two channels to {} has a `distance`",
                                quote(&to)
                            );
                            return Err(ParseError::new(link.offset, cause)
                                .advise("a distance in metres for both"));
                        }
                        let whole = first_half.zip(metres).map(|(first, second)| first + second);
                        link_in_metres(&mut builder, [other, &from], whole, link.offset)?;
                    }
                    senders.push((from, metres));
                }
            }
        }
    }
    builder.finish_declared()
}

fn link_in_metres(
    builder: &mut Builder,
    ends: [&str; 2],
    metres: Option<f64>,
    offset: usize,
) -> Parsed<()> {
    let length =
        metres.map_or(Ok(Length::default()), |metres| Length::new(metres, Unit::Metres, offset))?;
    builder.link(ends, length, offset)
}
