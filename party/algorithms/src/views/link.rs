//! Views on one link, which is sent only the nodes that it has not had.
//!
//! A message is the sender's port, a reference to the root, and before that the new nodes: each a
//! label, a degree, and a far port and a reference for each edge. A reference counts back among the
//! nodes that have crossed the link one way: an even one among the sender's, an odd one among the
//! receiver's. It can only name an earlier node, so no message can describe a cycle.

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
    /// Of the last message, since the next is about as long.
    last_length: usize,
    /// For each of our nodes: twice its place in `sent`, or one more than twice that in `received`.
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
    /// Writes those of `nodes` that the link has not had. They must come children first.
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
        let (place, way) = (self.places[view as usize] / 2, self.places[view as usize] % 2);
        let crossed = if way == 0 { &self.sent } else { &self.received };
        2 * (crossed.len() as u32 - 1 - place) + way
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
