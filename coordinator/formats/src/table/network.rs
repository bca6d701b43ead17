//! The network that a reading gives, in a form that is quick to build and to examine.

use super::cell::Cell;
use super::rows::Table;
use crate::builder::too_many;
use crate::{MAX_PARTIES, Parsed};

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

    /// Whether a link joins the two, in either direction.
    pub fn joins(&self, [a, b]: [usize; 2]) -> bool {
        self.linked[a * self.side + b] | self.linked[b * self.side + a] != 0
    }

    /// Whether no row has a self-loop, or repeats a link.
    pub fn is_simple(&self) -> bool {
        self.loops + self.repeats == 0
    }

    /// Whether the network is in one piece, ignoring the direction of links.
    pub fn is_connected(&self) -> bool {
        let (mut apart, mut reached) = (Vec::from_iter(1..self.parties), vec![0]);
        while let Some(own) = reached.pop() {
            reached.extend(apart.extract_if(.., |&mut other| self.joins([own, other])));
        }
        apart.is_empty()
    }

    pub fn name(&self, seat: usize) -> String {
        self.names.get(seat).map_or_else(|| seat.to_string(), |cell| cell.unescaped())
    }
}
