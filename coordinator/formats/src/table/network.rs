//! The network that a reading gives, in a form that is quick to build and to compare.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::cell::Cell;
use super::rows::Table;
use crate::builder::too_many;
use crate::{Format, Hints, MAX_PARTIES, Parsed};

pub(super) struct Network<'t> {
    table: &'t Table<'t>,
    pub parties: usize,
    /// The name at each seat. The list is empty for a matrix without names.
    pub names: Vec<&'t Cell<'t>>,
    /// For each cell, the seat of the party that it names plus 1, or 0 if it names no party.
    seats: Vec<u16>,
    /// The links, each with whether it is directed if its row states that.
    pub links: Vec<([u16; 2], Option<bool>)>,
    /// For each ordered pair of seats, the kinds of link seen so far. There is one bit each for an
    /// unstated direction, undirected and directed.
    linked: Vec<u8>,
    side: usize,
    pub loops: usize,
    pub repeats: usize,
}

impl<'t> Network<'t> {
    pub fn new(table: &'t Table<'t>) -> Self {
        let side = table.cells.len().max(table.lines.len()).min(MAX_PARTIES);
        let (seats, linked) = (vec![0; table.cells.len()], vec![0; side * side]);
        let (names, links, parties, loops, repeats) = Default::default();
        Self { table, parties, names, seats, links, linked, side, loops, repeats }
    }

    pub fn seat_of(&self, cell: &Cell<'_>) -> Option<usize> {
        usize::from(self.seats[cell.name as usize]).checked_sub(1)
    }

    pub fn add_party(&mut self, cell: &Cell<'t>, offset: usize) -> Parsed<usize> {
        self.number_seats(self.parties + 1, offset)?;
        self.names.push(&self.table.cells[cell.name as usize]);
        self.seats[cell.name as usize] = self.parties as u16;
        Ok(self.parties - 1)
    }

    pub fn number_seats(&mut self, parties: usize, offset: usize) -> Parsed<()> {
        self.parties = parties;
        if parties > MAX_PARTIES { too_many(offset) } else { Ok(()) }
    }

    pub fn link(&mut self, [from, to]: [usize; 2], directed: Option<bool>) {
        let bit = directed.map_or(1, |directed| 2 << u8::from(directed));
        let linked = &mut self.linked[from * self.side + to];
        if from == to {
            self.loops += 1;
        } else if *linked & bit != 0 {
            self.repeats += 1;
        } else {
            *linked |= bit;
            self.links.push(([from as u16, to as u16], directed));
        }
    }

    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + Clone {
        self.links.iter().map(|(ends, _)| ends.map(usize::from))
    }

    /// Whether each link is listed from both ends.
    pub fn is_symmetric(&self) -> bool {
        self.pairs().all(|[from, to]| self.linked[to * self.side + from] != 0)
    }

    /// Whether some party is the first end of one link and the second end of another.
    pub fn has_relay(&self) -> bool {
        let mut is_source = vec![false; self.parties];
        for [source, _] in self.pairs() {
            is_source[source] = true;
        }
        self.pairs().any(|[_, target]| is_source[target])
    }

    /// The sizes of the network's connected components, ignoring the direction of links.
    pub fn components(&self) -> Vec<usize> {
        let mut component = Vec::from_iter(0..self.parties);
        for ends in self.pairs() {
            let [kept, merged] = ends.map(|end| component[end]);
            if kept != merged {
                component.iter_mut().filter(|own| **own == merged).for_each(|own| *own = kept);
            }
        }
        component.sort_unstable();
        component.chunk_by(usize::eq).map(<[_]>::len).collect()
    }

    pub fn name(&self, seat: usize) -> String {
        self.names.get(seat).map_or_else(|| seat.to_string(), |cell| cell.unescaped())
    }

    /// Returns the number of links that a run would have, and a hash of the names and links that
    /// does not depend on their order.
    pub fn summary(&self, layout: Format, hints: &Hints) -> (usize, u64) {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let names = Vec::from_iter(
            (0..self.parties).map(|seat| hasher.hash_one(self.name(seat).trim_matches(['(', ')']))),
        );
        let unstated = hints.directed || (layout == Format::Matrix && !self.is_symmetric());
        let stated = self.links.iter().map(|(_, own)| own.unwrap_or(unstated));
        let is_directed = !hints.two_way && stated.clone().any(|own| own);
        let mut arcs = vec![false; self.parties * self.parties];
        for ([from, to], is_one_way) in self.pairs().zip(stated) {
            arcs[from * self.parties + to] = true;
            arcs[to * self.parties + from] |= !(is_directed && is_one_way);
        }
        let places = (0..arcs.len()).filter(|&place| arcs[place]);
        let hash = |place: usize| {
            names[place / self.parties]
                .wrapping_mul(names[place % self.parties].rotate_left(32) | 1)
        };
        let sum = places.clone().map(hash).chain(names.iter().copied()).fold(0, u64::wrapping_add);
        (places.count() / if is_directed { 1 } else { 2 }, sum)
    }
}
