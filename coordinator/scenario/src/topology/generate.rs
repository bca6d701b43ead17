//! Networks that are named by a shape and a size, such as `ring:6`.

use std::collections::{BTreeSet, HashMap};

use qle_proto::streams::{Purpose, stream};
use qle_proto::{End, Port, Seat};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Link, MAX_PARTIES, Topology};
use crate::InputError;
use crate::input::excerpt;

const FORMS: &[&str] = &[
    "ring:N",
    "path:N",
    "star:N",
    "complete:N",
    "grid:WxH",
    "torus:WxH",
    "hypercube:D",
    "petersen",
    "random:N",
    "directed-ring:N",
    "random-directed:N",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Ring(usize),
    Path(usize),
    Star(usize),
    Complete(usize),
    Grid(usize, usize),
    Torus(usize, usize),
    Hypercube(usize),
    Petersen,
    Random(usize),
    DirectedRing(usize),
    RandomDirected(usize),
}

impl Shape {
    /// Parses a shape. Returns `None` if the text does not start with the name of a shape.
    pub fn parse(text: &str) -> Option<Result<Self, InputError>> {
        let text = text.trim().to_ascii_lowercase();
        let (name, size) = text.split_once(':').unwrap_or((&text, ""));
        let form = FORMS.iter().find(|form| form.split(':').next() == Some(name.trim()))?;
        let malformed = || {
            let example = form.replace('N', "6").replace("WxH", "3x4").replace('D', "3");
            InputError::new(format!("cannot read the topology `{}`", excerpt(&text)))
                .advise(format!("{form} with at least one party, such as {example}"))
        };
        let shape = Self::sized(name.trim(), size)
            .filter(|shape| shape.parties() > 0)
            .ok_or_else(malformed);
        Some(shape.and_then(|shape| match shape.parties() {
            ..=MAX_PARTIES => Ok(shape),
            _ => Err(InputError::too_many_parties()),
        }))
    }

    pub fn unknown(text: &str) -> InputError {
        let name = text.split(':').next().unwrap_or(text);
        InputError::unknown("topology", name, FORMS.iter().copied().chain(["the path of a file"]))
    }

    fn sized(name: &str, size: &str) -> Option<Self> {
        let count = |text: &str| match text.trim().parse() {
            Err::<usize, std::num::ParseIntError>(error) => {
                (*error.kind() == std::num::IntErrorKind::PosOverflow).then_some(usize::MAX)
            }
            Ok(count) => Some(count),
        };
        let sides = || size.split_once(['x', '×']).and_then(|(w, h)| count(w).zip(count(h)));
        match name {
            "ring" => count(size).map(Self::Ring),
            "path" => count(size).map(Self::Path),
            "star" => count(size).map(Self::Star),
            "complete" => count(size).map(Self::Complete),
            "grid" => sides().map(|(width, height)| Self::Grid(width, height)),
            "torus" => sides().map(|(width, height)| Self::Torus(width, height)),
            "hypercube" => count(size).map(Self::Hypercube),
            "petersen" => size.is_empty().then_some(Self::Petersen),
            "random" => count(size).map(Self::Random),
            "directed-ring" => count(size).map(Self::DirectedRing),
            "random-directed" => count(size).map(Self::RandomDirected),
            _ => None,
        }
    }

    fn parties(self) -> usize {
        match self {
            Self::Ring(n)
            | Self::Path(n)
            | Self::Star(n)
            | Self::Complete(n)
            | Self::Random(n)
            | Self::DirectedRing(n)
            | Self::RandomDirected(n) => n,
            Self::Grid(width, height) | Self::Torus(width, height) => width.saturating_mul(height),
            Self::Hypercube(dimensions) => 1 << dimensions.min(31),
            Self::Petersen => 10,
        }
    }

    pub fn build(self, seed: u64) -> Topology {
        let n = self.parties();
        let each =
            |neighbours: &dyn Fn(usize) -> Vec<usize>| two_way((0..n).map(neighbours).collect());
        match self {
            Self::Ring(_) => Self::Torus(n, 1).build(seed),
            Self::Path(_) => Self::Grid(n, 1).build(seed),
            Self::Star(_) => each(&|i| if i == 0 { (1..n).collect() } else { vec![0] }),
            Self::Complete(_) => each(&|i| (1..n).map(|step| (i + step) % n).collect()),
            Self::Grid(w, _) => each(&|i| {
                let sideways = [(i % w + 1 < w).then_some(i + 1), (i % w > 0).then(|| i - 1)];
                let upright = [(i + w < n).then_some(i + w), i.checked_sub(w)];
                sideways.into_iter().chain(upright).flatten().collect()
            }),
            Self::Torus(w, _) => each(&|i| {
                let row = i - i % w;
                vec![row + (i + 1) % w, row + (i + w - 1) % w, (i + w) % n, (i + n - w) % n]
            }),
            Self::Hypercube(dimensions) => {
                each(&|i| (0..dimensions).map(|bit| i ^ 1 << bit).collect())
            }
            Self::Petersen => each(&|i| match i {
                0..5 => vec![(i + 1) % 5, (i + 4) % 5, i + 5],
                _ => vec![5 + (i + 2) % 5, 5 + (i + 3) % 5, i - 5],
            }),
            Self::Random(_) => two_way(random_neighbours(n, seed)),
            Self::DirectedRing(_) => one_way(n, (0..n).map(|i| (i, (i + 1) % n)).collect()),
            Self::RandomDirected(_) => one_way(n, random_arcs(n, seed)),
        }
    }
}

/// A random tree, which makes the network connected, and up to n/2 more links.
fn random_neighbours(n: usize, seed: u64) -> Vec<Vec<usize>> {
    let mut rng = stream(seed, Purpose::Topology);
    let mut order: Vec<usize> = (0..n).collect();
    order.shuffle(&mut rng);
    let mut neighbours = vec![BTreeSet::new(); n];
    for step in 1..n + n / 2 {
        let (a, b) = if step < n {
            (order[step], order[rng.random_range(0..step)])
        } else {
            (rng.random_range(0..n), rng.random_range(0..n))
        };
        neighbours[a].insert(b);
        neighbours[b].insert(a);
    }
    neighbours.into_iter().map(Vec::from_iter).collect()
}

/// A random cycle, which makes the network strongly connected, and up to n/2 more links.
fn random_arcs(n: usize, seed: u64) -> BTreeSet<(usize, usize)> {
    let mut rng = stream(seed, Purpose::Topology);
    let mut order: Vec<usize> = (0..n).collect();
    order.shuffle(&mut rng);
    let cycle = (0..n).map(|i| (order[i], order[(i + 1) % n]));
    cycle.chain((0..n / 2).map(|_| (rng.random_range(0..n), rng.random_range(0..n)))).collect()
}

fn one_way(n: usize, arcs: BTreeSet<(usize, usize)>) -> Topology {
    Topology::from_pairs(n, true, arcs.into_iter().filter(|(a, b)| a != b), Vec::new())
}

/// Builds a two-way network. Each party's ports follow its list of neighbours, skipping the party
/// itself and any repeats.
fn two_way(neighbours: Vec<Vec<usize>>) -> Topology {
    let mut ports = HashMap::new();
    let mut pairs = Vec::new();
    for (seat, list) in neighbours.iter().enumerate() {
        let first = ports.len();
        for &peer in list.iter().filter(|&&peer| peer != seat) {
            if !ports.contains_key(&(seat, peer)) {
                ports.insert((seat, peer), Port::from_index(ports.len() - first));
                pairs.extend((seat < peer).then_some((seat, peer)));
            }
        }
    }
    let end = |seat, peer| End { seat: Seat::from_index(seat), port: ports[&(seat, peer)] };
    let links = pairs.into_iter().map(|(a, b)| Link { from: end(a, b), to: end(b, a) }).collect();
    Topology::new(neighbours.len(), false, links, Vec::new())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn build(text: &str) -> Topology {
        Shape::parse(text).unwrap().unwrap().build(7)
    }

    #[test]
    fn shapes_have_their_known_sizes() {
        let known = [
            ("ring:1", 1, 0),
            ("ring:2", 2, 1),
            ("ring:6", 6, 6),
            ("path:5", 5, 4),
            ("star:5", 5, 4),
            ("complete:5", 5, 10),
            ("grid:3x4", 12, 17),
            ("torus:3x4", 12, 24),
            ("torus:2x2", 4, 4),
            ("hypercube:0", 1, 0),
            ("hypercube:4", 16, 32),
            ("petersen", 10, 15),
            ("directed-ring:1", 1, 0),
            ("directed-ring:2", 2, 2),
            ("directed-ring:5", 5, 5),
        ];
        for (text, parties, links) in known {
            let topology = build(text);
            assert_eq!((topology.parties(), topology.links().len()), (parties, links), "{text}");
            topology.require_connected().unwrap();
        }
    }

    #[test]
    fn natural_ports_make_all_parties_alike() {
        for text in ["ring:7", "torus:3x4", "torus:2x3", "hypercube:3", "complete:6"] {
            let topology = build(text);
            let far_ports =
                |seat| topology.in_ports(seat).iter().map(|w| w.peer.port).collect::<Vec<_>>();
            assert!(topology.seats().all(|seat| far_ports(seat) == far_ports(Seat(0))), "{text}");
        }
    }

    #[test]
    fn shuffling_moves_ports_and_keeps_links() {
        let (natural, shuffled) = (build("complete:6"), build("complete:6").with_shuffled_ports(1));
        assert_ne!(natural, shuffled);
        for (a, b) in natural.links().iter().zip(shuffled.links()) {
            assert_eq!((a.from.seat, a.to.seat), (b.from.seat, b.to.seat));
            assert_eq!(shuffled.out_ports(b.from.seat)[b.from.port.index()].peer, b.to);
            assert_eq!(shuffled.out_ports(b.to.seat)[b.to.port.index()].peer, b.from);
        }
    }
}
