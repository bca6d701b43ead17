//! The parts of a network within which every party can reach every other.

use std::cmp::Reverse;

use qle_proto::{End, Port, Seat};

use super::{Link, Topology, Wire, distances};
use crate::InputError;

impl Topology {
    /// Returns the components, largest first. Of two with equal size, the one with the lowest seat
    /// comes first.
    pub(super) fn components(&self) -> Vec<Vec<Seat>> {
        let (mut components, mut placed) = (Vec::new(), vec![false; self.parties()]);
        for first in self.seats() {
            if !placed[first.index()] {
                let (there, back) =
                    (distances(&self.out_ports, first), distances(&self.in_ports, first));
                let members: Vec<_> = self
                    .seats()
                    .filter(|seat| there[seat.index()].and(back[seat.index()]).is_some())
                    .collect();
                members.iter().for_each(|seat| placed[seat.index()] = true);
                components.push(members);
            }
        }
        components.sort_by_key(|members| Reverse(members.len()));
        components
    }

    /// A pair of parties with no path from the first to the second, if there is one.
    fn unreachable_pair(&self) -> Option<(Seat, Seat)> {
        let missed = |ports| {
            distances(ports, Seat(0)).iter().position(Option::is_none).map(Seat::from_index)
        };
        let from_first = missed(&self.out_ports).map(|seat| (Seat(0), seat));
        from_first.or_else(|| missed(&self.in_ports).map(|seat| (seat, Seat(0))))
    }

    pub fn is_connected(&self) -> bool {
        self.unreachable_pair().is_none()
    }

    pub fn require_connected(&self) -> Result<(), InputError> {
        const MAX_LISTED: usize = 12;
        let Some((from, to)) = self.unreachable_pair() else { return Ok(()) };
        let how = if self.directed { "strongly connected" } else { "connected" };
        let (from, to) = (self.describe(from), self.describe(to));
        let components = self.components();
        let mut sizes: Vec<_> =
            components.iter().take(MAX_LISTED).map(|members| members.len().to_string()).collect();
        sizes.extend((components.len() > MAX_LISTED).then(|| "…".into()));
        let cause = format!(
            "the network is not {how}: no path leads from {from} to {to}\n  its {} components have {} parties",
            components.len(),
            sizes.join(", ")
        );
        let advice = "--largest-component, or adding a link that joins them";
        let error = InputError::new(cause);
        let has_no_link = |seat: Seat| {
            self.out_ports[seat.index()].is_empty() && self.in_ports[seat.index()].is_empty()
        };
        Err(if self.labels.is_empty() && self.source().is_none() && has_no_link(Seat(0)) {
            error.advise(format!("starting at 0, because seats are numbered from 0; or {advice}"))
        } else if self.directed && self.clone().two_way().is_ok_and(|both| both.is_connected()) {
            error.advise(format!("--two-way if its links run both ways, or {advice}"))
        } else {
            error.advise(advice)
        })
    }

    /// Keeps only the largest component. Seats and ports keep their order, and are renumbered
    /// without gaps.
    pub(crate) fn largest_component(mut self) -> Self {
        let kept = self.components().swap_remove(0);
        if kept.len() == self.parties() {
            return self;
        }
        let renumber = |tables: &[Vec<Wire>], end: End| {
            let before = tables[end.seat.index()][..end.port.index()].iter();
            let port = Port::from_index(
                before.filter(|wire| kept.binary_search(&wire.peer.seat).is_ok()).count(),
            );
            Some(End { seat: Seat::from_index(kept.binary_search(&end.seat).ok()?), port })
        };
        let link = |link: &Link| {
            Some(Link {
                from: renumber(&self.out_ports, link.from)?,
                to: renumber(&self.in_ports, link.to)?,
            })
        };
        let links = self.links.iter().filter_map(link).collect();
        let labels = kept
            .iter()
            .map(|seat| self.labels.get(seat.index()).cloned().unwrap_or_else(|| seat.to_string()))
            .collect();
        let of_kept =
            |all: &[_]| kept.iter().filter_map(|seat| all.get(seat.index()).copied()).collect();
        let (positions, places) = (of_kept(&self.positions), of_kept(&self.places));
        let own_km = self.links.iter().zip(&self.own_km).filter(|(kept, _)| link(kept).is_some());
        let own_km = own_km.map(|(_, &km)| km).collect();
        self.origin.notes.push(format!(
            "the largest component has {} of the {} parties",
            kept.len(),
            self.parties()
        ));
        Self { origin: self.origin, ..Self::new(kept.len(), self.directed, links, labels) }
            .with_positions(positions)
            .with_places(places)
            .with_own_km(own_km)
    }
}
