//! What `qle topology` says of a network.

use std::collections::HashMap;

use serde::Serialize;

use super::{Topology, distances};

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Facts {
    pub format: u32,
    pub parties: usize,
    pub links: usize,
    pub directed: bool,
    /// Whether the network is connected. A directed network must be strongly connected.
    pub connected: bool,
    /// The diameter, or `None` if the network is not connected.
    pub diameter: Option<usize>,
    /// The size of each component, largest first.
    pub components: Vec<usize>,
    pub view_classes: usize,
    /// Whether parties that know n can elect a leader with neither coins nor qubits.
    pub deterministic_election: bool,
}

impl Topology {
    /// The most links on a shortest path, or `None` if some party cannot reach another.
    pub fn diameter(&self) -> Option<usize> {
        let mut all_distances = self.seats().flat_map(|seat| distances(&self.out_ports, seat));
        all_distances.try_fold(0, |longest, distance| Some(distance?.max(longest)))
    }

    pub fn facts(&self) -> Facts {
        let diameter = self.diameter();
        let view_classes = self.view_classes();
        Facts {
            format: 1,
            parties: self.parties(),
            links: self.links.len(),
            directed: self.directed,
            connected: diameter.is_some(),
            diameter,
            components: self.components().iter().map(Vec::len).collect(),
            view_classes,
            deterministic_election: diameter.is_some() && view_classes == self.parties(),
        }
    }

    /// Counts the different views that the parties have. Classes of parties are split by what lies
    /// behind each in-port, until a step splits no class.
    pub(crate) fn view_classes(&self) -> usize {
        let (mut classes, mut count) = (vec![0; self.parties()], 1);
        loop {
            let mut known = HashMap::new();
            let refine = |wires: &Vec<super::Wire>| {
                let behind: Vec<_> = wires
                    .iter()
                    .map(|wire| (wire.peer.port, classes[wire.peer.seat.index()]))
                    .collect();
                let next = known.len();
                *known.entry(behind).or_insert(next)
            };
            classes = self.in_ports.iter().map(refine).collect();
            if std::mem::replace(&mut count, known.len()) == count {
                return count;
            }
        }
    }
}
