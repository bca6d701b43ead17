//! A network: its parties, its links, and the port at each end of each link.

mod components;
mod export;
mod facts;
mod generate;
mod import;
mod lengths;
mod listing;
mod words;
mod written;

use std::collections::VecDeque;

use qle_formats::Edge;
use qle_proto::streams::{Purpose, stream};
use qle_proto::{End, Port, Seat};
use rand::seq::SliceRandom;

pub use self::facts::Facts;
pub use self::generate::Shape;
use self::import::Origin;
pub use self::import::Source;
use self::lengths::merge_opposite_edges;
pub(crate) use self::lengths::{LinkKm, read_km, read_places};
pub(crate) use self::listing::Listing;
pub(crate) use self::words::after_prefix;
use crate::InputError;

pub use qle_formats::MAX_PARTIES;

/// A link between two ports. On a directed network, data flows from `from` to `to`. Otherwise it
/// flows both ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub from: End,
    pub to: End,
}

/// What lies behind a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wire {
    /// The link's index in [`Topology::links`].
    pub link: usize,
    pub peer: End,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    directed: bool,
    links: Vec<Link>,
    /// The observer's name for each seat. The list is empty if there are no names.
    labels: Vec<String>,
    /// Where each seat is drawn, with y pointing up. The list is empty if no seat has a position.
    positions: Vec<Option<[f64; 2]>>,
    /// The longitude and latitude of each seat. The list is empty if no seat has them.
    places: Vec<Option<[f64; 2]>>,
    /// The length that each link states for itself. The list is empty if no link states one.
    own_km: Vec<Option<f64>>,
    origin: Origin,
    out_ports: Vec<Vec<Wire>>,
    in_ports: Vec<Vec<Wire>>,
}

impl Topology {
    /// Builds a network from its links. Each party's ports must run from 1 with no gap or repeat.
    fn new(parties: usize, directed: bool, links: Vec<Link>, labels: Vec<String>) -> Self {
        let (mut out_ports, mut in_ports) = (vec![Vec::new(); parties], vec![Vec::new(); parties]);
        for (link, &Link { from, to }) in links.iter().enumerate() {
            let ways = if directed { &[(from, to)][..] } else { &[(from, to), (to, from)] };
            for &(from, to) in ways {
                out_ports[from.seat.index()].push((from.port, Wire { link, peer: to }));
                in_ports[to.seat.index()].push((to.port, Wire { link, peer: from }));
            }
        }
        let in_order = |mut wires: Vec<(Port, Wire)>| {
            wires.sort_by_key(|(port, _)| *port);
            wires.into_iter().map(|(_, wire)| wire).collect()
        };
        let out_ports = out_ports.into_iter().map(in_order).collect();
        Self {
            directed,
            links,
            labels,
            positions: Vec::new(),
            places: Vec::new(),
            own_km: Vec::new(),
            origin: Origin::default(),
            out_ports,
            in_ports: in_ports.into_iter().map(in_order).collect(),
        }
    }

    /// Numbers each party's ports in the order of `pairs`, which must hold no loop or repeat.
    pub fn from_pairs(
        parties: usize,
        directed: bool,
        pairs: impl IntoIterator<Item = (usize, usize)>,
        labels: Vec<String>,
    ) -> Self {
        let mut used = vec![[0; 2]; parties];
        let mut end = |seat: usize, side: usize| {
            used[seat][side] += 1;
            End { seat: Seat::from_index(seat), port: Port(used[seat][side]) }
        };
        let links =
            pairs.into_iter().map(|(a, b)| Link { from: end(a, 0), to: end(b, directed.into()) });
        Self::new(parties, directed, links.collect(), labels)
    }

    pub fn parties(&self) -> usize {
        self.out_ports.len()
    }

    pub fn seats(&self) -> impl Iterator<Item = Seat> + use<> {
        (0..self.parties()).map(Seat::from_index)
    }

    pub fn directed(&self) -> bool {
        self.directed
    }

    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The parties' names. There is one for each seat, or none at all.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    pub fn positions(&self) -> &[Option<[f64; 2]>] {
        if self.positions.is_empty() { &self.places } else { &self.positions }
    }

    fn with_positions(self, positions: Vec<Option<[f64; 2]>>) -> Self {
        Self { positions: unless_blank(positions), ..self }
    }

    pub(crate) fn with_places(self, places: Vec<Option<[f64; 2]>>) -> Self {
        Self { places: unless_blank(places), ..self }
    }

    fn with_own_km(self, own_km: Vec<Option<f64>>) -> Self {
        Self { own_km: unless_blank(own_km), ..self }
    }

    pub fn notes(&self) -> &[String] {
        &self.origin.notes
    }

    pub fn warnings(&self) -> &[String] {
        &self.origin.warnings
    }

    /// How the network's file was read. Returns `None` unless the file is from another tool.
    pub fn source(&self) -> Option<&Source> {
        self.origin.source.as_ref()
    }

    pub(crate) fn with_warnings(mut self, warnings: Vec<String>) -> Self {
        self.origin.warnings = warnings;
        self
    }

    /// Makes each link run both ways, and merges two opposite links into one. Ports follow the
    /// order of the links.
    pub(crate) fn two_way(self) -> Result<Self, InputError> {
        if !self.directed {
            return Ok(self);
        }
        let edges =
            merge_opposite_edges(self.edges(), |seat| self.describe(Seat::from_index(seat)))?;
        let pairs = edges.iter().map(|edge| edge.ends.into());
        let plain = Self::from_pairs(self.parties(), false, pairs, self.labels);
        Ok(Self { positions: self.positions, places: self.places, origin: self.origin, ..plain }
            .with_own_km(edges.iter().map(|edge| edge.km).collect()))
    }

    /// The links, as the edges of a graph whose nodes are the seats.
    fn edges(&self) -> impl Iterator<Item = Edge> {
        self.links.iter().enumerate().map(|(index, Link { from, to })| Edge {
            ends: [from.seat.index(), to.seat.index()],
            ports: Some([from.port.0, to.port.0]),
            km: self.own_km(index),
        })
    }

    pub fn out_ports(&self, seat: Seat) -> &[Wire] {
        &self.out_ports[seat.index()]
    }

    pub fn in_ports(&self, seat: Seat) -> &[Wire] {
        &self.in_ports[seat.index()]
    }

    /// A party as messages name it: `party 3`, or `party 3 (Seattle)`.
    pub fn describe(&self, seat: Seat) -> String {
        describe(&self.labels, seat)
    }

    /// The same network with every party's ports in a random order.
    pub(crate) fn with_shuffled_ports(self, seed: u64) -> Self {
        let mut rng = stream(seed, Purpose::Ports);
        let mut permute = |tables: &[Vec<Wire>]| -> Vec<Vec<Port>> {
            let shuffled = |wires: &Vec<Wire>| {
                let mut ports: Vec<_> = (0..wires.len()).map(Port::from_index).collect();
                ports.shuffle(&mut rng);
                ports
            };
            tables.iter().map(shuffled).collect()
        };
        let outward = permute(&self.out_ports);
        let inward = if self.directed { permute(&self.in_ports) } else { outward.clone() };
        let moved = |table: &[Vec<Port>], End { seat, port }| End {
            seat,
            port: table[seat.index()][port.index()],
        };
        let link =
            |link: &Link| Link { from: moved(&outward, link.from), to: moved(&inward, link.to) };
        let shuffled = Self::new(
            self.parties(),
            self.directed,
            self.links.iter().map(link).collect(),
            self.labels,
        );
        Self {
            positions: self.positions,
            places: self.places,
            own_km: self.own_km,
            origin: self.origin,
            ..shuffled
        }
    }
}

fn unless_blank<T>(values: Vec<Option<T>>) -> Vec<Option<T>> {
    if values.iter().any(Option::is_some) { values } else { Vec::new() }
}

/// How many links lie between `start` and each seat, along `ports`.
fn distances(ports: &[Vec<Wire>], start: Seat) -> Vec<Option<usize>> {
    let mut distances = vec![None; ports.len()];
    distances[start.index()] = Some(0);
    let mut queue = VecDeque::from([(start, 0)]);
    let mut unreached = ports.len() - 1;
    while unreached > 0
        && let Some((seat, distance)) = queue.pop_front()
    {
        for wire in &ports[seat.index()] {
            if distances[wire.peer.seat.index()].is_none() {
                distances[wire.peer.seat.index()] = Some(distance + 1);
                queue.push_back((wire.peer.seat, distance + 1));
                unreached -= 1;
            }
        }
    }
    distances
}

fn describe(labels: &[String], seat: Seat) -> String {
    match labels.get(seat.index()) {
        Some(label) => format!("party {seat} ({label})"),
        None => format!("party {seat}"),
    }
}
