//! Converts a graph from another tool's file to a network.

use qle_formats::{Edge, Graph, Node};
use qle_proto::{End, Port, Seat};
use qle_text::printable;
use serde::Serialize;

use super::lengths::merge_opposite_edges;
use super::{Link, Topology};
use crate::InputError;
use crate::input::excerpt;

const MAX_LABEL_LENGTH: usize = 200;

/// What the user should know of how a network was read.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Origin {
    pub source: Option<Source>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// What another tool's file was read as.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Source {
    /// The format's name, as `--format` takes it.
    pub format: &'static str,
    /// The columns of a table that hold the ends: their names, or their numbers from 1.
    pub columns: Option<[String; 2]>,
    /// The names of the first link's ends.
    pub first_link: Option<[String; 2]>,
    #[serde(skip)]
    pub(crate) is_table: bool,
}

impl Topology {
    /// Builds the network of a graph. `directed` applies unless the file says otherwise.
    pub(crate) fn from_graph(graph: &Graph, directed: bool) -> Result<Self, InputError> {
        let mut notes = graph.notes.clone();
        let directed = graph.directed.unwrap_or(directed);
        let edges = if directed {
            graph.edges.clone()
        } else {
            let describe = |node: usize| {
                let Node { id, label, .. } = &graph.nodes[node];
                format!("`{}`", excerpt(label.as_ref().unwrap_or(id)))
            };
            merge_opposite_edges(graph.edges.iter().copied(), describe)?
        };
        let merged =
            graph.repeats + if graph.lists_both_ends { 0 } else { graph.edges.len() - edges.len() };
        notes.extend((merged > 0).then(|| format!("parallel edges merged: {merged}")));
        notes.extend(
            (graph.self_loops > 0).then(|| format!("self-loops dropped: {}", graph.self_loops)),
        );

        let is_bare =
            |(seat, node): (usize, &Node)| node.label.is_none() && node.id == seat.to_string();
        let label = |node: &Node| {
            printable(
                &node
                    .label
                    .as_ref()
                    .unwrap_or(&node.id)
                    .chars()
                    .take(MAX_LABEL_LENGTH)
                    .collect::<String>(),
            )
        };
        let labels = if graph.nodes.iter().enumerate().all(is_bare) {
            Vec::new()
        } else {
            graph.nodes.iter().map(label).collect()
        };
        let parties = graph.nodes.len();
        let topology = with_own_ports(parties, directed, &edges).unwrap_or_else(|| {
            if edges.iter().any(|edge| edge.ports.is_some()) {
                notes.push(
                    "its port numbers have gaps or repeats, so ports follow the order of the edges"
                        .into(),
                );
            }
            Self::from_pairs(
                parties,
                directed,
                edges.iter().map(|edge| edge.ends.into()),
                Vec::new(),
            )
        });
        let source = graph.format.map(|format| Source {
            format: format.name(),
            columns: graph
                .columns
                .as_ref()
                .map(|columns| columns.each_ref().map(|name| excerpt(name))),
            first_link: edges.first().map(|edge| edge.ends.map(|end| label(&graph.nodes[end]))),
            is_table: graph.is_table,
        });
        Ok(Self { labels, origin: Origin { source, notes, warnings: Vec::new() }, ..topology }
            .with_positions(graph.nodes.iter().map(|node| node.position).collect())
            .with_places(graph.nodes.iter().map(|node| node.place).collect())
            .with_own_km(edges.iter().map(|edge| edge.km).collect()))
    }
}

fn with_own_ports(parties: usize, directed: bool, edges: &[Edge]) -> Option<Topology> {
    let link = |edge: &Edge| {
        let ports = edge.ports?;
        let [from, to] = [0, 1]
            .map(|side| End { seat: Seat::from_index(edge.ends[side]), port: Port(ports[side]) });
        Some(Link { from, to })
    };
    let topology = Topology::new(
        parties,
        directed,
        edges.iter().map(link).collect::<Option<_>>()?,
        Vec::new(),
    );
    let leads = |tables: &[Vec<super::Wire>], own: End, far: End| {
        tables[own.seat.index()].get(own.port.index()).is_some_and(|wire| wire.peer == far)
    };
    let fits = |link: &Link| {
        leads(&topology.out_ports, link.from, link.to)
            && leads(&topology.in_ports, link.to, link.from)
    };
    topology.links.iter().all(fits).then_some(topology)
}
