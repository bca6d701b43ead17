//! Encodes views for one link. Only the nodes that have not crossed the link yet are sent.
//!
//! A message holds the sender's port, the new nodes, and a reference to the root. Each node is a
//! label, a degree, and a far port and a reference for each edge.
//!
//! A reference counts backwards among the nodes that have crossed the link in one direction. An
//! even reference counts among the sender's nodes, and an odd one among the receiver's. A reference
//! can only name an earlier node, so no message can describe a cycle.

use alloc::vec::Vec;

use super::table::{Edge, Table, ViewId};
use crate::codec::{Reader, put};
use crate::{Error, Result};

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Link {
    sent: Vec<ViewId>,
    received: Vec<ViewId>,
    /// The length of `sent` before this round's message, which the neighbour has yet to read.
    sent_earlier: usize,
    /// The length of the last message, which is an estimate of the next one's.
    last_length: usize,
    /// For each of our nodes: 2i if it is `sent[i]`, or 2i + 1 if it is `received[i]`.
    places: Vec<u32>,
}

/// What a message may hold.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    pub height: u32,
    pub bound: u32,
    /// XORed into every label.
    pub flip: u8,
}

impl Link {
    /// Encodes those of `nodes` that have not crossed the link. `nodes` must list children first.
    pub fn write(
        &mut self,
        table: &Table,
        port: usize,
        nodes: impl Iterator<Item = ViewId>,
        root: ViewId,
    ) -> Vec<u8> {
        self.places.resize(table.ids().len(), ABSENT);
        self.sent_earlier = self.sent.len();
        let (mut body, mut count) = (Vec::with_capacity(self.last_length + 16), 0);
        for view in nodes {
            if self.places[view as usize] == ABSENT {
                put(&mut body, table.label(view).into());
                put(&mut body, table.edges(view).len() as u32);
                for edge in table.edges(view) {
                    put(&mut body, edge.far_port);
                    put(&mut body, self.reference(edge.child));
                }
                self.places[view as usize] = 2 * self.sent.len() as u32;
                self.sent.push(view);
                count += 1;
            }
        }
        put(&mut body, self.reference(root));

        self.last_length = body.len();
        let mut bytes = Vec::with_capacity(body.len() + 4);
        put(&mut bytes, port as u32);
        put(&mut bytes, count);
        bytes.extend_from_slice(&body);
        bytes
    }

    fn reference(&self, view: ViewId) -> u32 {
        let (place, direction) = (self.places[view as usize] / 2, self.places[view as usize] % 2);
        let crossed = if direction == 0 { &self.sent } else { &self.received };
        2 * (crossed.len() as u32 - 1 - place) + direction
    }

    /// Interns a message's nodes, and returns the edge that leads to its root.
    pub fn read(&mut self, table: &mut Table, bytes: &[u8], expected: Expected) -> Result<Edge> {
        let mut reader = Reader(bytes);
        let below_bound =
            |number: u32| if number < expected.bound { Ok(number) } else { Err(super::TOO_LARGE) };
        let far_port = below_bound(reader.number()?)?;
        let mut edges = Vec::new();
        for _ in 0..reader.number()? {
            let label = u8::try_from(reader.number()?).map_err(|_| super::TOO_LARGE)?;
            edges.clear();
            for _ in 0..below_bound(reader.number()?)? {
                let far_port = below_bound(reader.number()?)?;
                edges.push(Edge { far_port, child: self.resolve(reader.number()?)? });
            }
            let view = table.intern(label ^ expected.flip, &edges)?;
            // An honest neighbour sends no node twice.
            if table.height(view) > expected.height || self.received.len() >= table.ids().len() {
                return Err(super::TOO_LARGE);
            }
            if self.places.len() <= view as usize {
                self.places.resize(view as usize + 1, ABSENT);
            }
            if self.places[view as usize] == ABSENT {
                self.places[view as usize] = 2 * self.received.len() as u32 + 1;
            }
            self.received.push(view);
        }

        let child = self.resolve(reader.number()?)?;
        if table.height(child) != expected.height || !reader.is_empty() {
            return Err(Error::Malformed("a view that does not belong to this round"));
        }
        Ok(Edge { far_port, child })
    }

    fn resolve(&self, reference: u32) -> Result<ViewId> {
        let crossed = if reference.is_multiple_of(2) {
            &self.received
        } else {
            &self.sent[..self.sent_earlier]
        };
        let view = crossed.iter().nth_back(reference as usize / 2);
        view.copied().ok_or(Error::Malformed("a view that refers to a node that it never sent"))
    }
}
