//! Builds a graph while a file is read, so that every format has the same meaning and limits.

use std::collections::{HashMap, HashSet};

use crate::length::{Length, LengthReader, is_same_length};
use crate::{Edge, Graph, MAX_PARTIES, Node, ParseError, Parsed, fail, quote};

struct Entry {
    node: Node,
    /// The node's position in the order of declarations, if it has been declared.
    declared: Option<usize>,
    first_mention: usize,
    /// Whether the node contains other nodes. Such a group is a party only if an edge ends at it.
    is_group: bool,
}

type Lengths = HashMap<[u16; 2], (f64, usize)>;

#[derive(Default)]
pub(crate) struct Builder {
    entries: Vec<Entry>,
    by_id: HashMap<String, usize>,
    declarations: usize,
    groups: usize,
    /// The edges, each with whether it is directed if the edge itself states that.
    edges: Vec<(Edge, Option<bool>)>,
    seen: HashSet<([u16; 2], Option<bool>)>,
    /// The length in km from one node to another, with the offset at which the file gives it.
    lengths: Lengths,
    pub length_reader: LengthReader,
    pub graph: Graph,
}

/// What a file says of a node besides its id.
#[derive(Default)]
pub(crate) struct Attributes {
    label: Option<String>,
    name: Option<String>,
    plane: [Option<f64>; 2],
    globe: [Option<f64>; 2],
}

impl Attributes {
    /// Stores an attribute if its key is known, in any letter case. Other keys are ignored.
    pub fn offer(&mut self, key: &str, value: &str) {
        let text = || Some(value.trim().to_owned()).filter(|text| !text.is_empty());
        let number = || value.trim().parse().ok().filter(|number: &f64| number.is_finite());
        match key.to_ascii_lowercase().as_str() {
            "label" => self.label = text().or(self.label.take()),
            "name" => self.name = self.name.take().or_else(text),
            "x" => self.plane[0] = number(),
            "y" => self.plane[1] = number(),
            "y down" => self.plane[1] = number().map(|y| -y),
            "lon" | "lng" | "longitude" => self.globe[0] = number(),
            "lat" | "latitude" => self.globe[1] = number(),
            _ => {}
        }
    }

    /// Fills in each missing coordinate from `defaults`. A default label is not used, because it
    /// would give all nodes the same name.
    pub fn or_defaults(self, defaults: &Self) -> Self {
        let or = |own: [Option<f64>; 2], other: [Option<f64>; 2]| {
            [0, 1].map(|axis| own[axis].or(other[axis]))
        };
        Self {
            plane: or(self.plane, defaults.plane),
            globe: or(self.globe, defaults.globe),
            ..self
        }
    }
}

impl Builder {
    /// Returns the node with this id, and creates it if it is new. The node need not be declared.
    pub fn mention(&mut self, id: &str, offset: usize) -> Parsed<usize> {
        if let Some(&node) = self.by_id.get(id) {
            return Ok(node);
        } else if self.entries.len() > MAX_PARTIES + self.groups.min(MAX_PARTIES) {
            return too_many(self.entries[MAX_PARTIES].first_mention);
        }
        self.by_id.insert(id.into(), self.entries.len());
        let node = Node { id: id.into(), ..Node::default() };
        self.entries.push(Entry { node, declared: None, first_mention: offset, is_group: false });
        Ok(self.entries.len() - 1)
    }

    pub fn knows(&self, id: &str) -> bool {
        self.by_id.contains_key(id)
    }

    pub fn declare(&mut self, id: &str, offset: usize) -> Parsed<usize> {
        let node = self.mention(id, offset)?;
        self.declarations += 1;
        match self.entries[node].declared.replace(self.declarations) {
            Some(_) => {
                fail(offset, format!("two nodes have the id {}; expected each id once", quote(id)))
            }
            None => Ok(node),
        }
    }

    pub fn describe(&mut self, node: usize, attributes: Attributes) {
        let pair = |[x, y]: [Option<f64>; 2]| Some([x?, y?]);
        let node = &mut self.entries[node].node;
        node.label = attributes.label.or(attributes.name).or(node.label.take());
        let on_earth = |[lon, lat]: &[f64; 2]| lon.abs() <= 360.0 && lat.abs() <= 90.0;
        node.place = pair(attributes.globe).filter(on_earth).or(node.place);
        node.position = pair(attributes.globe).or(pair(attributes.plane)).or(node.position);
    }

    pub fn mark_group(&mut self, node: usize) {
        self.groups += usize::from(!std::mem::replace(&mut self.entries[node].is_group, true));
    }

    pub fn add(&mut self, edge: Edge, directed: Option<bool>) {
        if edge.ends[0] == edge.ends[1] {
            self.graph.self_loops += 1;
        } else if self.seen.insert((edge.ends.map(|end| end as u16), directed)) {
            self.edges.push((edge, directed));
        } else {
            self.graph.repeats += 1;
        }
    }

    /// Adds an edge that may have a length. Parallel edges may not have different lengths.
    pub fn add_with_length(
        &mut self,
        edge: Edge,
        directed: Option<bool>,
        length: Length,
    ) -> Parsed<()> {
        self.add(edge, directed);
        match length {
            Length::Known { km, offset, .. } if edge.ends[0] != edge.ends[1] => {
                record_length(&mut self.lengths, edge.ends, (km, offset))
            }
            _ => Ok(()),
        }
    }

    /// Adds an edge of a drawing. An edge with one arrowhead runs towards that arrowhead, and any
    /// other edge runs both ways.
    pub fn add_drawn(
        &mut self,
        mut edge: Edge,
        arrowheads: [bool; 2],
        length: Length,
    ) -> Parsed<()> {
        if arrowheads == [true, false] {
            edge = Edge::between([edge.ends[1], edge.ends[0]]);
        }
        self.add_with_length(edge, Some(arrowheads[0] != arrowheads[1]), length)
    }

    /// Declares `count` nodes whose ids are the numbers from `first` upwards.
    pub fn declare_numbered(&mut self, first: usize, count: usize, offset: usize) -> Parsed<()> {
        if count > MAX_PARTIES {
            return too_many(offset);
        }
        (first..first + count).try_for_each(|id| self.declare(&id.to_string(), offset).map(drop))
    }

    /// Finishes a graph that was read from a matrix. It is directed unless the matrix is symmetric.
    pub fn finish_matrix(mut self) -> Parsed<Graph> {
        let has_reverse =
            |&([from, to], own): &([u16; 2], _)| self.seen.contains(&([to, from], own));
        if self.seen.iter().all(has_reverse) {
            self.graph.lists_both_ends = true;
        } else {
            self.graph.directed = Some(true);
            let note = "the matrix is not symmetric, so each link runs from its row to its column";
            self.graph.notes.push(note.into());
        }
        self.finish()
    }

    pub fn link(&mut self, [from, to]: [&str; 2], length: Length, offset: usize) -> Parsed<()> {
        let ends = [self.mention(from, offset)?, self.mention(to, offset)?];
        self.add_with_length(Edge::between(ends), None, length)
    }

    /// Finishes the graph for a format in which every node must be declared.
    pub fn finish_declared(self) -> Parsed<Graph> {
        match self.entries.iter().find(|entry| entry.declared.is_none()) {
            Some(entry) => fail(
                entry.first_mention,
                format!(
                    "an edge ends at {}; expected the id of a node that the file declares",
                    quote(&entry.node.id)
                ),
            ),
            None => self.finish(),
        }
    }

    /// Finishes the graph. Declared nodes get the first seats, in the order of their declarations.
    /// The other nodes follow in the order of their first mentions.
    pub fn finish(self) -> Parsed<Graph> {
        let Self { entries, edges, mut lengths, length_reader, mut graph, .. } = self;
        graph.notes.extend(length_reader.unread.filter(|_| lengths.is_empty()));
        let linked: HashSet<_> = edges.iter().flat_map(|(edge, _)| edge.ends).collect();
        let mut seats = vec![0; entries.len()];
        let mut parties: Vec<_> = entries
            .into_iter()
            .enumerate()
            .filter(|(node, entry)| !entry.is_group || linked.contains(node))
            .collect();
        parties.sort_by_key(|(_, entry)| entry.declared.unwrap_or(usize::MAX));
        if let Some((_, entry)) = parties.get(MAX_PARTIES) {
            return too_many(entry.first_mention);
        } else if parties.is_empty() {
            return fail(0, "the file has no nodes; expected at least one");
        }
        for (node, entry) in parties {
            seats[node] = graph.nodes.len();
            graph.nodes.push(entry.node);
        }

        // One directed edge makes the network directed, and each of the others then runs both ways.
        let stated = graph.directed;
        graph.directed = edges.iter().map(|(_, own)| own.or(stated)).max().unwrap_or(stated);
        let is_directed = graph.directed == Some(true);
        let (mut seen, mut ways) = (HashSet::new(), Vec::new());
        for (edge, own) in edges {
            ways.extend(seen.insert(edge.ends).then_some(edge));
            if is_directed && own.or(stated) == Some(false) {
                let reverse = [edge.ends[1], edge.ends[0]];
                ways.extend(seen.insert(reverse).then_some(Edge::between(reverse)));
                if let Some(&length) = lengths.get(&edge.ends.map(|end| end as u16)) {
                    record_length(&mut lengths, reverse, length)?;
                }
            }
        }
        for edge in &mut ways {
            edge.km = lengths.get(&edge.ends.map(|end| end as u16)).map(|&(km, _)| km);
            edge.ends = edge.ends.map(|end| seats[end]);
        }
        graph.edges = ways;
        Ok(graph)
    }
}

fn record_length(
    lengths: &mut Lengths,
    ends: [usize; 2],
    (km, offset): (f64, usize),
) -> Parsed<()> {
    let (known, earlier) = *lengths.entry(ends.map(|end| end as u16)).or_insert((km, offset));
    if is_same_length(known, km) {
        return Ok(());
    }
    let cause = format!(
        "parallel edges are merged into one link, but their lengths are {known} km and {km} km"
    );
    Err(ParseError::new(offset.max(earlier), cause)
        .advise("removing one of the edges, or giving both the same length"))
}

pub(crate) fn too_many<T>(offset: usize) -> Parsed<T> {
    fail(offset, "the network has more than 1,024 parties")
}

/// The ports of an edge, as qle writes them.
#[derive(Default)]
pub(crate) struct Ports([Option<u32>; 2]);

impl Ports {
    pub fn offer(&mut self, key: &str, value: &str) {
        if let Some(side) =
            ["from_port", "to_port"].iter().position(|known| known.eq_ignore_ascii_case(key))
        {
            self.0[side] = value.trim().parse().ok();
        }
    }

    pub fn both(&self) -> Option<[u32; 2]> {
        Some([self.0[0]?, self.0[1]?])
    }
}

pub(crate) fn parse_directed(text: &str, offset: usize) -> Parsed<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "1" | "true" | "yes" | "directed" => Ok(true),
        "0" | "false" | "no" | "undirected" | "mutual" => Ok(false),
        _ => fail(
            offset,
            format!(
                "expected a direction, such as directed or undirected, 1 or 0, and found {}",
                quote(text)
            ),
        ),
    }
}
